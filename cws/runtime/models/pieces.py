"""Decode a corpus of any size in bounded memory, by giving the model a piece at a time.

A sentence that is too long for one piece is read in windows that overlap, so that every character is decided with
context on both sides. The best path hardly depends on text more than a few words away, so in practice the result is
that of the whole sentence.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cws.corpus.corpus import Corpus
from cws.text.codes import CUT

CONTEXT = 256  # The characters that a window holds on either side of those that it decides.


class _Piece(NamedTuple):
    """Text to decode, the characters of it whose results are kept, and where those stand in the whole corpus."""

    text: Corpus
    kept: slice
    in_corpus: slice


def decode(decode_piece: Callable[[Corpus], Corpus], corpus: Corpus, batch: int, longest: int) -> Corpus:
    """Decode a corpus a piece at a time.

    Args:
        batch: Roughly how many characters a piece holds.
        longest: A sentence with more characters than this is read in windows.
    """
    decoded = corpus.with_cuts(corpus.cuts.copy())
    # The pieces are taken from the result as it is filled in, so a window sees the cuts before it, and keeps them.
    for piece in _pieces(decoded, batch, longest):
        result = decode_piece(piece.text)
        decoded.cuts[piece.in_corpus] = result.cuts[piece.kept]
        if result.labels is not None:
            if decoded.labels is None:
                decoded.labels = np.zeros(len(corpus.chars), np.int16)
                decoded.label_names = result.label_names
            decoded.labels[piece.in_corpus] = result.labels[piece.kept]
    if decoded.labels is not None:  # A word that spans two windows takes the label of its first character.
        edges = decoded.word_offsets()
        decoded.labels = np.repeat(decoded.labels[edges[:-1]], np.diff(edges))
    return decoded


def boundary_probs(of_piece: Callable[[Corpus], np.ndarray], corpus: Corpus, batch: int, longest: int) -> np.ndarray:
    """Apply a function that gives ``[chars]`` to the same pieces as ``decode``, and join the results."""
    return np.concatenate([of_piece(piece.text)[piece.kept] for piece in _pieces(corpus, batch, longest)])


def _pieces(corpus: Corpus, batch: int, longest: int) -> Iterator[_Piece]:
    """Yield runs of sentences with about ``batch`` characters. A sentence that is longer than that stands alone."""
    offsets = corpus.offsets
    batch_starts = np.searchsorted(offsets, np.arange(0, len(corpus.chars), batch))
    long_sentences = np.flatnonzero(corpus.lengths > batch)
    bounds = np.unique(np.concatenate([batch_starts, long_sentences, long_sentences + 1, [len(corpus)]]))
    for first, stop in pairwise(bounds.tolist()):
        start = int(offsets[first])
        end = int(offsets[stop])
        if stop - first == 1 and end - start > longest:
            yield from _windows(corpus, start, end, step=max(batch, 8 * CONTEXT))
        elif end > start:
            span = slice(start, end)
            text = Corpus(corpus.chars[span], offsets[first : stop + 1] - start, corpus.cuts[span])
            yield _Piece(text, slice(None), span)


def _windows(corpus: Corpus, start: int, end: int, step: int) -> Iterator[_Piece]:
    """Yield the windows of the sentence from ``start`` to ``end``, each of which decides ``step`` characters."""
    for kept_start in range(start, end, step):
        kept_end = min(kept_start + step, end)
        low = max(kept_start - CONTEXT, start)
        high = min(kept_end + CONTEXT, end)
        window = Corpus(corpus.chars[low:high], np.array([0, high - low], np.int64), corpus.cuts[low:high].copy())
        window.cuts[-1] = CUT
        yield _Piece(window, slice(kept_start - low, kept_end - low), slice(kept_start, kept_end))
