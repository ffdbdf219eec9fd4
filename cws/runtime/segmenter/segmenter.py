"""The ``Segmenter``, which is what ``cws.load`` returns."""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from cws.corpus.corpus import running_offsets
from cws.errors import InputError, require_text
from cws.runtime import store
from cws.runtime.constraints import Rules
from cws.runtime.models.base import Model
from cws.runtime.segmenter.decoder import Decoder
from cws.runtime.segmenter.dictionary import SavedEntry
from cws.runtime.segmenter.entries import UserDict
from cws.runtime.segmenter.patterns import Keep
from cws.runtime.segmenter.threads import in_chunks
from cws.runtime.tagging import WordTagger

Result = TypeVar("Result")


class Segmenter:
    """Segments text with a trained model. Make one with ``cws.load``, which describes the arguments.

    Every character of a text is either whitespace or in exactly one word. One segmenter may serve many threads, and it
    can be pickled together with its dictionary and options.

    Attributes:
        decoder: Does the work, on texts that have been checked here.
        threads: How many threads a batch is shared among, or None for the default.

    Example:
        >>> import cws
        >>> segmenter = cws.load("runs/a/model")
        >>> segmenter.cut("我们明天去图书馆。")
        ['我们', '明天', '去', '图书馆', '。']
    """

    def __init__(
        self,
        model: Model,
        rules: Rules,
        words: Iterable[SavedEntry] = (),
        threads: int | None = None,
        dict_mode: str = "force",
        ignore_case: bool = False,
        keep: Keep = (),
        tagger: WordTagger | None = None,
    ) -> None:
        if threads is not None and threads < 1:
            raise InputError(f"threads must be at least 1, not {threads}")
        self._model = model
        self._rules = rules
        self.threads = threads
        self.decoder = Decoder(model, rules, words, dict_mode, ignore_case, keep, tagger)

    @property
    def model(self) -> Model:
        """The trained model, without the rules and the dictionary."""
        return self._model

    @property
    def rules(self) -> Rules:
        """The rules in force: the model's own, with any that ``cws.load`` turned on or off."""
        return self._rules

    def cut(self, text: str) -> list[str]:
        """Return the words of a text. Whitespace is left out.

        Example:
            >>> import cws
            >>> segmenter = cws.load("runs/a/model")
            >>> segmenter.cut("我们 去图书馆")
            ['我们', '去', '图书馆']
        """
        words = self.decoder.cutter.cut(text)
        return self.decoder.words_in_general(_batch_of_one(text))[0] if words is None else words

    def cut_batch(self, texts: Iterable[str]) -> list[list[str]]:
        """Return the words of each text. The work is shared among threads.

        Example:
            >>> import cws
            >>> segmenter = cws.load("runs/a/model")
            >>> segmenter.cut_batch(["去图书馆", "", "我们明天去"])
            [['去', '图书馆'], [], ['我们', '明天', '去']]
        """
        return list(chain.from_iterable(self._in_chunks(self.decoder.words, texts, "cut")))

    def cut_for_search(self, text: str) -> list[tuple[str, int, int]]:
        """Return ``(word, start, end)`` for each word and for each known word inside it, as a search index needs.

        The results are in order of their starts, and the longer of two with the same start comes first.

        Example:
            >>> import cws
            >>> segmenter = cws.load("runs/a/model")
            >>> segmenter.add_words(["云杉茶", "云杉"])
            >>> segmenter.cut_for_search("喜欢云杉茶")
            [('喜欢', 0, 2), ('云杉茶', 2, 5), ('云杉', 2, 4)]
        """
        return self.decoder.search.located(text, self.cut(text))

    def terms(self, text: str) -> list[str]:
        """Return what a search index should hold for a text. Pass each query through this too.

        The terms are the words of ``cut_for_search``, each Han character, and the parts of dates and codes. They are in
        lower case and of the usual width, and punctuation is left out. Terms may repeat, as their counts matter.

        Example:
            >>> import cws
            >>> segmenter = cws.load("runs/a/model")
            >>> segmenter.terms("2023年，GPT-4。")
            ['2023年', '2023', '年', 'gpt-4', 'gpt', '4']
        """
        return self.decoder.search.terms(self.cut(text))

    def terms_batch(self, texts: Iterable[str]) -> list[list[str]]:
        """Return the ``terms`` of each text.

        Example:
            >>> import cws
            >>> segmenter = cws.load("runs/a/model")
            >>> segmenter.terms_batch(["图书馆。", "ＡＩ"])
            [['图书馆', '图', '书', '馆'], ['ai']]
        """
        return list(chain.from_iterable(self._in_chunks(self.decoder.terms, texts, "terms")))

    def spans(self, text: str) -> list[tuple[int, int]]:
        """Return ``(start, end)`` for each word of ``cut``, such that ``text[start:end]`` is the word.

        Offsets count code points, as the indices of a Python string do.

        Example:
            >>> import cws
            >>> segmenter = cws.load("runs/a/model")
            >>> segmenter.spans("我们 去图书馆")
            [(0, 2), (3, 4), (4, 7)]
        """
        edges = self.decoder.decode(_batch_of_one(text)).word_offsets()
        return self.decoder.spans_in(text, edges[:-1], edges[1:])

    def spans_batch(self, texts: Iterable[str]) -> tuple[np.ndarray, np.ndarray]:
        """Return the ``spans`` of all the texts in one array, without making a Python object for each word.

        Returns:
            ``spans``, ``[words, 2]``, and ``offsets``, ``[texts + 1]``, both int64. The words of text ``i`` are at
            ``spans[offsets[i]:offsets[i + 1]]``.

        Example:
            >>> import cws
            >>> segmenter = cws.load("runs/a/model")
            >>> spans, offsets = segmenter.spans_batch(["去图书馆", "我们"])
            >>> spans.tolist(), offsets.tolist()
            ([[0, 1], [1, 4], [0, 2]], [0, 2, 3])
        """
        spans = [np.empty((0, 2), np.int64)]  # An empty batch has no chunk.
        word_counts = [np.empty(0, np.int64)]
        for chunk_spans, chunk_counts in self._in_chunks(self.decoder.span_arrays, texts, "spans"):
            spans.append(chunk_spans)
            word_counts.append(chunk_counts)
        return np.concatenate(spans), running_offsets(np.concatenate(word_counts))

    def tag(self, text: str) -> list[tuple[str, str]]:
        """Return each word of ``cut`` with its part of speech. A tag in the user dictionary wins over the model's.

        A model of entities gives each entity with its type, and every other character with ``O``.

        Example:
            >>> import cws
            >>> segmenter = cws.load("runs/a/model")
            >>> segmenter.tag("我们去图书馆")
            [('我们', 'r'), ('去', 'v'), ('图书馆', 'n')]
        """
        texts = _batch_of_one(text)
        self.decoder.require_labels()
        return self.decoder.quick_tags(text) or self.decoder.tagged_words(texts)[0]

    def tag_batch(self, texts: Iterable[str]) -> list[list[tuple[str, str]]]:
        """Return the result of ``tag`` for each text.

        Example:
            >>> import cws
            >>> segmenter = cws.load("runs/a/model")
            >>> segmenter.tag_batch(["去图书馆", "我们"])
            [[('去', 'v'), ('图书馆', 'n')], [('我们', 'r')]]
        """
        self.decoder.require_labels()
        return list(chain.from_iterable(self._in_chunks(self.decoder.tagged_words, texts, "tag")))

    def boundary_probs(self, text: str) -> list[float]:
        """Return the probability that a word ends after each character but the last. It is 1 beside whitespace.

        Example:
            >>> import cws
            >>> segmenter = cws.load("runs/a/model")
            >>> [round(probability, 1) for probability in segmenter.boundary_probs("他喜欢云杉茶")]
            [1.0, 0.0, 1.0, 0.4, 1.0]
        """
        corpus = self.decoder.constrain(_batch_of_one(text))
        probabilities = np.ones(len(text))
        probabilities[self.decoder.constraints.positions(text)] = self.decoder.boundary_probs(corpus)
        return probabilities[:-1].tolist()

    def nbest(self, text: str, k: int) -> list[tuple[list[str], float]]:
        """Return up to ``k`` distinct segmentations with their probabilities. The first is that of ``cut``.

        If the model has labels or two standards, many tag paths give the same segmentation. Its probability is then
        that of the best of those paths, and not their sum.

        Example:
            >>> import cws
            >>> segmenter = cws.load("runs/a/model")
            >>> for words, probability in segmenter.nbest("他喜欢云杉茶", 2):
            ...     print(words, round(probability, 2))
            ['他', '喜欢', '云杉', '茶'] 0.63
            ['他', '喜欢', '云', '杉', '茶'] 0.32
        """
        require_text([text], batch=False)
        k = operator.index(k)
        if k < 1:
            raise InputError(f"k must be at least 1, not {k}")
        return self.decoder.nbest(text, k)

    def add_words(self, words: UserDict) -> None:
        """Add to the user dictionary.

        Args:
            words: A dict of counts, or a list of words, ``(word, count, tag)`` tuples and ``Path`` objects of files.

        Example:
            >>> import cws
            >>> segmenter = cws.load("runs/a/model")
            >>> segmenter.add_words([("云杉茶", 1, "n"), ("图书馆", 0)])  # A count of 0 breaks a word up.
            >>> segmenter.cut("他喜欢云杉茶")
            ['他', '喜欢', '云杉茶']
            >>> "图书馆" in segmenter.cut("去图书馆")
            False
        """
        if isinstance(words, str):
            raise TypeError(f"add_words takes a list; give [{words!r:.60}] for a word, or a Path for a file")
        self.decoder.add_words(words, name="add_words")

    def arguments(self) -> dict[str, Any]:
        """Return the constructor's arguments for a copy of this segmenter, in a form that ``store.save`` takes."""
        dictionary = self.decoder.dictionary
        tagger = {} if self.decoder.tagger is None else {"tagger": self.decoder.tagger}
        return tagger | {
            "model": self._model,
            "rules": self._rules,
            "dict_mode": dictionary.mode,
            "ignore_case": dictionary.ignore_case,
            "keep": self.decoder.patterns.sources,
            "words": dictionary.words(),
            "threads": self.threads,
        }

    def __reduce__(self) -> tuple:
        """Pickle the stored form, which holds no look-up tables, and so is the same before and after use."""
        arguments = self.arguments()
        words = arguments.pop("words")  # A large dictionary would be slow to flatten, and is plain data already.
        threads = arguments.pop("threads")
        tree, arrays = store.flatten(arguments)
        return _unpickle, (tree, arrays, words, threads)

    def _in_chunks(self, work: Callable[[Sequence[str]], Result], texts: Iterable[str], name: str) -> list[Result]:
        """Return the result of ``work`` for each chunk of a batch. ``name`` is the method for a single text."""
        if isinstance(texts, str | bytes):
            raise TypeError(f"{name}_batch takes a list of texts; use {name} for one")
        if isinstance(texts, Mapping) or hasattr(texts, "columns"):  # A loop over either gives names, and not texts.
            raise TypeError(f"{name}_batch takes a list of texts, not a {type(texts).__name__}; give one column")
        batch = list(texts)
        try:
            return list(in_chunks(work, [batch], self.threads))
        except TypeError:
            require_text(batch, batch=True)  # The types are checked only after a failure, which spares a good batch.
            raise


def _unpickle(tree: dict, arrays: dict[str, np.ndarray], words: list[SavedEntry], threads: int | None) -> Segmenter:
    return Segmenter(**store.rebuild(tree, arrays), words=words, threads=threads)


def _batch_of_one(text: str) -> list[str]:
    if not isinstance(text, str):
        require_text([text], batch=False)
    return [text]
