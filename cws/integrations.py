"""A segmenter in the places where scikit-learn and Hugging Face's ``tokenizers`` take one."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cws.runtime.segmenter import Segmenter

__all__ = ["pre_tokenizer", "sklearn_tokenizer"]


def sklearn_tokenizer(
    segmenter: "Segmenter", *, lowercase: bool = True, search: bool = False
) -> Callable[[str], list[str]]:
    """For a vectorizer's ``tokenizer``: the words that hold a letter or a digit. It pickles with the vectorizer.

    Args:
        lowercase: Lower the words once they are cut. The vectorizer's own option would lower the text before that.
        search: Add the known words inside each word, as ``cut_for_search`` does.
    """
    return partial(_terms, segmenter, lowercase, search)


def pre_tokenizer(segmenter: "Segmenter") -> Any:
    """A ``tokenizers.pre_tokenizers.PreTokenizer`` that splits text into its words and keeps their offsets."""
    from tokenizers.pre_tokenizers import PreTokenizer

    return PreTokenizer.custom(_Splitter(segmenter))


def _terms(segmenter: "Segmenter", lowercase: bool, search: bool, text: str) -> list[str]:
    words = [word for word, _, _ in segmenter.cut_for_search(text)] if search else segmenter.cut(text)
    return [word.lower() if lowercase else word for word in words if any(map(str.isalnum, word))]


class _Splitter:
    def __init__(self, segmenter: "Segmenter") -> None:
        self._segmenter = segmenter

    def pre_tokenize(self, pieces: Any) -> None:
        pieces.split(lambda _, piece: list(_slices(piece, self._segmenter.spans(str(piece)), 0)))


def _slices(piece: Any, spans: list[tuple[int, int]], first: int) -> Iterator[Any]:
    """The spans of a text that starts at ``first``. A slice costs as much as its whole string, so halve long ones."""
    if len(spans) <= 32:
        yield from (piece[start - first : end - first] for start, end in spans)
        return
    for half in (spans[: len(spans) // 2], spans[len(spans) // 2 :]):
        yield from _slices(piece[half[0][0] - first : half[-1][1] - first], half, half[0][0])
