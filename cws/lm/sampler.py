"""Blocked Gibbs sampling of segmentations, run in parallel and corrected by Metropolis-Hastings."""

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

_BLOCK_SIZE = 128  # This many sentences are sampled from the same counts.
_MIN_BLOCKS = 32  # A small corpus gets smaller blocks, so that taking one out never leaves the model almost empty.
_NANOSECONDS_PER_CHAR = 500  # This is roughly what drawing a proposal costs.

# A function that gives the score of each edge of a lattice, in place of the language model's alone. It is called with
# the positions of the lattice's characters in the corpus, the lattice, and what ``NPYLM.score`` gives for it.
Rescore = Callable[[np.ndarray, WordLattice, np.ndarray], np.ndarray]


class Sweep(NamedTuple):
    """The figures of one pass over the corpus."""

    perplexity: float  # Per character, of the proposed segmentations, each under the model without its own block.
    acceptance: float  # The share of sentences whose proposal was accepted.


class _Proposal(NamedTuple):
    """A new segmentation of a block of sentences. The log-probabilities are under the model without the block."""

    cuts: np.ndarray  # [chars]
    log_probabilities: np.ndarray  # [sentences]
    old_log_probabilities: np.ndarray  # [sentences], those of the segmentation that it would replace.


@dataclass
class Sampler:
    """A Gibbs sampler of the segmentation of a raw corpus.

    Attributes:
        model: The language model. The words of the current segmentation are seated in it.
        corpus: The text. Every sample keeps its cuts and joins, and decides only its open gaps.
        symbols: ``[chars]``, the text in the language model's symbols.
        limits: ``[chars]``, the length of the longest candidate word that ends at each character.
        proposals: ``[any, chars]``, the cuts of some segmentations whose words are candidates at any length.
        cuts: ``[chars]``, the current segmentation, or None until ``seat`` or ``sweep`` has made one.
    """

    model: NPYLM
    corpus: Corpus
    symbols: np.ndarray
    limits: np.ndarray
    proposals: np.ndarray
    cuts: np.ndarray | None = None

    def seat(self, cuts: np.ndarray) -> None:
        """Start from a given segmentation, by adding its words to the model."""
        self.cuts = cuts.copy()
        self.model.add(Sentences(self.symbols, self.corpus.offsets, self.cuts))

    def snapshot(self) -> dict[str, np.ndarray]:
        """Return a copy of everything that a sweep changes. There must be a current segmentation."""
        assert self.cuts is not None
        return self.model.snapshot() | {"cuts": self.cuts.copy()}

    def restore(self, snapshot: Mapping[str, np.ndarray]) -> None:
        """Return to a snapshot of a sampler of the same corpus. ``model`` is updated in place."""
        restored = NPYLM.restore(snapshot)
        self.model.seating = restored.seating
        self.model.spelling = restored.spelling
        self.cuts = snapshot["cuts"].copy() if "cuts" in snapshot else None

    def sweep(self, rescore: Rescore | None = None, weight: float = 1.0, threads: int = 1) -> Sweep:
        """Resample every sentence once, in random order. These are steps 4 to 10 in figure 9 of Fujii et al. (2017).

        A block of sentences is removed from the model, and a segmentation of each is proposed from the counts that
        remain. Each proposal is then accepted or rejected under the model that also holds the rest of the block.

        Args:
            rescore: It combines the language model's scores with others, such as a CRF's.
            weight: The factor by which ``rescore`` multiplies the language model's scores.
            threads: The number of threads that draw proposals. It does not affect the result.
        """
        model = self.model
        num_sentences = len(self.corpus)
        lengths = self.corpus.lengths
        random = model.new_generator()
        order = random.permutation(num_sentences)
        block_size = max(min(_BLOCK_SIZE, num_sentences // _MIN_BLOCKS), 1)
        is_first_sweep = self.cuts is None
        cuts = np.zeros(len(self.symbols), np.uint8) if self.cuts is None else self.cuts

        rejected = 0
        log_probability = 0.0
        starts = range(0, num_sentences, block_size)
        for first in tqdm(starts, "sampling", unit="block", leave=False, disable=None, delay=1):
            sentences = order[first : first + block_size]
            positions = self.corpus.positions(sentences)
            block = Sentences(self.symbols[positions], running_offsets(lengths[sentences]), cuts[positions])
            if not is_first_sweep:
                model.remove(block)
            proposal = self._propose(block, positions, random.random(len(positions)), rescore, threads)
            log_probability += proposal.log_probabilities.sum()
            if is_first_sweep:
                block.cuts[:] = proposal.cuts
                model.add(block)
            else:
                model.add(block)
                rejected += self._accept_or_reject(block, proposal, weight)
            cuts[positions] = block.cuts

        self.cuts = cuts
        perplexity = float(np.exp(-log_probability / max(len(cuts), 1)))
        return Sweep(perplexity, acceptance=1 - rejected / max(num_sentences, 1))

    def _propose(
        self, block: Sentences, positions: np.ndarray, uniforms: np.ndarray, rescore: Rescore | None, threads: int
    ) -> _Proposal:
        """Draw a segmentation of each sentence of a block, by forward filtering and backward sampling.

        ``positions`` says where each of its characters is in the corpus, and ``uniforms`` has a random number for each.
        """
        lengths = np.diff(block.offsets)
        proposal = _Proposal(np.empty_like(block.cuts), np.empty(len(lengths)), np.empty(len(lengths)))

        def draw(low: int, high: int) -> None:
            chars = slice(block.offsets[low], block.offsets[high])
            own_positions = positions[chars]
            lattice = candidates(
                block.offsets[low : high + 1] - block.offsets[low],
                self.corpus.cuts[own_positions],
                self.limits[own_positions],
                self.proposals.take(own_positions, axis=1),
            )
            model_scores = self.model.score(block.symbols[chars], lattice)
            scores = model_scores if rescore is None else rescore(own_positions, lattice, model_scores)
            proposal.cuts[chars] = semimarkov.sample(lattice, semimarkov.forward(lattice, scores), uniforms[chars])
            proposal.log_probabilities[low:high] = semimarkov.path_scores(lattice, model_scores, proposal.cuts[chars])
            proposal.old_log_probabilities[low:high] = semimarkov.path_scores(lattice, model_scores, block.cuts[chars])

        over_sentences(draw, lengths, _NANOSECONDS_PER_CHAR, threads)
        return proposal

    def _accept_or_reject(self, block: Sentences, proposal: _Proposal, weight: float) -> int:
        """Replace the seated ``block.cuts`` by each proposal that is accepted, and return the number of rejections."""
        model = self.model
        model.reserve(2 * len(block.symbols))  # A rejection adds the new words, and then the old ones again.
        proposal_gains = proposal.log_probabilities - proposal.old_log_probabilities
        return words.accept_or_reject(model.seating, model.spelling, *block, proposal.cuts, proposal_gains, weight)
