"""Strings in, words out."""

import operator
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

import numpy as np

from cws.corpus.corpus import Corpus
from cws.errors import InputError
from cws.features.lexicon import WordList
from cws.runtime import store
from cws.runtime.bies import spell
from cws.runtime.constraints import Constraints, Rules
from cws.runtime.devices import move_networks
from cws.runtime.dictionary import UserDict, keep_words, user_words
from cws.runtime.model import CHUNK, Model
from cws.runtime.names import find_model
from cws.text.codes import to_text
from cws.trust import Trust

MAX_NBEST = 10**8  # k times the characters of the text

Result = TypeVar("Result")


class Segmenter:
    """Segments text with a trained model. Make one with ``cws.load``.

    Every character of the input is whitespace or in exactly one word. One object may serve many threads, and pickles.
    """

    def __init__(self, model: Model, rules: Rules, words: Sequence[str] = (), threads: int | None = None) -> None:
        if threads is not None and threads < 1:
            raise InputError(f"threads must be at least 1, not {threads}")
        self._model, self._rules, self._words, self._threads = model, rules, list(words), threads
        self._constraints = Constraints(model.alphabet, rules)
        self._listed = WordList.of(words, model.alphabet) if words else None

    def cut(self, text: str) -> list[str]:
        """The words of a text."""
        return self._spelt([text]).split()

    def cut_batch(self, texts: Iterable[str]) -> list[list[str]]:
        """``cut`` of each text, several times as fast as a loop."""
        if isinstance(texts, str):
            raise TypeError("cut_batch takes a list of texts; use cut for one")
        words: list[list[str]] = []
        for lines in self._map(self._spelt, [list(texts)]):
            words += map(str.split, lines[:-1].split("\n"))
        return words

    def spans(self, text: str) -> list[tuple[int, int]]:
        """For each word of ``cut``, ``(start, end)`` such that ``text[start:end]`` is the word."""
        return self._spans(text, self._decode([text]).word_offsets())

    def tag(self, text: str) -> list[tuple[str, str]]:
        """Each word with its part of speech, or each entity with its type and any other character with ``O``."""
        decoded = self._decode([text])
        if decoded.labels is None:
            raise InputError("the model has no labels; train one with task=pos, or on a BIO corpus")
        labels = decoded.labels[decoded.word_offsets()[:-1]].tolist()
        return [(word, decoded.label_names[label]) for word, label in zip(decoded.words(), labels, strict=True)]

    def boundary_probs(self, text: str) -> list[float]:
        """For each character but the last, the probability that a word ends after it; 1 on either side of a space."""
        probabilities = np.ones(len(text))
        probabilities[self._constraints.places(text)] = self._boundary_probs(self._constrain([text]))
        return probabilities[:-1].tolist()

    def nbest(self, text: str, k: int) -> list[tuple[list[str], float]]:
        """Up to ``k`` distinct segmentations with their probabilities, best first. The first is ``cut``'s."""
        sentence, k = self._constrain([text]), operator.index(k)
        if k < 1:
            raise InputError(f"k must be at least 1, not {k}")
        if not len(sentence.chars):
            return [([], 1.0)]
        k = min(k, 2 ** min(len(sentence.chars) - 1, 62))
        if k * len(sentence.chars) > MAX_NBEST:
            raise InputError(f"k times the length of the text is over the limit of {MAX_NBEST:,}; ask for fewer")
        return [(sentence.with_cuts(cuts).words(), probability) for cuts, probability in self._model.nbest(sentence, k)]

    def __reduce__(self) -> tuple:
        return _unpickle, (*store.flatten({"model": self._model, "rules": self._rules}), self._words, self._threads)

    def _constrain(self, texts: Sequence[str]) -> Corpus:
        corpus, alphabet = self._constraints(texts), self._model.alphabet
        if self._listed:
            keep_words(self._listed.find(corpus, alphabet), corpus.chars, alphabet.clusters, corpus.cuts)
        return corpus

    def _decode(self, texts: Sequence[str]) -> Corpus:
        return self._model.decode(self._constrain(texts))

    def _spelt(self, texts: Sequence[str]) -> str:
        """A line of spaced words for each text."""
        decoded = self._model.decode(self._constrain(texts))
        return to_text(spell(decoded.chars, decoded.offsets, decoded.cuts))

    def _boundary_probs(self, corpus: Corpus) -> np.ndarray:
        """A known gap is exactly 0 or 1."""
        return np.where(corpus.cuts <= 1, corpus.cuts, self._model.boundary_probs(corpus))

    def _spans(self, text: str, word_offsets: np.ndarray) -> list[tuple[int, int]]:
        places = self._constraints.places(text)
        return list(zip(places[word_offsets[:-1]].tolist(), (places[word_offsets[1:] - 1] + 1).tolist(), strict=True))

    def _map(self, work: Callable[[Sequence[str]], Result], batches: Iterable[list[str]]) -> Iterator[Result]:
        """``work`` on consecutive chunks of the texts, in order. A batch is finished before the next is asked for."""
        threads = self._threads or min(_cores(), 4)  # past a few, making Python's strings is all that is left
        for texts in batches:
            chunks = _chunks(texts)
            if threads == 1 or len(chunks) < 2:
                yield from map(work, chunks)
                continue
            with ThreadPoolExecutor(threads) as pool:
                waiting: deque[Future[Result]] = deque()
                for chunk in chunks:
                    waiting.append(pool.submit(work, chunk))
                    if len(waiting) > 2 * threads:
                        yield waiting.popleft().result()
                yield from (future.result() for future in waiting)


