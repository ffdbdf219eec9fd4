"""Choose the partly labelled sentences that a baseline has most to learn from. Yang and Vozila (2014), section 3."""

import logging
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from tqdm import tqdm

from cws.corpus.corpus import Corpus, running_offsets
from cws.corpus.scoring.consistency import consistency, inconsistent
from cws.kernels.tables.table import ODD
from cws.kernels.tables.trie import prefix_keys
from cws.runtime.constraints import Rules
from cws.runtime.model import Model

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
    files: Sequence[Iterable[Corpus]], baseline: Model, rules: Rules, complete: bool, k: int, share: float, seed: int
) -> dict[str, Any]:
    """The top ``k`` sentences as ``parts``, one for each file that has any; those ``held_out``; and ``metrics``.

    Args:
        complete: Complete the labels with the baseline's best path that they allow (algorithm 2).
        share: Of the sentences, to hold out.
    """
    top, held_out, read = TopSentences(k), [], 0

    def labels(chunk: Corpus) -> Corpus:
        return baseline.decode_all(_under_rules(chunk, baseline, rules)) if complete else chunk

    with tqdm(desc="selection", unit=" sentences", leave=False, disable=None) as progress:
        for source, chunks in enumerate(files):
            for chunk in chunks:
                reserved = _draws(chunk, seed) < share
                held_out.append(chunk.select(np.flatnonzero(reserved)))
                wrong = inconsistent(labels(chunk), as_at_inference(chunk, baseline, rules))
                top.add(chunk, np.where(reserved, 0, np.diff(running_offsets(wrong)[chunk.offsets])), source)
                read += len(chunk)
                progress.update(len(chunk))
    chosen, _, sources = top.best()
    log.info("selection: %s of %s sentences", f"{len(chosen):,}", f"{read:,}")
    metrics: dict[str, float] = {"read": read, "selected": len(chosen)}
    if len(chosen):
        found = consistency(chosen, as_at_inference(chosen, baseline, rules))
        metrics |= {name: found[name] for name in ("inconsistency_ratio", "label_reduction")}
    else:
        log.warning("the baseline already agrees with every partial label, so they add nothing")
    parts = [_fields(labels(chosen.select(np.flatnonzero(sources == source)))) for source in np.unique(sources)]
    reserved_text = Corpus.concatenate(held_out)
    return {"parts": parts, "held_out": _fields(reserved_text) if len(reserved_text) else None, "metrics": metrics}


def as_at_inference(text: Corpus, model: Model, rules: Rules) -> Corpus:
    """What a user of the model would get for these sentences."""
    return model.decode_all(text.unlabelled())


def _under_rules(text: Corpus, model: Model, rules: Rules) -> Corpus:
    return text


def _draws(chunk: Corpus, seed: int) -> np.ndarray:
    """``[sentences]``, uniform on [0, 1) by the seed and the text alone, so that a sentence's copies go together."""
    keys = (prefix_keys(chunk.chars, chunk.offsets)[chunk.offsets[1:] - 1] + np.uint64(seed)) * ODD
    return ((keys ^ (keys >> np.uint64(32))) * ODD >> np.uint64(11)) / 2.0**53


def _fields(corpus: Corpus) -> dict[str, Any]:
    return {name: getattr(corpus, name) for name in ("chars", "offsets", "cuts", "labels", "label_names")}
