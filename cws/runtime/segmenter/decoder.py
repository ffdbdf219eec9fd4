"""Decode texts under the rules, the user's patterns and the user's dictionary."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.errors import InputError
from cws.lazy import LOCK, built_once
from cws.runtime.constraints import Constraints, Rules
from cws.runtime.engine import routines
from cws.runtime.models.base import Model
from cws.runtime.models.respelling import under_rules
from cws.runtime.segmenter.cutter import Cutter
from cws.runtime.segmenter.dictionary import Dictionary, SavedEntry
from cws.runtime.segmenter.entries import UserDict, read_entries
from cws.runtime.segmenter.patterns import Keep, Patterns
from cws.runtime.segmenter.search import Search
from cws.runtime.tagging import WordTagger
from cws.text.codes import CUT, OPEN

MAX_K = 100_000
MAX_NBEST = 40_000_000  # This bounds the work of ``nbest``: about k * the text's length * ``Model.width``.


class Decoder:
    """Segments a chunk of texts on the calling thread, in two steps.

    ``constrain`` drops the whitespace, and marks the gaps that the rules, the patterns and the dictionary decide. The
    model then finds the best segmentation that agrees with those marks. The arguments are those of ``Segmenter``.
    """

    def __init__(
        self,
        model: Model,
        rules: Rules,
        words: Iterable[SavedEntry],
        dict_mode: str,
        ignore_case: bool,
        keep: Keep,
        tagger: WordTagger | None = None,
    ) -> None:
        self.model = under_rules(model, rules)
        self.constraints = Constraints(model.alphabet, rules)
        self.patterns = Patterns(keep, model.alphabet, rules)
        self.tagger = tagger
        tagger_names = () if tagger is None else tagger.tag_names
        self.dictionary = Dictionary(self.model, self.constraints, words, dict_mode, ignore_case, tagger_names)
        self._bare_model = model

    def add_words(self, words: UserDict, encoding: str | None = None, name: str = "user_dict") -> None:
        """Add a file or a list to the dictionary. ``name`` is what an error message calls the list."""
        self.dictionary.add(read_entries(words, encoding, name))
        with LOCK:  # These hold the dictionary as it was, so they are built again when they are next needed.
            vars(self).pop("cutter", None)
            vars(self).pop("search", None)

    def constrain(self, texts: Sequence[str]) -> Corpus:
        """Return the texts as a corpus in which only the gaps that are left to the model are open."""
        corpus, soft_cuts = self.constraints.with_soft_cuts(texts)
        if self.patterns.sources:
            self.patterns.constrain(texts, corpus)
        if self.dictionary.labels:
            self.dictionary.constrain(corpus, soft_cuts)
        elif soft_cuts is not None:
            corpus.cuts[soft_cuts & (corpus.cuts == OPEN)] = CUT
        return corpus

    def complete(self, corpus: Corpus) -> Corpus:
        """Fill in the open gaps of what ``constrain`` gave, and label the words if the model has labels."""
        decoded = self.model.decode_all(corpus)
        if decoded.labels is not None and self.dictionary.labels:
            self.dictionary.relabel(decoded)
        return decoded

    def decode(self, texts: Sequence[str]) -> Corpus:
        """Return the best segmentation of the texts, with labels if the model has them."""
        return self.complete(self.constrain(texts))

    def require_labels(self) -> None:
        """Refuse to tag with a model that has neither labels of its own nor a tagger."""
        if not self.dictionary.label_names:
            raise InputError("the model has no labels; give it a tagger with `cws tagger`, or train one with task=pos")

    def tagged(self, decoded: Corpus) -> Corpus:
        """Return what ``complete`` gave, with the labels of the tagger if there is one."""
        if self.tagger is None:
            return decoded
        labels = np.repeat(self._tags(self.tagger, decoded), np.diff(decoded.word_offsets()))
        return replace(decoded, labels=labels, label_names=tuple(self.dictionary.label_names))

    def tagged_words(self, texts: Sequence[str]) -> list[list[tuple[str, str]]]:
        """Return each word of each text with the name of its label."""
        corpus = self.constrain(texts)
        if self.tagger is None:
            decoded = self.complete(corpus)
            assert decoded.labels is not None
            labels = decoded.labels[decoded.cuts == CUT]
        else:
            decoded = corpus.with_cuts(self.model.cuts(corpus))
            labels = self._tags(self.tagger, decoded)
        # The sentences share this iterator, and each takes as many names from it as it has words.
        names = map(self.dictionary.label_names.__getitem__, labels.tolist())
        return [list(zip(words, names, strict=False)) for words in routines.words(decoded, decoded.cuts)]

    def quick_tags(self, text: str) -> list[tuple[str, str]] | None:
        """Return the ``tagged_words`` of one text with little overhead, or None if it needs the general way."""
        if self.tagger is None or self.dictionary.has_tags:
            return None
        words = self.cutter.cut(text)  # It declines any text that may be respelt.
        return None if words is None else self.tagger.tag_words(words, self.model.alphabet)

    def words(self, texts: Sequence[str]) -> list[list[str]]:
        """Return a list of words for each text."""
        found = self.cutter.cut_each(texts)
        if None not in found:
            return cast(list[list[str]], found)
        left = iter(self.words_in_general([text for text, words in zip(texts, found, strict=True) if words is None]))
        return [next(left) if words is None else words for words in found]

    def words_in_general(self, texts: Sequence[str]) -> list[list[str]]:
        """Return ``words`` by the way that serves every text and every model."""
        corpus = self.constrain(texts)
        return routines.words(corpus, self.model.cuts(corpus))

    def lines(self, texts: Sequence[str]) -> str:
        """Return one string with a line for each text, in which spaces separate the words."""
        corpus = self.constrain(texts)
        return routines.spell(corpus, self.model.cuts(corpus))

    @built_once
    def cutter(self) -> Cutter:
        """The quickest way to the words of short texts. Where it gives None, use ``words_in_general``."""
        return Cutter(self._bare_model, self.constraints, self.patterns, self.dictionary)

    @built_once
    def search(self) -> Search:
        """What looks inside words."""
        return Search(self.dictionary, self.constraints, self.model.alphabet)

    def terms(self, texts: Sequence[str]) -> list[list[str]]:
        """Return what ``Segmenter.terms`` gives for each text."""
        return list(map(self.search.terms, self.words(texts)))

    def boundary_probs(self, corpus: Corpus) -> np.ndarray:
        """Return the probability of a cut after each character of what ``constrain`` gave, ``[chars]``.

        It is exactly 0 or 1 at a gap that is not open.
        """
        return np.where(corpus.cuts == OPEN, self.model.boundary_probs_all(corpus), corpus.cuts)

    def nbest(self, text: str, k: int) -> list[tuple[list[str], float]]:
        """Return up to ``k`` segmentations of a text with their probabilities, best first."""
        length = len(self.constraints([text]).chars)
        if not length:
            return [([], 1.0)]
        k = min(k, 2 ** min(length - 1, 62))  # A text with n gaps has 2^n segmentations.
        self._require_nbest_fits(length, k)
        sentence = self.constrain([text])
        best, *others = self.model.nbest(sentence, k)
        if self.dictionary.labels:
            # The constraints keep a forbidden word out of the best path only, so drop the others that hold one.
            others = [path for path in others if not self.dictionary.forbids(sentence, path[0])]
        return [(sentence.with_cuts(cuts).words(), probability) for cuts, probability in (best, *others)]

    def spans_in(self, text: str, starts: np.ndarray, ends: np.ndarray) -> list[tuple[int, int]]:
        """Turn spans that count only the characters that are not whitespace into spans of the text itself."""
        positions = self.constraints.positions(text)
        return list(zip(positions[starts].tolist(), (positions[ends - 1] + 1).tolist(), strict=True))

    def span_arrays(self, texts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """Return the span of every word in its own text, ``[words, 2]``, and each text's number of words."""
        corpus = self.constrain(texts)
        return self.spans_of(texts, corpus.with_cuts(self.model.cuts(corpus)))

    def spans_of(self, texts: Sequence[str], decoded: Corpus) -> tuple[np.ndarray, np.ndarray]:
        """Return ``span_arrays`` for texts that have been decoded already."""
        edges = decoded.word_offsets()
        word_counts = np.diff(np.searchsorted(edges, decoded.offsets))
        spans = np.column_stack([edges[:-1], edges[1:]])
        text_offsets = running_offsets(np.fromiter(map(len, texts), np.int64, len(texts)))
        has_whitespace = text_offsets[-1] > len(decoded.chars)
        if has_whitespace:  # No word holds any, so both its ends move by the same distance.
            spans += (self.constraints.positions("".join(texts))[edges[:-1]] - edges[:-1])[:, None]
        spans -= np.repeat(text_offsets[:-1], word_counts)[:, None]
        return spans, word_counts

    def _tags(self, tagger: WordTagger, decoded: Corpus) -> np.ndarray:
        """Return the label of each word, ``[words]``: that of its entry in the dictionary, or else the tagger's."""
        tags = tagger.tag(self.dictionary.spelling.usual(decoded), self.model.alphabet)
        listed = self.dictionary.word_labels(decoded)
        return tags if listed is None else np.where(listed >= 0, listed, tags)

    def _require_nbest_fits(self, length: int, k: int) -> None:
        """Refuse a search for the ``k`` best paths that would take too much time or memory."""
        # With very many tags, the time for a character grows faster than its memory.
        cost = self.model.width * max(1, len(self.model.scheme) // 128)
        max_length = min(self.model.longest, MAX_NBEST // cost)
        if length > max_length:
            raise InputError(
                f"the text has {length:,} characters and nbest's limit is {max_length:,}; use cws.sentences"
            )
        max_k = min(MAX_K, MAX_NBEST // (length * cost))
        if k > max_k:
            raise InputError(f"k is over the limit, which is {max_k:,} for this model and a text of this length")