def load(
    path: str | os.PathLike[str],
    user_dict: UserDict | None = None,
    *,
    standard: str | None = None,
    urls: bool | None = None,
    numbers: bool | None = None,
    latin: bool | None = None,
    threads: int | None = None,
    encoding: str | None = None,
    trust: Trust = (),
    device: str | None = None,
) -> Segmenter:
    """Open the model of any method.

    Args:
        path: A run's ``model`` folder, or the run's own.
        user_dict: Words to keep whole: a list, or the path of a file with one a line.
        standard: Which of a coupled model's standards to segment in.
        urls, numbers, latin: Whether URLs and e-mail addresses, numbers, and runs of Latin letters are never cut. By
            default each is as the training corpus had it.
        threads: For ``cut_batch``; by default the cores, up to four.
        encoding: Of the ``user_dict`` file; by default detected.
        trust: The names of the outside code that the model may import, such as ``["mine.CNN"]``.
        device: Where a neural encoder runs, such as ``"cuda"``; by default the CPU, where all else always does.
    """
    model, rules = read_model(path, trust)
    if device is not None:
        move_networks(model, device)
    switches = {"urls": urls, "numbers": numbers, "latin": latin}
    rules = replace(rules, **{name: bool(on) for name, on in switches.items() if on is not None})
    model = model if standard is None else model.in_standard(standard)
    return Segmenter(model, rules, user_words(user_dict, encoding), threads)


def read_model(path: str | os.PathLike[str], trust: Trust = ()) -> tuple[Model, Rules]:
    """The two parts of a model folder."""
    parts = store.read(find_model(path), trust)
    if not isinstance(parts.get("model"), Model):
        raise InputError(f"{path}: holds a method's working data, not a model")
    return parts["model"], parts["rules"]


def _unpickle(tree: dict, arrays: dict[str, np.ndarray], words: list[str], threads: int | None) -> Segmenter:
    return Segmenter(**store.rebuild(tree, arrays), words=words, threads=threads)


def _chunks(texts: list[str]) -> list[list[str]]:
    ends = np.cumsum(np.fromiter(map(len, texts), np.int64, len(texts)) + 1) // CHUNK
    firsts = [0, *(np.flatnonzero(np.diff(ends)) + 1).tolist(), len(texts)]
    return [texts[first:last] for first, last in pairwise(firsts) if last > first]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
