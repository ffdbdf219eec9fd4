"""Turn text into a transformer's subwords, and align each character with its subword."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from cws.corpus.tags import BEGIN, END, INSIDE, SINGLE
from cws.encoders.windows import InputCoder
from cws.text.alphabet import Alphabet
from cws.text.codes import to_text

if TYPE_CHECKING:
    from tokenizers import Tokenizer

_SURROGATES = range(0xD800, 0xE000)
_REPLACEMENT_CHARACTER = np.uint32(0xFFFD)


class SubwordCoder(InputCoder):
    """Gives the subwords' ids, their attention mask, and the two arrays of ``align``.

    Args:
        alphabet: It folds the characters.
        tokenizer: A tokenizer that pads, and that truncates to as many subwords as the transformer can read.
    """

    def __init__(self, alphabet: Alphabet, tokenizer: "Tokenizer") -> None:
        self._alphabet = alphabet
        self._tokenizer = tokenizer

    def fits(self, chars: np.ndarray) -> bool:
        return not self._tokenizer.encode(_as_text(self._alphabet.fold[chars])).overflowing

    def encode(self, chars: np.ndarray, lengths: np.ndarray) -> list[np.ndarray]:
        texts = [_as_text(window[:length]) for window, length in zip(chars, lengths, strict=True)]
        encodings = self._tokenizer.encode_batch(texts)
        ids = np.array([encoding.ids for encoding in encodings])
        attention_mask = np.array([encoding.attention_mask for encoding in encodings])
        subwords, position_tags = np.stack([align(encoding.offsets, chars.shape[1]) for encoding in encodings], axis=1)
        return [ids, attention_mask, subwords, position_tags]


def align(offsets: Sequence[tuple[int, int]], num_chars: int) -> np.ndarray:
    """Return the index of each character's subword, and the character's position tag within it, as ``[2, chars]``.

    A character that is split over several subwords takes the last of them. One that the tokenizer dropped counts as
    inside the subword before it.

    Args:
        offsets: The start and the end of each subword in the text. They are equal for a special token.
        num_chars: The length of the text, with any padding.

    Example:
        >>> align([(0, 0), (0, 2), (2, 3)], 3).tolist()  # The tags are B, E and S.
        [[1, 1, 2], [0, 3, 1]]
    """
    subwords = np.zeros(num_chars, np.int64)
    position_tags = np.full(num_chars, INSIDE)
    for subword, (start, end) in enumerate(offsets):
        if start >= end:
            continue
        subwords[start:end] = subword
        if end - start == 1:
            position_tags[start] = SINGLE
        else:
            position_tags[start:end] = INSIDE
            position_tags[start] = BEGIN
            position_tags[end - 1] = END
    return np.stack([np.maximum.accumulate(subwords), position_tags])


def _as_text(chars: np.ndarray) -> str:
    """Return code points as a string. Lone surrogates are replaced, because a tokenizer refuses them."""
    is_surrogate = (chars >= _SURROGATES.start) & (chars < _SURROGATES.stop)
    return to_text(np.where(is_surrogate, _REPLACEMENT_CHARACTER, chars))
