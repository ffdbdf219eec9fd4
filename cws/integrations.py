"""Use a segmenter with scikit-learn, and with Hugging Face's ``tokenizers``."""

import logging
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, cast

from cws.errors import InputError

if TYPE_CHECKING:
    from tokenizers import NormalizedString, PreTokenizedString
    from tokenizers.pre_tokenizers import PreTokenizer

    from cws.runtime.segmenter import Segmenter

__all__ = ["pre_tokenizer", "sklearn_tokenizer"]

_DIRECT_SLICES = 32  # Up to this many slices are taken straight from one string.

log = logging.getLogger(__name__)


def sklearn_tokenizer(
    segmenter: "Segmenter", *, lowercase: bool = True, search: bool = False, tags: Iterable[str] | None = None
) -> Callable[[str], list[str]]:
    """Return a function for a vectorizer's ``tokenizer``, which gives the words that hold a letter or a digit.

    The function can be pickled with the vectorizer.

    Args:
        segmenter: The result of ``cws.load``.
        lowercase: Whether to lower the words after cutting. The vectorizer's own option would lower the text before.
        search: Whether to add the known words inside each word, as ``cut_for_search`` does.
        tags: The parts of speech of the words to keep, such as ``["n", "v"]``. By default all words are kept.

    Example:
        >>> import cws
        >>> tokenize = sklearn_tokenizer(cws.load("runs/a/model"))
        >>> tokenize("我们学习 Python。")
        ['我们', '学习', 'python']
    """
    if tags is None:
        return partial(_terms, segmenter, lowercase, search)
    segmenter.decoder.require_labels()
    kept_tags = frozenset([tags] if isinstance(tags, str) else tags)
    known_tags = segmenter.decoder.dictionary.label_names
    if unknown_tags := sorted(kept_tags.difference(known_tags)):
        message = f"the model has no tag {', '.join(unknown_tags)}; its tags are {' '.join(known_tags)}"
        if len(unknown_tags) == len(kept_tags):
            raise InputError(message)
        log.warning("%s", message)
    return partial(_terms_with_tags, segmenter, lowercase, search, kept_tags)


def pre_tokenizer(segmenter: "Segmenter") -> "PreTokenizer":
    """Return a pre-tokenizer for ``tokenizers`` that splits a text into its words, and keeps their offsets.

    Example:
        >>> import cws
        >>> pre_tokenizer(cws.load("runs/a/model")).pre_tokenize_str("我们学习")
        [('我们', (0, 2)), ('学习', (2, 4))]
    """
    from tokenizers.pre_tokenizers import PreTokenizer

    return PreTokenizer.custom(_Splitter(segmenter))


def _terms(segmenter: "Segmenter", lowercase: bool, search: bool, text: str) -> list[str]:
    words = [word for word, _, _ in segmenter.cut_for_search(text)] if search else segmenter.cut(text)
    return _as_terms(words, lowercase)


def _terms_with_tags(
    segmenter: "Segmenter", lowercase: bool, search: bool, tags: frozenset[str], text: str
) -> list[str]:
    """Return the words that have one of the tags and, with ``search``, the known words inside them."""
    words = [word for word, tag in segmenter.tag(text) if tag in tags]
    if search:
        words = [word for word, _, _ in segmenter.decoder.search.located(" ".join(words), words)]
    return _as_terms(words, lowercase)


def _as_terms(words: list[str], lowercase: bool) -> list[str]:
    return [word.lower() if lowercase else word for word in words if any(map(str.isalnum, word))]


class _Splitter:
    """This is the object that ``PreTokenizer.custom`` calls."""

    def __init__(self, segmenter: "Segmenter") -> None:
        self._segmenter = segmenter

    def pre_tokenize(self, pieces: "PreTokenizedString") -> None:
        pieces.split(lambda _, piece: list(_slices(piece, self._segmenter.spans(str(piece)), 0)))


def _slices(piece: "NormalizedString", spans: list[tuple[int, int]], first: int) -> Iterator["NormalizedString"]:
    """Yield the slice of ``piece`` for each span. The spans count from a point ``first`` characters before it.

    A slice costs as much as the whole string that it is taken from, so a long string is halved first.
    """
    if len(spans) <= _DIRECT_SLICES:
        yield from (_slice(piece, start - first, end - first) for start, end in spans)
        return
    middle = len(spans) // 2
    for half in (spans[:middle], spans[middle:]):
        start = half[0][0]
        end = half[-1][1]
        yield from _slices(_slice(piece, start - first, end - first), half, start)


def _slice(piece: "NormalizedString", start: int, end: int) -> "NormalizedString":
    return cast("NormalizedString", piece[start:end])  # It is None only for a span outside the string.
