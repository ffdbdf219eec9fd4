"""The interface that the segmenter needs from a model of any method, and its form for chain CRFs."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from math import inf
from numbers import Real
from typing import Any, ClassVar, Self, cast

import numpy as np

from cws.corpus.corpus import OUTSIDE, Corpus
from cws.corpus.tags import TagScheme
from cws.errors import InputError
from cws.kernels.lattice import Lattice
from cws.runtime.engine import chain
from cws.runtime.models import pieces
from cws.text.alphabet import Alphabet

CHUNK = 1 << 15  # The characters to give a model at a time.
SHORT = 1 << 10  # The characters that any model can take at once, however many tags it has.
_LONGEST = 1 << 18  # The most characters of one sentence that are decoded together.
_CELLS = 1 << 23  # The most scores that decoding holds: the characters times the model's ``width``.

# Emissions ``[chars, tags]``, transitions ``[1 or chars, tags, tags]``, and start and end scores ``[tags]``.
ChainScores = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


class Model(ABC):
    """A trained model, in the form that is saved and that segments text. It needs no torch unless it has a network.

    A model reads a ``Corpus``, in which each gap between characters is cut, joined or open. It fills in the open gaps,
    and keeps the others. Sentences may be empty, and one model may serve many threads.

    ``Tagger.export``, ``Run.fit`` and ``Segmenter.model`` give a model. To segment strings, with whitespace, rules and
    a user dictionary, use ``cws.load`` instead.

    Attributes:
        kind: The name under which ``cws.runtime.store`` saves the class.
        alphabet: How the model folds and classifies characters.
        scheme: Its tags, with the names of any labels and standards.
        temperature: The scores are divided by this before they are normalised into probabilities. The best
            segmentation stays the same.
        taken_from: The model of several standards whose ``in_standard`` gave this one, if any.

    Example:
        >>> import cws
        >>> from cws.data import Corpus
        >>> model = cws.load("runs/a/model").model
        >>> model.decode_all(Corpus.from_texts(["我们去图书馆"])).words()
        ['我们', '去', '图书馆']
    """

    kind: ClassVar[str]
    alphabet: Alphabet
    scheme: TagScheme
    taken_from: "Model | None" = None

    @property
    def width(self) -> int:
        """Roughly how many scores the model holds for each character while it decodes."""
        return 4

    @property
    def longest(self) -> int:
        """The most characters of one sentence that are decoded together. A longer one is read in windows."""
        return max(min(_LONGEST, _CELLS // self.width), SHORT)

    @property
    def program(self) -> object | None:
        """The model as the C extension runs it, if that gives ``cuts`` with no help from Python."""
        return None

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """Return the constructor's arguments, which are JSON values, arrays and other parts of a model."""

    @abstractmethod
    def decode(self, corpus: Corpus) -> Corpus:
        """Return the best segmentation of a small corpus, with labels if the model has them."""

    @abstractmethod
    def boundary_probs(self, corpus: Corpus) -> np.ndarray:
        """Return the probability that a word ends after each character of a small corpus, ``[chars]``."""

    @abstractmethod
    def nbest(self, sentence: Corpus, k: int) -> list[tuple[np.ndarray, float]]:
        """Return the cuts and the probabilities of up to ``k`` segmentations of one sentence, which is not empty.

        The first is that of ``decode``.
        """

    def in_standard(self, name: str) -> Self:
        """Return a view of this model that follows another of the segmentation standards that it was trained on.

        Args:
            name: ``"target"``, a name from ``data.standards``, or ``"source"`` for a coupled model.

        Example:
            >>> import cws
            >>> from cws.data import Corpus
            >>> model = cws.load("runs/a/model").model
            >>> model.in_standard("target").decode_all(Corpus.from_texts(["我们去图书馆"])).words()
            ['我们', '去', '图书馆']
        """
        if self.taken_from is not None:
            return cast(Self, self.taken_from.in_standard(name))
        view = copy.copy(self)
        view.scheme = self.scheme.in_standard(name)
        return view

    def pruned(self, least: float) -> "Model":
        """Return a smaller model, without the features whose weights for the tags differ by less than ``least``.

        A kind of model that cannot drop features returns itself.

        Example:
            >>> import cws
            >>> model = cws.load("runs/a/model").model
            >>> len(model.pruned(0.5).weights) < len(model.weights)
            True
        """
        return self

    def decode_all(self, corpus: Corpus) -> Corpus:
        """Return the best segmentation of a corpus of any size, with labels if the model has them.

        The corpus is decoded a piece at a time, so the working memory grows neither with it nor with its sentences.

        Args:
            corpus: The text. Its cut and joined gaps are kept, so pass ``gold.unlabelled()`` to segment gold text anew.

        Example:
            >>> import cws
            >>> from cws.data import Corpus
            >>> model = cws.load("runs/a/model").model
            >>> model.decode_all(Corpus.from_texts(["去图书馆", "我们"])).sentences()
            [['去', '图书馆'], ['我们']]
        """
        if self._fits(corpus):
            return self.decode(corpus)
        return pieces.decode(self.decode, corpus, min(CHUNK, self.longest), self.longest)

    def cuts(self, corpus: Corpus) -> np.ndarray:
        """Return the cuts of ``decode_all``, ``[chars]``. A subclass may have a quicker way to them."""
        return self.decode_all(corpus).cuts

    def boundary_probs_all(self, corpus: Corpus) -> np.ndarray:
        """Return ``boundary_probs`` for a corpus of any size, ``[chars]``."""
        if self._fits(corpus):
            return self.boundary_probs(corpus)
        return pieces.boundary_probs(self.boundary_probs, corpus, min(CHUNK, self.longest), self.longest)

    def _fits(self, corpus: Corpus) -> bool:
        """Return whether a corpus can be decoded in one piece. ``SHORT`` is tested first only because it is quicker."""
        return len(corpus.chars) <= SHORT or len(corpus.chars) <= min(2 * CHUNK, self.longest)


