"""Choose the partly labelled sentences that a baseline has most to learn from. Yang and Vozila (2014), section 3."""

import logging
import string
from collections.abc import Iterable, Sequence
from typing import Any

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


class TopSentences:
    """The ``k`` sentences of a stream with the highest scores above zero, earliest first among equals.

    It holds at most ``2 * k`` sentences and one chunk.
    """

    def __init__(self, k: int) -> None:
        self._k, self._floor = k, 0
        self._held: list[tuple[Corpus, np.ndarray, np.ndarray]] = []

    def add(self, chunk: Corpus, scores: np.ndarray, source: int) -> None:
        chosen = np.flatnonzero(scores > self._floor)
        self._held.append((chunk.select(chosen), scores[chosen], np.full(len(chosen), source)))
        if sum(len(scores) for _, scores, _ in self._held) > 2 * self._k:
            self._held = [self.best()]
            self._floor = self._held[0][1].min()

    def best(self) -> tuple[Corpus, np.ndarray, np.ndarray]:
        """The sentences in the stream's order, with their scores and sources."""
        corpora, scores, sources = zip(*self._held, strict=True)
        joined = np.concatenate(scores)
        kept = np.sort(np.argsort(-joined, kind="stable")[: self._k])
        return Corpus.concatenate(corpora).select(kept), joined[kept], np.concatenate(sources)[kept]


def select(
    files: Sequence[tuple[Iterable[Corpus], bool]],
    baseline: Model,
    rules: Rules,
    complete: bool,
    k: int,
    share: float,
    seed: int,
) -> dict[str, Any]:
    """The top ``k`` sentences as ``parts``, one for each file that has any; those ``held_out``; and ``metrics``.

    Args:
        files: The chunks of each, and whether it is raw text that punctuation has labelled.
        complete: Complete the labels with the baseline's best path that they allow (algorithm 2).
        share: Of the sentences, to hold out.
    """
    top, held_out, read = TopSentences(k), [], 0

    def labels(chunk: Corpus, ruled: np.ndarray) -> Corpus:
        return (
            baseline.decode_all(chunk.with_cuts(np.where(chunk.cuts == OPEN, ruled, chunk.cuts))) if complete else chunk
        )

    with tqdm(desc="selection", unit=" sentences", leave=False, disable=None) as progress:
        for source, (chunks, raw) in enumerate(files):
            for chunk in chunks:
                reserved = _draws(chunk, seed) < share
                held_out.append(chunk.select(np.flatnonzero(reserved)))
                ruled = known_at_inference(chunk, baseline, rules, raw)
                wrong = inconsistent(labels(chunk, ruled), baseline.decode_all(chunk.with_cuts(ruled)))
                top.add(chunk, np.where(reserved, 0, np.diff(running_offsets(wrong)[chunk.offsets])), source)
                read += len(chunk)
                progress.update(len(chunk))
    chosen, _, sources = top.best()
    log.info("selection: %s of %s sentences", f"{len(chosen):,}", f"{read:,}")
    metrics: dict[str, float] = {"read": read, "selected": len(chosen)}
    parts, decoded = [], []
    for source in np.unique(sources):
        part = chosen.select(np.flatnonzero(sources == source))
        ruled = known_at_inference(part, baseline, rules, files[source][1])
        parts.append(_fields(labels(part, ruled)))
        decoded.append(baseline.decode_all(part.with_cuts(ruled)))
    if len(chosen):
        found = consistency(chosen, Corpus.concatenate(decoded))
        metrics |= {name: found[name] for name in ("inconsistency_ratio", "label_reduction")}
    else:
        log.warning("the baseline already agrees with every partial label, so they add nothing")
    reserved_text = Corpus.concatenate(held_out)
    return {"parts": parts, "held_out": _fields(reserved_text) if len(reserved_text) else None, "metrics": metrics}


def known_at_inference(text: Corpus, model: Model, rules: Rules, raw: bool = False) -> np.ndarray:
    """``[chars]``, the gaps that spaces and the rules would fix if a user gave the model these sentences.

    A file does not tell a space from a label. In raw text, a cut that punctuation does not explain was a space. In any
    text, so was one between two Latin letters or digits. Where a label overrules a rule, the gap is left open.
    """
    bare = text.unlabelled()
    latin = np.isin(model.alphabet.fold.take(text.chars), _ALPHANUMERIC)
    spaces = (text.cuts == CUT) & (with_punctuation(bare).cuts != CUT if raw else latin & np.roll(latin, -1))
    pieces = bare.with_cuts(np.where(spaces, CUT, bare.cuts).astype(np.uint8)).sentences()
    ruled = Constraints(model.alphabet, rules)([" ".join(each) for each in pieces]).cuts
    return np.where((text.cuts == OPEN) | (text.cuts == ruled), ruled, np.uint8(OPEN))


def _draws(chunk: Corpus, seed: int) -> np.ndarray:
    """``[sentences]``, uniform on [0, 1) by the seed and the text alone, so that a sentence's copies go together."""
    keys = (prefix_keys(chunk.chars, chunk.offsets)[chunk.offsets[1:] - 1] + np.uint64(seed)) * ODD
    return ((keys ^ (keys >> np.uint64(32))) * ODD >> np.uint64(11)) / 2.0**53


def _fields(corpus: Corpus) -> dict[str, Any]:
    return {name: getattr(corpus, name) for name in ("chars", "offsets", "cuts", "labels", "label_names")}
