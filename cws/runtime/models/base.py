"""What the segmenter asks of any method's model."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from cws import kernels
from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.runtime.models import pieces
from cws.text.alphabet import Alphabet

if TYPE_CHECKING:
    from cws.kernels.chain import Lattice

CHUNK = 1 << 15  # characters to give a model at a time
SHORT = 1 << 10  # characters that any model takes at once
_LONGEST = 1 << 18  # characters of one sentence to give it at a time
_CELLS = 1 << 23  # a piece's characters times the model's ``width``


class Model(ABC):
    """Fills in the open gaps of a corpus, and keeps its cuts and joins. Sentences may be empty. Safe across threads."""

    kind: ClassVar[str]
    alphabet: Alphabet
    scheme: TagScheme

    @property
    def width(self) -> int:
        """About how many scores the model holds for each character while it decodes."""
        return 4

    @property
    def longest(self) -> int:
        """The most characters that are decoded as one."""
        return max(min(_LONGEST, _CELLS // self.width), SHORT)

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """The constructor's arguments: JSON values, arrays and other parts of a model."""

    @abstractmethod
    def decode(self, corpus: Corpus) -> Corpus:
        """The best segmentation, with labels if the model has them."""

    @abstractmethod
    def boundary_probs(self, corpus: Corpus) -> np.ndarray:
        """``[chars]``, the probability that a word ends after each character."""

    @abstractmethod
    def nbest(self, sentence: Corpus, k: int) -> list[tuple[np.ndarray, float]]:
        """The cuts and probabilities of up to ``k`` segmentations of one non-empty sentence; ``decode``'s is first."""

    def in_standard(self, name: str) -> "Model":
        """This model, giving its results in another of its standards."""
        view = copy.copy(self)
        view.scheme = self.scheme.in_standard(name)
        return view

    def pruned(self, least: float) -> "Model":
        """Without the features whose weights differ by less than ``least``, if it is a kind that can drop them."""
        return self

    def decode_all(self, corpus: Corpus) -> Corpus:
        """``decode`` for a corpus and sentences of any size."""
        if self._fits(corpus):
            return self.decode(corpus)
        return pieces.decode(self.decode, corpus, min(CHUNK, self.longest), self.longest)

    def cuts(self, corpus: Corpus) -> np.ndarray:
        """``[chars]``, the cuts of ``decode_all``, for which a model may have a shorter way."""
        return self.decode_all(corpus).cuts

    def boundary_probs_all(self, corpus: Corpus) -> np.ndarray:
        """``boundary_probs`` for a corpus and sentences of any size."""
        if self._fits(corpus):
            return self.boundary_probs(corpus)
        return pieces.boundary_probs(self.boundary_probs, corpus, min(CHUNK, self.longest), self.longest)

    def _fits(self, corpus: Corpus) -> bool:
        return len(corpus.chars) <= SHORT or len(corpus.chars) <= min(2 * CHUNK, self.longest)


def parts_of(part: Any) -> Iterator[Any]:
    """A model and all that it holds, down to its networks."""
    yield part
    if isinstance(part, list | tuple) or (hasattr(part, "state") and not hasattr(part, "move_to")):
        for each in part if isinstance(part, list | tuple) else part.state().values():
            yield from parts_of(each)


class ChainModel(Model):
    """A model that scores tags and their transitions. Probabilities come from the scores over ``temperature``."""

    temperature = 1.0

    @property
    def width(self) -> int:
        return len(self.scheme)

    @abstractmethod
    def scores(self, corpus: Corpus) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Float32 emissions ``[chars, tags]``, transitions ``[1 or chars, tags, tags]``, start and end ``[tags]``."""

    def lattice(self, corpus: Corpus, standard: int = 0) -> "Lattice":
        """The scores, less what is illegal and what the corpus's cuts, read in one standard, rule out."""
        scheme = self.scheme
        masks = scheme.masks[scheme.mask_ids(corpus.cuts, standard=standard)]
        legal = (masks, scheme.allowed, scheme.allowed_starts, scheme.allowed_ends)
        emissions, transitions, start, end = (
            np.where(allowed, scores, np.float32(-np.inf))
            for scores, allowed in zip(self.scores(corpus), legal, strict=True)
        )
        return kernels.chain.Lattice(emissions, transitions, start, end, corpus.offsets[:-1], corpus.lengths)

    def decode(self, corpus: Corpus) -> Corpus:
        return self.scheme.read(corpus, kernels.chain.viterbi(self.lattice(corpus))[1])

    def tag_posteriors(self, lattice: "Lattice") -> np.ndarray:
        """``[chars, 4]``, the probability of each of ``POSITION_TAGS`` in one of this model's lattices."""
        return (
            kernels.chain.marginals(self._tempered(lattice))[1]
            @ np.eye(4, dtype=np.float32)[self.scheme.position_tags[0]]
        )

    def boundary_probs(self, corpus: Corpus) -> np.ndarray:
        return np.clip(self.tag_posteriors(self.lattice(corpus))[:, 1::2].sum(1), 0, 1)

    def nbest(self, sentence: Corpus, k: int) -> list[tuple[np.ndarray, float]]:
        """Where many tag paths give one segmentation, as with parts of speech, its best path stands for it."""
        lattice = self.lattice(sentence)
        scores, tags = kernels.chain.nbest(lattice, k, self.scheme.word_ends if len(self.scheme) > 4 else None)
        log_z = kernels.chain.log_partition(self._tempered(lattice))[0]
        probabilities = np.minimum(np.exp(scores[0] / self.temperature - log_z), 1)
        found = range(np.isfinite(scores[0]).sum())
        return [(self.scheme.read(sentence, tags[rank]).cuts, float(probabilities[rank])) for rank in found]

    def _tempered(self, lattice: "Lattice") -> "Lattice":
        emissions, transitions, start, end = (each / np.float32(self.temperature) for each in lattice[:4])
        return kernels.chain.Lattice(emissions, transitions, start, end, *lattice[4:])
