"""Turn the data that a caller gives to a DataModule, whether paths or sentences in memory, into a few standard forms.

Each function takes the ``key`` of ``data`` that the value was given for, such as ``"train"``, to name it in errors.
"""

import os
import re
import tempfile
from collections.abc import Iterable, Mapping, Sized
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.errors import InputError
from cws.locations import matching_files

Text = str | os.PathLike[str] | Corpus | Iterable[Any]  # A file or some sentences, or a list of either.

_STRING_KEYS = ("raw", "partial", "predict")  # The sentences of these cannot be lists of words.
_MAX_PATHS = 1000  # A longer list of strings is not searched for the names of existing files.
_LIKE_A_PATH = re.compile(
    r"""
    [.~]{0,2}[/\\].*                # It starts at the root, or with ./ or ../ or ~/
    | .*\.[A-Za-z]\w{0,6}           # It ends with a file's extension.
    | [\w./\\*-]*[/\\][\w./\\*-]*   # It holds a slash, and only the characters of a plain path or pattern.
    """,
    re.ASCII | re.VERBOSE,
)


def one_text(key: str, value: Text | None) -> str | Corpus | None:
    """Return one text as a path or as a corpus, or None if there is none.

    Sentences that are strings are written to a temporary file, so that their format is detected as any file's is.

    Example:
        >>> one_text("train", [["我", "喝", "绿茶"]]).sentences()
        [['我', '喝', '绿茶']]
    """
    if value is None or isinstance(value, Corpus):
        return value
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    sentences = items_of(key, value)
    if not sentences:
        return None
    if not all(isinstance(sentence, str | os.PathLike) for sentence in sentences):
        if key in _STRING_KEYS:
            raise InputError(f"data.{key}: give each sentence as a string")
        return _corpus_of_tokens(key, sentences)
    if _are_paths(sentences):
        if len(sentences) > 1:
            raise InputError(f"data.{key} takes one file; join your files into one")
        return os.fspath(sentences[0])
    lines = [" ".join(sentence.splitlines()) + "\n" for sentence in sentences]
    path = Path(tempfile.mkdtemp(dir=_scratch_folder().name), f"data.{key}")
    path.write_text("".join(lines), "utf-8", "surrogatepass")
    return str(path)


def several_texts(key: str, value: Text | None) -> list[str | Corpus]:
    """Return each text of a list as ``one_text`` does. A list of sentences counts as one text.

    A pattern such as ``news/*.txt`` gives each file that matches it.
    """
    given: list[Text | None]
    if value is None or isinstance(value, str | os.PathLike | Corpus):
        given = [value]
    else:
        items = items_of(key, value)
        is_list_of_texts = _are_paths(items) or any(_is_whole_text(key, item) for item in items)
        given = items if is_list_of_texts else [items]
    texts: list[str | Corpus] = []
    for each in given:
        text = one_text(key, each)
        if isinstance(text, str):
            texts += matching_files(text, f"data.{key}")
        elif text is not None:
            texts.append(text)
    return texts


def word_lists(key: str, value: Any) -> list[str | dict[str, int]]:
    """Return each word list as a path, or as a dict from its words to their counts.

    ``value`` may be a path, a list of words, a dict of counts, or a list of any of those.

    Example:
        >>> word_lists("lexicon", ["words.txt", ["绿茶"], {"红茶": 3}])
        ['words.txt', {'绿茶': 0}, {'红茶': 3}]
    """
    if value is None:
        return []
    if isinstance(value, str | os.PathLike):
        return [*matching_files(os.fspath(value), f"data.{key}")]
    items = items_of(key, value)
    is_one_list = isinstance(value, Mapping) or (all(isinstance(item, str) for item in items) and not _are_paths(items))
    if not is_one_list:
        for item in items:
            if not isinstance(item, Iterable | os.PathLike):
                raise InputError(f"data.{key}: {item!r} is not a word or a path")
        return [word_list for item in items for word_list in word_lists(key, item)]
    for word in items:
        _require_one_word(f"data.{key}", word)
    if not items:
        return []
    return [dict(value) if isinstance(value, Mapping) else dict.fromkeys(items, 0)]


def items_of(key: str, value: Iterable[Any]) -> list[Any]:
    """Return the items of a list or a column. A DataFrame is refused, because a loop over it gives only its header."""
    if hasattr(value, "columns"):
        raise InputError(f"data.{key}: is a whole table; give one of its columns")
    return list(value)


def _are_paths(items: list[Any]) -> bool:
    """Return whether a list holds paths, as opposed to sentences or words.

    Strings that look like paths count as paths even if no such files exist. A mistyped path is then an error, and is
    not taken for a sentence to learn from.
    """
    if not all(isinstance(item, str | os.PathLike) for item in items):
        return False
    if any(isinstance(item, os.PathLike) for item in items) or all(map(_LIKE_A_PATH.fullmatch, items)):
        return True
    return len(items) <= _MAX_PATHS and any(os.path.isfile(os.path.expanduser(item)) for item in items)


def _is_whole_text(key: str, item: object) -> bool:
    """Return whether an item of a list is a text of its own, as opposed to one sentence."""
    if isinstance(item, os.PathLike | Corpus):
        return True
    if isinstance(item, str) or not isinstance(item, Iterable):
        return False
    if key in _STRING_KEYS:
        return True
    # A segmented sentence may itself be a list of words, but a word is never a list and holds no space.
    parts = list(item) if isinstance(item, Sized) else []  # Looking at an iterator would use it up.
    if key == "test" and all(isinstance(part, list) and len(part) == 2 for part in parts):
        return False  # These are words with their labels, as JSON holds them.
    return any(isinstance(part, list) or (isinstance(part, str) and " " in part) for part in parts)


def _corpus_of_tokens(key: str, sentences: list[Any]) -> Corpus:
    """Build a corpus from sentences that are lists of words, or lists of pairs of a word and its label."""
    kept_sentences: list[list[str]] = []
    line_numbers = []
    labels = []
    for number, sentence in enumerate(sentences, 1):
        place = f"data.{key}:{number}"
        if not isinstance(sentence, Iterable):
            raise InputError(f"{place}: a {type(sentence).__name__} is no sentence; give a list of words")
        words = []
        for token in sentence.split() if isinstance(sentence, str) else sentence:
            word = token
            if isinstance(token, tuple | list) and len(token) == 2:
                word, label = token
                labels.append(str(label))
            _require_one_word(place, word)
            words.append(word)
        if words:
            kept_sentences.append(words)
            line_numbers.append(number)
    if not kept_sentences:
        raise InputError(f"data.{key}:1: the corpus is empty; give segmented sentences")

    corpus = Corpus.from_words(kept_sentences)
    corpus.path = f"data.{key}"
    corpus.lines = np.array(line_numbers, np.int64)
    if labels:
        word_lengths = np.diff(corpus.word_offsets())
        if len(labels) != len(word_lengths):
            raise InputError(f"data.{key}: only some words have labels; give all of them one, or none")
        names, word_labels = np.unique(labels, return_inverse=True)
        corpus.labels = np.repeat(word_labels, word_lengths).astype(np.int16)
        corpus.label_names = tuple(names.tolist())
    return corpus


def _require_one_word(place: str, word: object) -> None:
    if not isinstance(word, str) or word.split() != [word]:
        raise InputError(f"{place}: {word!r} is not one word; give words with no spaces")


@cache
def _scratch_folder() -> tempfile.TemporaryDirectory:
    """Return this process's temporary folder, which is deleted when the process ends."""
    return tempfile.TemporaryDirectory(prefix="cws-")
