"""Strings in, words out."""

import operator
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.errors import InputError, require_text
from cws.runtime import store
from cws.runtime.constraints import Constraints, Rules
from cws.runtime.dictionary import Dictionary
from cws.runtime.engine import routines
from cws.runtime.entries import UserDict, read_entries
from cws.runtime.kana import ComposingKana
from cws.runtime.models.base import Model
from cws.runtime.models.devices import move_networks
from cws.runtime.names import find_model
from cws.runtime.patterns import Keep, Patterns
from cws.runtime.search import InnerWords
from cws.runtime.threads import in_chunks
from cws.text.codes import CUT
from cws.trust import Trust

MAX_K = 100_000
MAX_NBEST = 40_000_000  # k times the characters of the text times the cost of a character

Result = TypeVar("Result")


class Segmenter:
    """Segments text with a trained model. Make one with ``cws.load``.

    Every character of the input is whitespace or in exactly one word. One object may serve many threads, and pickles.
    """

    def __init__(
        self,
        model: Model,
        rules: Rules,
        words: Iterable[Sequence] = (),
        threads: int | None = None,
        dict_mode: str = "force",
        ignore_case: bool = False,
        keep: Keep = (),
    ) -> None:
        if threads is not None and threads < 1:
            raise InputError(f"threads must be at least 1, not {threads}")
        self._stored, self._rules, self._threads = model, rules, threads
        self._model = model = ComposingKana(model) if rules.kana else model
        self._constraints = Constraints(model.alphabet, rules)
        self._patterns = Patterns(keep, model.alphabet, rules)
        self._dictionary = Dictionary(model, words, dict_mode, ignore_case)
        self._inner_words = InnerWords(model, self._dictionary)

    def cut(self, text: str) -> list[str]:
        """The words of a text."""
        return self._words(_one(text))[0]

    def cut_batch(self, texts: Iterable[str]) -> list[list[str]]:
        """``cut`` of each text, several times as fast as a loop."""
        return list(chain.from_iterable(self._in_chunks(self._words, texts, "cut")))

    def cut_for_search(self, text: str) -> list[tuple[str, int, int]]:
        """``(word, start, end)`` for each word and each known word inside it, by start and then longest first."""
        return self._searched(_one(text))[0]

    def spans(self, text: str) -> list[tuple[int, int]]:
        """For each word of ``cut``, ``(start, end)`` such that ``text[start:end]`` is the word."""
        edges = self._decode(_one(text)).word_offsets()
        return self._spans(text, edges[:-1], edges[1:])

    def spans_batch(self, texts: Iterable[str]) -> tuple[np.ndarray, np.ndarray]:
        """``spans`` of each text, with no Python object for a word.

        Returns:
            Int64 ``spans``, ``[words, 2]``, and ``offsets``: text ``i`` has ``spans[offsets[i]:offsets[i + 1]]``.
        """
        nothing = np.empty((0, 2), np.int64), np.empty(0, np.int64)
        spans, counts = map(
            np.concatenate, zip(nothing, *self._in_chunks(self._span_arrays, texts, "spans"), strict=True)
        )
        return spans, running_offsets(counts)

    def tag(self, text: str) -> list[tuple[str, str]]:
        """Each word with its part of speech, or each entity with its type and any other character with ``O``."""
        decoded = self._decode(_one(text))
        if decoded.labels is None:
            raise InputError("the model has no labels; train one with task=pos, or on a BIO corpus")
        labels = decoded.labels[decoded.word_offsets()[:-1]].tolist()
        return [(word, decoded.label_names[label]) for word, label in zip(decoded.words(), labels, strict=True)]

    def boundary_probs(self, text: str) -> list[float]:
        """For each character but the last, the probability that a word ends after it; 1 on either side of a space."""
        found, probabilities = self._boundary_probs(self._constrain(_one(text))), np.ones(len(text))
        probabilities[self._constraints.places(text)] = found
        return probabilities[:-1].tolist()

    def nbest(self, text: str, k: int) -> list[tuple[list[str], float]]:
        """Up to ``k`` distinct segmentations with their probabilities, best first. The first is ``cut``'s."""
        length, k = len(self._constraints(_one(text)).chars), operator.index(k)
        if k < 1:
            raise InputError(f"k must be at least 1, not {k}")
        if not length:
            return [([], 1.0)]
        cost = self._model.width * max(1, len(self._model.scheme) // 128)  # many tags take more time than memory
        if length > (limit := min(self._model.longest, MAX_NBEST // cost)):
            raise InputError(f"the text has {length:,} characters and nbest's limit is {limit:,}; use cws.sentences")
        k = min(k, 2 ** min(length - 1, 62))
        if k > (limit := min(MAX_K, MAX_NBEST // (length * cost))):
            raise InputError(f"k is over the limit, which is {limit:,} for this model and a text of this length")
        sentence = self._constrain([text])
        found = self._model.nbest(sentence, k)
        if self._dictionary.labels:
            found[1:] = [each for each in found[1:] if not len(self._dictionary.breakable(sentence, each[0]))]
        return [(sentence.with_cuts(cuts).words(), probability) for cuts, probability in found]

    def add_words(self, words: UserDict) -> None:
        """Add to the user dictionary. An item is a word, ``(word, count, tag)`` or a file's ``Path``."""
        if isinstance(words, str):
            raise TypeError(f"add_words takes a list; give [{words!r:.60}] for a word, or a Path for a file")
        self._add(words, name="add_words")

    def __reduce__(self) -> tuple:
        return _unpickle, (*store.flatten(self._parts()), self._dictionary.words(), self._threads)

    def _add(self, words: UserDict, encoding: str | None = None, name: str = "user_dict") -> None:
        self._dictionary.add(read_entries(words, encoding, name), self._constraints)

    def _parts(self) -> dict[str, Any]:
        """The constructor's arguments, but for ``words`` and ``threads``. spaCy pipelines store them."""
        options = {"dict_mode": self._dictionary.mode, "ignore_case": self._dictionary.ignore_case}
        return {"model": self._stored, "rules": self._rules, **options, "keep": self._patterns.sources}

    def _constrain(self, texts: Sequence[str]) -> Corpus:
        corpus, apart = self._constraints.staged(texts)
        if self._patterns.sources:
            self._patterns.constrain(texts, corpus)
        if self._dictionary.labels or apart is not None:
            self._dictionary.constrain(corpus, apart)
        return corpus

    def _decode(self, texts: Sequence[str]) -> Corpus:
        return self._fill(self._constrain(texts))

    def _fill(self, corpus: Corpus) -> Corpus:
        decoded = self._model.decode_all(corpus)
        if decoded.labels is not None and self._dictionary.labels:
            self._dictionary.relabel(decoded)
        return decoded

    def _words(self, texts: Sequence[str]) -> list[list[str]]:
        corpus = self._constrain(texts)
        return routines.words(corpus, self._model.cuts(corpus))

    def _spelt(self, texts: Sequence[str]) -> str:
        """A line of spaced words for each text."""
        corpus = self._constrain(texts)
        return routines.spell(corpus, self._model.cuts(corpus))

    def _searched(self, texts: Sequence[str]) -> list[list[tuple[str, int, int]]]:
        """``cut_for_search`` of each text."""
        ruled = self._constraints(texts)
        spans = self._inner_words(ruled, self._decode(texts).word_offsets())
        parts = np.split(spans, np.searchsorted(spans[:, 0], ruled.offsets[1:-1]))
        return [
            [(text[start:end], start, end) for start, end in self._spans(text, *(part - first).T)]
            for text, part, first in zip(texts, parts, ruled.offsets, strict=False)
        ]

    def _boundary_probs(self, corpus: Corpus) -> np.ndarray:
        """A known gap is exactly 0 or 1."""
        return np.where(corpus.cuts <= 1, corpus.cuts, self._model.boundary_probs_all(corpus))

    def _spans(self, text: str, starts: np.ndarray, ends: np.ndarray) -> list[tuple[int, int]]:
        places = self._constraints.places(text)
        return list(zip(places[starts].tolist(), (places[ends - 1] + 1).tolist(), strict=True))

    def _span_arrays(self, texts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """The spans of all the words, and how many each text has."""
        corpus = self._constrain(texts)
        ends = np.flatnonzero(self._model.cuts(corpus) == CUT) + 1
        counts = np.diff(np.searchsorted(ends, corpus.offsets, "right"))
        starts, firsts = np.append(0, ends)[:-1], running_offsets(np.fromiter(map(len, texts), np.int64, len(texts)))
        if firsts[-1] > len(corpus.chars):
            places = self._constraints.places("".join(texts))
            starts, ends = places[starts], places[ends - 1] + 1
        shifts = np.repeat(firsts[:-1], counts)
        return np.stack([starts - shifts, ends - shifts], axis=1), counts

    def _in_chunks(self, work: Callable[[Sequence[str]], Result], texts: Iterable[str], name: str) -> list[Result]:
        if isinstance(texts, str | bytes):
            raise TypeError(f"{name}_batch takes a list of texts; use {name} for one")
        listed = list(texts)
        try:
            return list(in_chunks(work, [listed], self._threads))
        except TypeError:
            require_text(listed, batch=True)
            raise


def load(
    path: str | os.PathLike[str],
    user_dict: UserDict | None = None,
    *,
    dict_mode: str = "force",
    ignore_case: bool = False,
    keep: Keep | None = None,
    standard: str | None = None,
    urls: bool | None = None,
    numbers: bool | None = None,
    latin: bool | None = None,
    codes: bool | None = None,
    signs: bool | None = None,
    alphabets: bool | None = None,
    kana: bool | None = None,
    threads: int | None = None,
    encoding: str | None = None,
    trust: Trust = (),
    device: str | None = None,
) -> Segmenter:
    """Open the model of any method.

    Args:
        path: A run's ``model`` folder or the run's own; else ``zh``, ``ja`` or ``th``, or ``hf://owner/name``.
        user_dict: Words to keep whole: the path of a file, or a list of words, ``(word, count, tag)`` and ``Path``s.
            A count of 0 breaks its word instead.
        dict_mode: With ``"prefer"``, an entry gives way where the model is sure that it starts or ends inside a word.
        ignore_case: Whether entries match in any letter case.
        keep: Regular expressions whose matches are words.
        standard: Which of a coupled model's standards to segment in.
        urls, numbers, latin: Whether URLs and e-mail addresses, numbers, and runs of Latin letters are never cut. By
            default each is as the training corpus had it.
        codes, signs, alphabets, kana: The rules for everyday text, which the ready models have on.
        threads: For ``cut_batch`` and ``spans_batch``; by default the cores, up to four.
        encoding: Of the ``user_dict`` file; by default detected.
        trust: The names of the outside code that the model may import, such as ``["mine.CNN"]``.
        device: Where a neural encoder runs, such as ``"cuda"``; by default the CPU, where all else always does.
    """
    model, rules = read_model(path, trust)
    if device is not None:
        move_networks(model, device)
    switches = {"urls": urls, "numbers": numbers, "latin": latin}
    switches |= {"codes": codes, "signs": signs, "alphabets": alphabets, "kana": kana}
    rules = replace(rules, **{name: bool(on) for name, on in switches.items() if on is not None})
    model = model if standard is None else model.in_standard(standard)
    segmenter = Segmenter(model, rules, (), threads, dict_mode, ignore_case, () if keep is None else keep)
    if user_dict is not None:
        segmenter._add(user_dict, encoding)
    return segmenter


def read_model(path: str | os.PathLike[str], trust: Trust = ()) -> tuple[Model, Rules]:
    """The two parts of a model folder."""
    parts = store.read(find_model(path), trust)
    if not isinstance(parts.get("model"), Model) or not isinstance(parts.get("rules"), Rules):
        raise InputError(f"{path}: holds a method's working data, not a model")
    return parts["model"], parts["rules"]


def _unpickle(tree: dict, arrays: dict[str, np.ndarray], words: list, threads: int | None) -> Segmenter:
    return Segmenter(**store.rebuild(tree, arrays), words=words, threads=threads)


def _one(text: str) -> list[str]:
    if not isinstance(text, str):
        require_text([text], batch=False)
    return [text]
