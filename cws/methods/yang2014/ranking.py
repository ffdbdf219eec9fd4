"""Rank partly labelled sentences by how many of their labels a baseline breaks. Yang and Vozila (2014), section 3."""

import logging
import string
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypedDict

import numpy as np
from tqdm import tqdm

from cws.corpus.corpus import Corpus, running_offsets
from cws.corpus.punctuation import with_punctuation
from cws.evaluation.consistency import consistency, inconsistent
from cws.kernels.tables.table import ODD
from cws.kernels.tables.trie import prefix_keys
from cws.runtime.constraints import Constraints, Rules
from cws.runtime.models.base import Model
from cws.text.codes import CUT, OPEN, to_codes

_ALPHANUMERIC = to_codes(string.ascii_letters + string.digits)

log = logging.getLogger(__name__)


class PartialFile(NamedTuple):
    """A stream of partly labelled sentences, and whether it is raw text that punctuation has labelled."""

    chunks: Iterable[Corpus]
    is_raw: bool


class Selected(TypedDict):
    """The result of ``select``. Each corpus is given as the arguments of ``Corpus``, which a stage can store."""

    parts: list[dict[str, Any]]
    held_out: dict[str, Any] | None
    held_out_fixed_gaps: np.ndarray  # This is ``known_at_inference`` of the held-out sentences.
    metrics: dict[str, float]


def select(
    files: Sequence[PartialFile], baseline: Model, rules: Rules, complete: bool, k: int, share: float, seed: int
) -> Selected:
    """Return the ``k`` sentences in which the baseline breaks the most labels, as a part for each file that has any.

    Args:
        complete: Complete the labels with the baseline's best segmentation that they allow, as algorithm 2 does.
        share: The share of the sentences to hold out, which are never selected.
    """

    def labels_and_prediction(text: Corpus, is_raw: bool) -> tuple[Corpus, Corpus]:
        fixed_gaps = known_at_inference(text, baseline, rules, is_raw)
        predicted = baseline.decode_all(text.with_cuts(fixed_gaps))
        if complete:
            text = baseline.decode_all(text.with_cuts(np.where(text.cuts == OPEN, fixed_gaps, text.cuts)))
        return text, predicted

    top = TopSentences(k)
    held_out_chunks = []
    held_out_fixed_gaps = []
    num_read = 0
    with tqdm(desc="selection", unit=" sentences", leave=False, disable=None) as progress:
        for file_number, (chunks, is_raw) in enumerate(files):
            for chunk in chunks:
                is_held_out = _uniform_by_text(chunk, seed) < share
                held_out_chunks.append(chunk.select(np.flatnonzero(is_held_out)))
                held_out_fixed_gaps.append(known_at_inference(held_out_chunks[-1], baseline, rules, is_raw))
                is_broken = inconsistent(*labels_and_prediction(chunk, is_raw))
                broken_per_sentence = np.diff(running_offsets(is_broken)[chunk.offsets])
                top.add(chunk, np.where(is_held_out, 0, broken_per_sentence), file_number)
                num_read += len(chunk)
                progress.update(len(chunk))

    chosen, _, file_numbers = top.best()
    log.info("selection: %s of %s sentences", f"{len(chosen):,}", f"{num_read:,}")
    parts = []
    predictions = []
    for file_number in np.unique(file_numbers):
        part = chosen.select(np.flatnonzero(file_numbers == file_number))
        _, is_raw = files[file_number]
        labelled, predicted = labels_and_prediction(part, is_raw)
        parts.append(_arguments(labelled))
        predictions.append(predicted)

    metrics: dict[str, float] = {"read": num_read, "selected": len(chosen)}
    if len(chosen):
        scores = consistency(chosen, Corpus.concatenate(predictions))
        metrics |= {name: scores[name] for name in ("inconsistency_ratio", "label_reduction")}
    else:
        log.warning("the baseline already agrees with every partial label, so they add nothing")
    held_out = Corpus.concatenate(held_out_chunks)
    return {
        "parts": parts,
        "held_out": _arguments(held_out) if len(held_out) else None,
        "held_out_fixed_gaps": np.concatenate(held_out_fixed_gaps),
        "metrics": metrics,
    }


def known_at_inference(text: Corpus, model: Model, rules: Rules, raw: bool = False) -> np.ndarray:
    """Return the gaps that spaces and the rules would fix if a user gave the model these sentences, ``[chars]``.

    A file does not tell a space from a label, so the spaces are inferred. In raw text, a cut that punctuation does not
    explain was a space. In other text, a cut between two Latin letters or digits was one. Where a label contradicts a
    rule, the gap is left open.
    """
    unlabelled = text.unlabelled()
    if raw:
        may_be_space = with_punctuation(unlabelled).cuts != CUT
    else:
        is_latin = np.isin(model.alphabet.fold.take(text.chars), _ALPHANUMERIC)
        may_be_space = is_latin & np.roll(is_latin, -1)
    is_space = (text.cuts == CUT) & may_be_space
    spaced = unlabelled.with_cuts(np.where(is_space, CUT, unlabelled.cuts).astype(np.uint8))
    fixed_gaps = Constraints(model.alphabet, rules)([" ".join(pieces) for pieces in spaced.sentences()]).cuts
    return np.where((text.cuts == OPEN) | (text.cuts == fixed_gaps), fixed_gaps, np.uint8(OPEN))


class TopSentences:
    """Keeps the ``k`` sentences of a stream that have the highest scores above zero. The earlier wins a tie.

    It holds at most ``2 * k`` sentences and one chunk, however long the stream is.
    """

    def __init__(self, k: int) -> None:
        self._k = k
        self._score_to_beat = 0
        self._held: list[tuple[Corpus, np.ndarray, np.ndarray]] = []

    def add(self, chunk: Corpus, scores: np.ndarray, file_number: int) -> None:
        """Offer some sentences of a file, with a score for each."""
        chosen = np.flatnonzero(scores > self._score_to_beat)
        self._held.append((chunk.select(chosen), scores[chosen], np.full(len(chosen), file_number)))
        if sum(len(sentences) for sentences, _, _ in self._held) > 2 * self._k:
            sentences, best_scores, file_numbers = self.best()
            self._held = [(sentences, best_scores, file_numbers)]
            self._score_to_beat = best_scores.min()

    def best(self) -> tuple[Corpus, np.ndarray, np.ndarray]:
        """Return the best sentences in the stream's order, with their scores and the numbers of their files."""
        corpora, scores, file_numbers = zip(*self._held, strict=True)
        all_scores = np.concatenate(scores)
        kept = np.sort(np.argsort(-all_scores, kind="stable")[: self._k])
        return Corpus.concatenate(corpora).select(kept), all_scores[kept], np.concatenate(file_numbers)[kept]


def _uniform_by_text(chunk: Corpus, seed: int) -> np.ndarray:
    """Return a number in [0, 1) for each sentence. It is a hash of the text, so a sentence's copies get the same."""
    sentence_hashes = prefix_keys(chunk.chars, chunk.offsets)[chunk.offsets[1:] - 1]
    seeded = (sentence_hashes + np.uint64(seed)) * ODD
    mixed = (seeded ^ (seeded >> np.uint64(32))) * ODD
    return (mixed >> np.uint64(11)) / 2.0**53


def _arguments(corpus: Corpus) -> dict[str, Any]:
    return {name: getattr(corpus, name) for name in ("chars", "offsets", "cuts", "labels", "label_names")}
