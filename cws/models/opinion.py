"""What a model makes of some text, doubts included."""

from dataclasses import dataclass

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.kernels import chain
from cws.runtime.models.base import CHUNK, Model
from cws.runtime.models.ensemble import FLOOR, tag_posteriors
from cws.text.codes import JOIN, OPEN


@dataclass
class Opinion:
    """``marginals`` is ``[chars, 4]`` float32: the probability of B, S, I and E at each character of ``text``."""

    text: Corpus
    marginals: np.ndarray

    @classmethod
    def of(cls, model: Model, text: Corpus) -> "Opinion":
        """The text's own cuts and joins hold."""
        parts = [tag_posteriors(model, chunk) for chunk in text.chunks(CHUNK)]
        return cls(text, np.concatenate([np.empty((0, 4), np.float32), *parts], dtype=np.float32))

    def blended(self, other: "Opinion", share: float) -> "Opinion":
        """With this share of another opinion of the same text."""
        return Opinion(self.text, np.float32(1 - share) * self.marginals + np.float32(share) * other.marginals)

    def best(self) -> Corpus:
        """The segmentation whose tags have the greatest product of probabilities."""
        text, scheme = self.text, TagScheme.words()
        scores = np.log(self.marginals + np.float32(FLOOR))
        legal = (scheme.masks[scheme.mask_ids(text.cuts)], scheme.allowed[None], scheme.allowed_starts)
        tags, moves, start, end = (
            np.where(each, 0, -np.inf).astype(np.float32) for each in (*legal, scheme.allowed_ends)
        )
        lattice = chain.Lattice(scores + tags, moves, start, end, text.offsets[:-1], text.lengths)
        return scheme.read(text, chain.viterbi(lattice)[1])

    def sure(self, confidence: float) -> Corpus:
        """``best``, with each gap left open where it has less than this probability."""
        cuts, cut = self.best().cuts, self.marginals[:, 1::2].sum(1)
        doubted = (np.where(cuts == JOIN, 1 - cut, cut) < confidence) & (self.text.cuts == OPEN)
        return self.text.with_cuts(np.where(doubted, OPEN, cuts).astype(np.uint8))
