"""A model's posterior probabilities for the tags of some text, and the labels that can be made from them."""

from dataclasses import dataclass

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.kernels import chain
from cws.runtime.models.base import CHUNK, Model
from cws.runtime.models.ensemble import FLOOR, tag_posteriors
from cws.text.codes import JOIN, OPEN

_WORD_ENDING_TAGS = [1, 3]  # These are S and E.


@dataclass
class TagPosteriors:
    """The probability of each tag at each character of some text. Its public name is ``cws.models.Opinion``.

    Attributes:
        text: The sentences, with any gaps that were fixed beforehand.
        marginals: The probabilities of B, S, I and E, as float32 with shape ``[chars, 4]``.

    Example:
        >>> marginals = np.array([[0.7, 0.3, 0, 0], [0, 0.3, 0, 0.7]], np.float32)
        >>> posteriors = TagPosteriors(Corpus.from_texts(["绿茶"]), marginals)
        >>> posteriors.best().words()
        ['绿茶']
        >>> posteriors.sure(0.9).cuts.tolist()  # The gap inside the word is left open, which is 2.
        [2, 1]
    """

    text: Corpus
    marginals: np.ndarray

    @classmethod
    def of(cls, model: Model, text: Corpus) -> "TagPosteriors":
        """Return a model's posteriors, given the cuts and joins that the text already has."""
        chunks = [tag_posteriors(model, chunk) for chunk in text.chunks(CHUNK)]
        return cls(text, np.concatenate([np.empty((0, 4), np.float32), *chunks], dtype=np.float32))

    def blended(self, other: "TagPosteriors", share: float) -> "TagPosteriors":
        """Return a mixture in which other posteriors of the same text have this share."""
        return TagPosteriors(self.text, np.float32(1 - share) * self.marginals + np.float32(share) * other.marginals)

    def best(self) -> Corpus:
        """Return the legal segmentation whose tags have the greatest product of probabilities."""
        text = self.text
        scheme = TagScheme.words()
        allowed_tags = scheme.masks[scheme.mask_ids(text.cuts)]
        lattice = chain.Lattice(
            np.log(self.marginals + np.float32(FLOOR)) + _log_mask(allowed_tags),
            _log_mask(scheme.allowed[None]),
            _log_mask(scheme.allowed_starts),
            _log_mask(scheme.allowed_ends),
            text.offsets[:-1],
            text.lengths,
        )
        _, tags = chain.viterbi(lattice)
        return scheme.read(text, tags)

    def sure(self, confidence: float) -> Corpus:
        """Return the best segmentation, with each gap left open whose probability is less than ``confidence``."""
        cuts = self.best().cuts
        cut_probability = self.marginals[:, _WORD_ENDING_TAGS].sum(1)
        probability = np.where(cuts == JOIN, 1 - cut_probability, cut_probability)
        is_doubtful = (probability < confidence) & (self.text.cuts == OPEN)
        return self.text.with_cuts(np.where(is_doubtful, OPEN, cuts).astype(np.uint8))


def _log_mask(allowed: np.ndarray) -> np.ndarray:
    return np.where(allowed, 0, -np.inf).astype(np.float32)
