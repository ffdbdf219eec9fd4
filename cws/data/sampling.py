"""Divide the training file into the sentences to learn, to stop early on, and to test on."""

import logging
from dataclasses import dataclass

import numpy as np

from cws.checks import require_choice, require_number
from cws.corpus.corpus import Corpus
from cws.errors import InputError

_MAX_DEV_SENTENCES = 1000  # The most sentences that are held out of a corpus.
_MAX_STRETCHES = 4  # The most runs of neighbouring sentences that they are taken in.
_SHORTEST_STRETCH = 50

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Sampling:
    """Which sentences of the training file are used, and which are held out as dev or as a fold to test on."""

    dev_fraction: float
    dev_split: str
    limit: int | None
    seed: int
    folds: int | None = None
    fold: int | None = None

    def __post_init__(self) -> None:
        require_number("data.dev_fraction", self.dev_fraction, 0)
        require_choice("data.dev_split", self.dev_split, ("contiguous", "random"))
        require_number("data.limit", self.limit, 1, whole=True, optional=True)
        require_number("data.folds", self.folds, 2, whole=True, optional=True)
        if self.folds is None and self.fold is not None:
            raise InputError(f"data.fold={self.fold} needs data.folds; set it to the number of folds")
        if self.folds is not None and self.fold is None:
            raise InputError(
                f"data.folds={self.folds} needs data.fold, from 0 to {self.folds - 1}; "
                f"for them all, write: cws train -m 'data.fold=range({self.folds})'"
            )
        if self.folds is not None:
            require_number("data.fold", self.fold, 0, self.folds - 1, whole=True)

    def hold_out_fold(self, corpus: Corpus) -> tuple[Corpus, Corpus]:
        """Split a corpus into the other folds and ``fold``.

        A fold is one run of neighbouring sentences, so that few articles are on both sides. The seed plays no part, so
        all systems are tested on the same folds.
        """
        assert self.folds is not None
        if self.folds > len(corpus):
            raise InputError(f"{corpus.path}: {len(corpus)} sentences cannot make {self.folds} folds; lower data.folds")
        fold_of_sentence = np.arange(len(corpus)) * self.folds // len(corpus)
        is_held_out = fold_of_sentence == self.fold
        return corpus.select(np.flatnonzero(~is_held_out)), corpus.select(np.flatnonzero(is_held_out))

    def limited(self, corpus: Corpus) -> Corpus:
        """Return a seeded sample of ``limit`` sentences, in their order."""
        if self.limit is None or self.limit >= len(corpus):
            return corpus
        order = np.random.default_rng(self.seed).permutation(len(corpus))
        return corpus.select(np.sort(order[: self.limit]))

    def hold_out(self, corpus: Corpus) -> tuple[Corpus, Corpus]:
        """Split a corpus into train and dev. A corpus too small to spare a sentence serves as both.

        Neighbouring lines share an article and its rare words, so a dev set of random lines flatters a model. By
        default, dev is therefore a few stretches of neighbouring lines, spread over the corpus.
        """
        size = min(int(self.dev_fraction * len(corpus)), _MAX_DEV_SENTENCES, len(corpus) - 1)
        if size < 1:
            log.warning("%s: no sentence is held out, so dev scores are of the training text", corpus.path)
            return corpus, corpus
        if 2 * size > len(corpus):
            log.warning(
                "%s: data.dev_fraction=%s holds out %d of the %d sentences",
                corpus.path,
                self.dev_fraction,
                size,
                len(corpus),
            )
        random = np.random.default_rng(self.seed)
        is_dev = np.zeros(len(corpus), bool)
        if self.dev_split == "random":
            is_dev[random.permutation(len(corpus))[:size]] = True
        else:
            stretches = int(np.clip(size // _SHORTEST_STRETCH, 1, _MAX_STRETCHES))
            # The training lines are split into equal zones, and one stretch of dev goes at a random point in each.
            bounds = np.linspace(0, len(corpus) - size + 1, stretches + 1)
            train_lines_before = random.uniform(bounds[:-1], bounds[1:]).astype(np.int64)
            stretch_of_line = np.arange(size) * stretches // size
            is_dev[np.arange(size) + train_lines_before[stretch_of_line]] = True
        return corpus.select(np.flatnonzero(~is_dev)), corpus.select(np.flatnonzero(is_dev))
