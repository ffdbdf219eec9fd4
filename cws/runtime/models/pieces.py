"""Decode a corpus of any size in bounded memory, by giving the model a piece at a time.

A sentence longer than a piece is read in windows that overlap, so that every character is decided with context on both
sides. The best path forgets within a few words, so the result is in practice that of the whole sentence.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from cws.corpus.corpus import Corpus
from cws.text.codes import CUT

CONTEXT = 256  # characters on either side of a window's own


def decode(decode_piece: Callable[[Corpus], Corpus], corpus: Corpus, batch: int, longest: int) -> Corpus:
    """``decode_piece`` over runs of about ``batch`` characters, and over windows of a sentence past ``longest``."""
    decoded = corpus.with_cuts(corpus.cuts.copy())
    for piece, own, at in _pieces(decoded, batch, longest):  # a window sees the cuts before it, and so keeps them
        result = decode_piece(piece)
        decoded.cuts[at] = result.cuts[own]
        if result.labels is not None:
            if decoded.labels is None:
                decoded.labels, decoded.label_names = np.zeros(len(corpus.chars), np.int16), result.label_names
            decoded.labels[at] = result.labels[own]
    if decoded.labels is not None:  # a word across two windows takes the label of its start
        edges = decoded.word_offsets()
        decoded.labels = np.repeat(decoded.labels[edges[:-1]], np.diff(edges))
    return decoded


def boundary_probs(of_piece: Callable[[Corpus], np.ndarray], corpus: Corpus, batch: int, longest: int) -> np.ndarray:
    """As ``decode``, for a function that gives ``[chars]``."""
    return np.concatenate([of_piece(piece)[own] for piece, own, _ in _pieces(corpus, batch, longest)])


def _pieces(corpus: Corpus, batch: int, longest: int) -> Iterator[tuple[Corpus, slice, slice]]:
    """Each piece, the part of it that counts, and where that stands in the corpus."""
    offsets, long = corpus.offsets, np.flatnonzero(corpus.lengths > batch)
    firsts = np.searchsorted(offsets, np.arange(0, len(corpus.chars), batch))
    for first, last in pairwise(np.unique(np.concatenate([firsts, long, long + 1, [len(corpus)]])).tolist()):
        start, end = int(offsets[first]), int(offsets[last])
        if last - first > 1 or end - start <= longest:
            if end > start:
                at = slice(start, end)
                yield Corpus(corpus.chars[at], offsets[first : last + 1] - start, corpus.cuts[at]), slice(None), at
            continue
        step = max(batch, 8 * CONTEXT)
        for own in range(start, end, step):
            low, own_end, high = max(own - CONTEXT, start), min(own + step, end), min(own + step + CONTEXT, end)
            window = Corpus(corpus.chars[low:high], np.array([0, high - low], np.int64), corpus.cuts[low:high].copy())
            window.cuts[-1] = CUT
            yield window, slice(own - low, own_end - low), slice(own, own_end)