class ChainModel(Model):
    """A model that scores each character's tags and the transitions between them.

    A subclass defines ``scores``, from which decoding and probabilities follow.

    Attributes:
        temperature: A path's probability is proportional to ``exp(score / temperature)``. The best path stays the same.
    """

    temperature = 1.0

    @property
    def width(self) -> int:
        return len(self.scheme)

    @abstractmethod
    def scores(self, corpus: Corpus) -> ChainScores:
        """Return the emissions, the transitions, and the start and end scores of a corpus, all float32."""

    def lattice(self, corpus: Corpus, standard: int = 0) -> Lattice:
        """Return the scores, with minus infinity for illegal transitions and for the tags that the cuts rule out.

        Args:
            standard: The index of the standard that the corpus's cuts are in.
        """
        scheme = self.scheme
        allowed_tags = scheme.masks[scheme.mask_ids(corpus.cuts, standard=standard)]
        masks = allowed_tags, scheme.allowed, scheme.allowed_starts, scheme.allowed_ends
        emissions, transitions, start, end = (
            np.where(allowed, scores, np.float32(-np.inf))
            for scores, allowed in zip(self.scores(corpus), masks, strict=True)
        )
        return Lattice(emissions, transitions, start, end, corpus.offsets[:-1], corpus.lengths)

    def decode(self, corpus: Corpus) -> Corpus:
        _, tags = chain.viterbi(self.lattice(corpus))
        return self.scheme.read(corpus, tags)

    def tag_posteriors(self, lattice: Lattice) -> np.ndarray:
        """Return the probabilities of B, S, I and E at each character of a lattice of this model, ``[chars, 4]``."""
        marginals = chain.marginals(self._tempered(lattice))[1]
        to_position_tags = np.eye(4, dtype=np.float32)[self.scheme.position_tags[0]]
        return marginals @ to_position_tags

    def boundary_probs(self, corpus: Corpus) -> np.ndarray:
        word_ends = self.tag_posteriors(self.lattice(corpus))[:, 1::2]  # These are the columns of S and E.
        return np.clip(word_ends.sum(1), 0, 1)

    def nbest(self, sentence: Corpus, k: int) -> list[tuple[np.ndarray, float]]:
        """Return up to ``k`` segmentations with their probabilities.

        Where many tag paths give one segmentation, as with parts of speech, it is listed once. Its probability is that
        of the best of those paths, and not their sum.
        """
        lattice = self.lattice(sentence)
        word_ends = self.scheme.word_ends if len(self.scheme) > 4 else None
        scores, tags = chain.nbest(lattice, k, word_ends)
        log_z = chain.marginals(self._tempered(lattice))[0][0]
        probabilities = np.exp(np.minimum(scores / self.temperature - log_z, 0)).tolist()
        cuts = [self.scheme.read(sentence, path).cuts for path in tags]
        return list(zip(cuts, probabilities, strict=True))

    def _tempered(self, lattice: Lattice) -> Lattice:
        emissions, transitions, start, end = (scores / np.float32(self.temperature) for scores in lattice[:4])
        return Lattice(emissions, transitions, start, end, *lattice[4:])


def parts_of(part: object) -> Iterator[Any]:
    """Yield a model and everything in its ``state``, at any depth. A neural network is yielded, but not entered."""
    yield part
    if isinstance(part, list | tuple):
        for each in part:
            yield from parts_of(each)
    elif hasattr(part, "state") and not hasattr(part, "move_to"):
        for each in part.state().values():
            yield from parts_of(each)


def checked_temperature(temperature: float) -> float:
    """Return a model's temperature, or raise a ``ValueError`` if it is not a positive, finite number."""
    if not isinstance(temperature, Real) or not 0 < float(temperature) < inf:
        raise ValueError(f"a temperature is a positive number, not {temperature!r:.60}")
    return temperature


def require_words(model: Model, name: str) -> None:
    """Refuse a model of entities, which cuts all other text into characters."""
    if OUTSIDE in model.scheme.label_names:
        raise InputError(f"{name}: the model finds entities, not words; give a model of words")
