"""Blocked Gibbs sampling of segmentations, in parallel with a Metropolis-Hastings correction."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from cws.corpus.corpus import Corpus, running_offsets
from cws.kernels import semimarkov
from cws.kernels.semimarkov.lattice import WordLattice, candidates
from cws.kernels.threads import over_sentences
from cws.lm import words
from cws.lm.npylm import NPYLM, Sentences
from cws.lm.seating import RANDOM

BLOCK = 128  # sentences that are sampled from the same counts
_MIN_BLOCKS = 32  # so that a small corpus is never sampled from an almost empty model
_NANOSECONDS = 500  # a character

# Given some characters' positions in the corpus, their lattice, and what ``NPYLM.score`` gives: each edge's score.
Rescore = Callable[[np.ndarray, WordLattice, np.ndarray], np.ndarray]


class Sweep(NamedTuple):
    perplexity: float  # a character, of the proposed segmentations, each with its block left out of the model
    acceptance: float  # the share of sentences whose proposal stood


@dataclass
class Sampler:
    """The segmentations of a raw corpus, and the model that they are seated in.

    Attributes:
        corpus: its cuts and joins bind every sample.
        symbols: ``[chars]``, the corpus as the model sees it.
        limits, proposals: the candidate words, as ``candidates`` takes them.
        cuts: ``[chars]``, the seated segmentation; None before the first sweep.
    """

    model: NPYLM
    corpus: Corpus
    symbols: np.ndarray
    limits: np.ndarray
    proposals: np.ndarray
    cuts: np.ndarray | None = None

    def seat(self, cuts: np.ndarray) -> None:
        """Start from a given segmentation."""
        self.cuts = cuts.copy()
        self.model.add(Sentences(self.symbols, self.corpus.offsets, self.cuts))

    def snapshot(self) -> dict[str, np.ndarray]:
        """All that sweeps change, once there has been one."""
        assert self.cuts is not None
        return self.model.snapshot() | {"cuts": self.cuts.copy()}

    def restore(self, snapshot: Mapping[str, np.ndarray]) -> None:
        """Go on from a snapshot of a sampler of the same corpus. ``model`` stays the same object."""
        restored = NPYLM.restore(snapshot)
        self.model.seating, self.model.spelling, self.cuts = (
            restored.seating,
            restored.spelling,
            snapshot["cuts"].copy() if "cuts" in snapshot else None,
        )

    def sweep(self, rescore: Rescore | None = None, weight: float = 1.0, threads: int = 1) -> Sweep:
        """Resample every sentence once, in random order: steps 4 to 10 of Fujii et al. (2017), figure 9.

        A block of sentences leaves the model, and threads draw a proposal for each from what remains. Each proposal is
        then tested against the model that holds the rest of its block. The result does not depend on ``threads``.

        Args:
            weight: the power to which ``rescore`` raises the language model.
        """
        model, sentences = self.model, len(self.corpus)
        model.seating.cursors[RANDOM] += 1
        random = np.random.default_rng(model.seating.cursors[RANDOM])
        order, size = random.permutation(sentences), max(min(BLOCK, sentences // _MIN_BLOCKS), 1)
        cuts = np.zeros(len(self.symbols), np.uint8) if self.cuts is None else self.cuts
        lengths, rejected, log_probability = self.corpus.lengths, 0, 0.0
        for first in tqdm(range(0, sentences, size), "sampling", unit="block", leave=False, disable=None, delay=1):
            chosen = order[first : first + size]
            positions = self.corpus.positions(chosen)
            old = Sentences(self.symbols[positions], running_offsets(lengths[chosen]), cuts[positions])
            new = old._replace(cuts=np.empty_like(old.cuts))
            weights = np.empty((2, len(chosen)))
            if self.cuts is not None:
                model.remove(old)
            arguments = positions, old, new.cuts, weights, random.random(len(positions)), rescore
            over_sentences(self._propose, lengths[chosen], _NANOSECONDS, threads, *arguments)
            log_probability += weights[1].sum()
            if self.cuts is None:
                model.add(new)
                cuts[positions] = new.cuts
            else:
                model.add(old)
                model.reserve(2 * len(positions))
                expected = weights[1] - weights[0]
                rejected += words.accept_or_reject(model.seating, model.spelling, *old, new.cuts, expected, weight)
                cuts[positions] = old.cuts
        self.cuts = cuts
        return Sweep(float(np.exp(-log_probability / max(len(cuts), 1))), 1 - rejected / max(sentences, 1))

    def _propose(
        self,
        low: int,
        high: int,
        positions: np.ndarray,
        old: Sentences,
        proposed: np.ndarray,
        weights: np.ndarray,
        uniforms: np.ndarray,
        rescore: Rescore | None,
    ) -> None:
        """Draw some of a block's sentences, and note the model's log-probability of their old and new cuts."""
        part = slice(old.offsets[low], old.offsets[high])
        positions, offsets = positions[part], old.offsets[low : high + 1] - old.offsets[low]
        proposals = self.proposals.take(positions, axis=1)
        lattice = candidates(offsets, self.corpus.cuts[positions], self.limits[positions], proposals)
        bigrams = self.model.score(old.symbols[part], lattice)
        scores = bigrams if rescore is None else rescore(positions, lattice, bigrams)
        proposed[part] = semimarkov.sample(lattice, semimarkov.forward(lattice, scores), uniforms[part])
        weights[0, low:high] = semimarkov.path_scores(lattice, bigrams, old.cuts[part])
        weights[1, low:high] = semimarkov.path_scores(lattice, bigrams, proposed[part])
