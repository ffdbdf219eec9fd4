"""Data as callers give it: paths, or sentences in memory."""

import os
import re
import tempfile
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.errors import InputError

Text = str | os.PathLike[str] | Corpus | Iterable[Any]  # a file, or sentences

_LIKE_A_PATH = re.compile(r"[.~]{0,2}[/\\].*|.*\.[A-Za-z]\w{0,6}|[\w./\\-]*[/\\][\w./\\-]*", re.ASCII)


def one_text(key: str, value: Text | None) -> Any:
    """A path or a corpus; None for nothing. Lines go to a temporary file, so that they are read as any file is."""
    if value is None or isinstance(value, Corpus):
        return value
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    sentences = list(value)
    if not sentences:
        return None
    if not all(isinstance(each, str | os.PathLike) for each in sentences):
        if key in ("raw", "partial", "predict"):
            raise InputError(f"data.{key}: give each sentence as a string")
        return _tokenised(key, sentences)
    if _are_paths(sentences):
        if len(sentences) > 1:
            raise InputError(f"data.{key} takes one file; join your files into one")
        return os.fspath(sentences[0])
    path = Path(tempfile.mkdtemp(dir=_scratch().name), f"data.{key}")
    path.write_text("".join(" ".join(each.splitlines()) + "\n" for each in sentences), "utf-8", "surrogatepass")
    return str(path)


def several_texts(key: str, value: Text | None) -> list[Any]:
    """``one_text`` of each item of a list of files or corpora. A list of sentences is one corpus."""
    if value is None or isinstance(value, str | os.PathLike | Corpus):
        return [] if value is None else [one_text(key, value)]
    items = list(value)
    several = _are_paths(items) or any(_holds_sentences(key, each) for each in items)
    texts = [one_text(key, each) for each in (items if several else [items])]
    return [each for each in texts if each is not None]


def word_lists(key: str, value: Any) -> list[Any]:
    """Paths, and words with their counts. A list of words is one word list."""
    if value is None or isinstance(value, str | os.PathLike):
        return [] if value is None else [os.fspath(value)]
    items = list(value)
    if not isinstance(value, Mapping) and (_are_paths(items) or not all(isinstance(each, str) for each in items)):
        if wrong := [each for each in items if not isinstance(each, Iterable | os.PathLike)]:
            raise InputError(f"data.{key}: {wrong[0]!r} is not a word or a path")
        return [listed for each in items for listed in word_lists(key, each)]
    for word in items:
        if not isinstance(word, str) or word.split() != [word]:
            raise InputError(f"data.{key}: {word!r} is not one word; give words with no spaces")
    return [dict(value) if isinstance(value, Mapping) else dict.fromkeys(items, 0)] if items else []


def _are_paths(items: list[Any]) -> bool:
    """So that a mistyped path is an error, and not a sentence to learn from."""
    if not all(isinstance(each, str | os.PathLike) for each in items):
        return False
    if any(isinstance(each, os.PathLike) for each in items) or all(map(_LIKE_A_PATH.fullmatch, items)):
        return True
    return len(items) <= 1000 and any(os.path.isfile(os.path.expanduser(each)) for each in items)


def _holds_sentences(key: str, item: Any) -> bool:
    if isinstance(item, str | os.PathLike | Corpus) or not isinstance(item, Iterable):
        return isinstance(item, os.PathLike | Corpus)
    return key != "source" or any(isinstance(each, list) or (isinstance(each, str) and " " in each) for each in item)


def _tokenised(key: str, sentences: list[Any]) -> Corpus:
    """From lists of words, or of pairs of a word and its label."""
    words: list[list[str]] = []
    labels: list[str] = []
    for number, sentence in enumerate(sentences, 1):
        if not isinstance(sentence, Iterable):
            raise InputError(f"data.{key}:{number}: a {type(sentence).__name__} is no sentence; give a list of words")
        words.append([])
        for token in sentence.split() if isinstance(sentence, str) else sentence:
            word, *label = token if isinstance(token, tuple | list) and len(token) == 2 else [token]
            if not isinstance(word, str) or word.split() != [word]:
                raise InputError(f"data.{key}:{number}: {word!r} is not one word; give words with no spaces")
            words[-1].append(word)
            labels += map(str, label)
    lines = np.flatnonzero([len(each) for each in words]) + 1
    if not len(lines):
        raise InputError(f"data.{key}:1: the corpus is empty; give segmented sentences")
    corpus = Corpus.from_words(filter(None, words))
    corpus.lines, corpus.path, lengths = lines, f"data.{key}", np.diff(corpus.word_offsets())
    if labels:
        if len(labels) != len(lengths):
            raise InputError(f"data.{key}: only some words have labels; give all of them one, or none")
        names, numbers = np.unique(labels, return_inverse=True)
        corpus.labels, corpus.label_names = np.repeat(numbers, lengths).astype(np.int16), tuple(names.tolist())
    return corpus


@cache
def _scratch() -> tempfile.TemporaryDirectory:
    return tempfile.TemporaryDirectory(prefix="cws-")
