"""Choose the partly labelled sentences that a baseline has most to learn from. Yang and Vozila (2014), section 3."""

import logging
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np
from tqdm import tqdm

from cws.corpus.corpus import OUTSIDE, Corpus, running_offsets
from cws.corpus.read import read_partial
from cws.corpus.scoring.consistency import consistency, inconsistent
from cws.errors import InputError
from cws.kernels.tables.table import ODD
from cws.kernels.tables.trie import prefix_keys
from cws.runtime.model import Model
from cws.runtime.segmenter import read_model
from cws.training.data import Part
from cws.training.fit import fit
from cws.training.run import Run
from cws.training.settings import absolute

LABELS = ("partial", "constrained")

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


class PartialText:
    """The run's ``data.partial`` and ``data.raw``, read once. Make it before any training: it checks them.

    Args:
        labels: ``partial`` keeps the sentences' own labels (algorithm 1). ``constrained`` completes them with the
            baseline's best path that they allow (algorithm 2).
        top_k, weight, held_out, baseline_model: As in ``conf/method/partial.yaml``.
        raw: Whether to read ``data.raw`` too.
    """

    def __init__(
        self,
        run: Run,
        labels: str,
        top_k: int,
        weight: float,
        held_out: float = 0.0,
        baseline_model: str | None = None,
        raw: bool = True,
    ) -> None:
        if labels not in LABELS:
            raise InputError(f"method.labels={labels}: choose partial or constrained")
        if type(top_k) is not int or top_k < 1:
            raise InputError(f"method.top_k={top_k}: give a whole number of at least 1")
        if not isinstance(weight, int | float) or not 0 < weight < np.inf:
            raise InputError(f"method.weight={weight}: give a number above 0")
        if not isinstance(held_out, int | float) or not 0 <= held_out < 1:
            raise InputError(f"method.held_out={held_out}: give a fraction from 0 to below 1")
        self._run, self._labels, self._top_k, self._weight, self._share = run, labels, top_k, weight, held_out
        data = run.config.data
        self._files = [_not_empty(run.partial(path), path) for path in data.partial]
        self._files += [_not_empty(read_partial(path, "raw", data.encoding), path) for path in data.raw if raw]
        if self._files and OUTSIDE in run.scheme.label_names:
            raise InputError(f"{data.train}: partial labels are of words, not entities; give a segmented corpus")
        self._given = None if baseline_model is None else read_model(absolute(baseline_model))[0]
        self._held_out: Corpus | None = None

    @classmethod
    def of(cls, run: Run, labels: str) -> "PartialText":
        """With the settings of the run's method."""
        method = run.config.method
        return cls(run, labels, method.top_k, method.weight, method.held_out, method.baseline_model)

    def __bool__(self) -> bool:
        return bool(self._files)

    def baseline(self) -> Model:
        """The model that was given, or else one trained now on the labelled text alone."""
        return self._given or fit(self._run, "baseline")

    def select(self, baseline: Model) -> list[Part]:
        """The top K sentences of all the files, as a part for each file that has any."""
        stored = self._run.stage("selection", lambda: self._select(baseline))
        self._run.extra_metrics["selection"] = stored["metrics"]
        self._held_out = Corpus(**stored["held_out"]) if stored["held_out"] else None
        self._run.extra_metrics["baseline_dev"] = self._run.score(baseline)
        self.report(baseline, "baseline_held_out")
        return [Part(Corpus(**fields), weight=self._weight) for fields in stored["parts"]]

    def report(self, model: Model, name: str = "held_out") -> Model:
        """Add the model's scores on the held-out sentences, if there are any, to the run's metrics."""
        if self._held_out is not None:
            self._run.extra_metrics[name] = consistency(self._held_out, model.decode_all(self._held_out.unlabelled()))
        return model

    def _select(self, baseline: Model) -> dict[str, Any]:
        top, held_out, read = TopSentences(self._top_k), [], 0
        with tqdm(desc="selection", unit=" sentences", leave=False, disable=None) as progress:
            for source, chunks in enumerate(self._files):
                for chunk in chunks:
                    reserved = _draws(chunk, self._run.config.seed) < self._share
                    held_out.append(chunk.select(np.flatnonzero(reserved)))
                    top.add(chunk, np.where(reserved, 0, self._contributions(chunk, baseline)), source)
                    read += len(chunk)
                    progress.update(len(chunk))
        chosen, _, sources = top.best()
        log.info("selection: %s of %s sentences", f"{len(chosen):,}", f"{read:,}")
        metrics: dict[str, float] = {"read": read, "selected": len(chosen)}
        if len(chosen):
            found = consistency(chosen, baseline.decode_all(chosen.unlabelled()))
            metrics |= {name: found[name] for name in ("inconsistency_ratio", "label_reduction")}
        else:
            log.warning("the baseline already agrees with every partial label, so they add nothing")
        parts = (chosen.select(np.flatnonzero(sources == source)) for source in np.unique(sources))
        reserved_text = Corpus.concatenate(held_out)
        return {
            "parts": [_fields(baseline.decode_all(each) if self._labels == "constrained" else each) for each in parts],
            "held_out": _fields(reserved_text) if len(reserved_text) else None,
            "metrics": metrics,
        }

    def _contributions(self, chunk: Corpus, baseline: Model) -> np.ndarray:
        """``[sentences]``: how many of the baseline's tags the labels rule out, or constrained decoding changes."""
        labels = baseline.decode_all(chunk) if self._labels == "constrained" else chunk
        wrong = inconsistent(labels, baseline.decode_all(chunk.unlabelled()))
        return np.diff(running_offsets(wrong)[chunk.offsets])


def _not_empty(chunks: Iterator[Corpus], path: str) -> Iterable[Corpus]:
    if (first := next(chunks, None)) is None:
        raise InputError(f"{path}:1: the file has no sentences; give partly labelled or raw text")
    return chain([first], chunks)


def _draws(chunk: Corpus, seed: int) -> np.ndarray:
    """``[sentences]``, uniform on [0, 1) by the seed and the text alone, so that a sentence's copies go together."""
    keys = (prefix_keys(chunk.chars, chunk.offsets)[chunk.offsets[1:] - 1] + np.uint64(seed)) * ODD
    return ((keys ^ (keys >> np.uint64(32))) * ODD >> np.uint64(11)) / 2.0**53


def _fields(corpus: Corpus) -> dict[str, Any]:
    return {name: getattr(corpus, name) for name in ("chars", "offsets", "cuts", "labels", "label_names")}
