"""Find the known words inside words, for a search index.

The C extension looks inside nearly every word itself, and ``searcher.c`` says which it leaves to the code here. What a
word holds does not depend on its sentence, so each word that comes here is looked into once, and then remembered.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from operator import iadd
from typing import Generic, TypeVar

from cws.corpus.corpus import Corpus
from cws.runtime.constraints import Constraints
from cws.runtime.engine import native
from cws.runtime.segmenter.dictionary import Dictionary
from cws.runtime.segmenter.edges import FREE, LOOSE
from cws.runtime.segmenter.tables import dictionary_tables, rule_tables
from cws.runtime.segmenter.terms import HAN, LONGEST_WORD, Span, in_order, word_terms
from cws.text.alphabet import Alphabet

_LONGEST_LISTED = 16  # The most characters in an inner word from a list.
_LONGEST_GUESSED = 4  # The most characters in an inner word that the model guesses.
_REMEMBERED_CHARS = 1 << 17  # When the remembered words have more characters than this, they are all forgotten.
_ALL_HAN = re.compile(f"[{HAN}]+")

InnerWords = tuple[tuple[str, int], ...]  # Each word inside another, with its start in that.
Result = TypeVar("Result")


class Search:
    """Finds the words of the user's dictionary, and those that the model knows, inside longer words.

    It keeps the dictionary as that stood when it was made.
    """

    def __init__(self, dictionary: Dictionary, constraints: Constraints, alphabet: Alphabet) -> None:
        self._entries = dictionary.compiled
        self._known = dictionary.known
        self._edges = dictionary.edges
        self._spelling = dictionary.spelling
        self._constraints = constraints
        self._inner_words = _Remembered(self._find_inner_words)
        self._word_terms = _Remembered(self._find_terms)
        self._searcher = None
        if native.extension is not None:
            tables = rule_tables(constraints, alphabet), dictionary_tables(dictionary, self._entries)
            lists = tuple(trie.slots for trie in self._known.tries)
            self._searcher = native.extension.Searcher(*tables, alphabet.fold, lists)

    def located(self, text: str, words: Sequence[str], position: int = 0) -> list[tuple[str, int, int]]:
        """Return each of a text's words from ``position`` on, and then each word inside it, with its start and end."""
        if self._searcher is not None:
            return self._searcher.located(text, tuple(words), position, self._inner_words.results, self._inner_words)
        found = []
        for word, inner_words in zip(words, self._inner_words(words), strict=True):
            start = text.find(word, position)  # Only whitespace can stand between two words.
            found += [(part, start + offset, start + offset + len(part)) for part, offset in ((word, 0), *inner_words)]
            position = start + len(word)
        return found

    def terms(self, words: Sequence[str]) -> list[str]:
        """Return the terms of some words, in order."""
        if self._searcher is not None:
            return self._searcher.terms(tuple(words), self._word_terms.results, self._word_terms)
        return reduce(iadd, self._word_terms(words), [])

    def _find_terms(self, words: list[str]) -> list[tuple[str, ...]]:
        usual = list(map(self._spelling.of_string, words))
        return list(map(word_terms, usual, self._spans_in_usual(usual)))

    def _find_inner_words(self, words: list[str]) -> list[InnerWords]:
        """Return the words inside each of some words, by start and then longest first."""
        usual = list(map(self._spelling.of_string, words))
        results = []
        for word, usual_word, spans in zip(words, usual, self._spans_in_usual(usual), strict=True):
            if spans and usual_word != word:
                kept = self._spelling(Corpus.from_words([[word]])).kept
                assert kept is not None
                typed_edges = [0, *(kept + 1).tolist()]
                spans = {(typed_edges[start], typed_edges[end]) for start, end in spans}
            results.append(tuple([(word[start:end], start) for start, end in in_order(spans)]))
        return results

    def _spans_in_usual(self, words: list[str]) -> list[set[Span]]:
        """Return the spans of the inner words of some words, which are in their usual spelling."""
        found: list[set[Span]] = [set() for _ in words]
        guesses: list[tuple[int, Span]] = []  # Each is the number of a word, and a span to ask the model about.
        for number, word in enumerate(words):
            if self._searcher is not None and (spans := self._searcher.spans(word)) is not None:
                found[number] = spans
            elif 2 < len(word) <= LONGEST_WORD and not (word.isascii() and word.isalnum()):
                found[number], to_guess = self._candidates(word)
                guesses += [(number, span) for span in to_guess]
        answers = self._known.guessed([words[number][start:end] for number, (start, end) in guesses])
        for (number, span), is_word in zip(guesses, answers, strict=True):
            if is_word:
                found[number].add(span)
        return found

    def _candidates(self, word: str) -> tuple[set[Span], set[Span]]:
        """Return the spans of the listed words inside a word, and of the strings that the model must guess at."""
        size = len(word)
        entries = self._entries.kept.spans_in(word, _LONGEST_LISTED)
        listed = self._known.listed(word, _LONGEST_LISTED).keys() | entries.keys()
        to_guess = set()
        if not self._known.has_lists:
            lengths = range(2, _LONGEST_GUESSED + 1)
            to_guess = {(start, start + length) for length in lengths for start in range(size - length + 1)}
        allowed = {(start, end) for start, end in listed | to_guess if 1 < end - start < size}
        if allowed:
            allowed -= self._entries.forbidden.matcher.spans_in(word, _LONGEST_LISTED).keys()
        if allowed and not _ALL_HAN.fullmatch(word):  # No rule speaks of a gap between two Han characters.
            edges = [FREE, *self._edges(self._constraints([word])).tolist()]
            allowed = {
                (start, end)
                for start, end in allowed
                if {edges[start], edges[end]} <= ({FREE, LOOSE} if entries.get((start, end)) else {FREE})
            }
        return allowed & listed, allowed - listed


class _Remembered(Generic[Result]):
    """Applies a function of a list of words, but only to the words that it has not met lately.

    Example:
        >>> lengths = _Remembered(lambda words: print(words) or list(map(len, words)))
        >>> lengths(["a", "bc", "a"]), lengths(["bc", "def"])
        ['a', 'bc']
        ['def']
        ((1, 2, 1), (2, 3))
    """

    def __init__(self, work: Callable[[list[str]], Iterable[Result]]) -> None:
        self._work = work
        self.results: dict[str, Result] = {}
        self._chars = 0

    def __call__(self, words: Sequence[str]) -> tuple[Result, ...]:
        results = self.results
        new_words = [word for word in dict.fromkeys(words) if word not in results]
        if new_words:
            results.update(zip(new_words, self._work(new_words), strict=True))
        self._chars += sum(map(len, new_words))
        if self._chars > _REMEMBERED_CHARS:
            self.results = {}  # The old map is left whole, because other threads may be reading it.
            self._chars = 0
        return tuple(map(results.__getitem__, words))
