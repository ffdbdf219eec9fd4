"""A first segmentation of raw text by branching entropy (Magistry and Sagot, 2012), for the sampler to start from.

Gibbs sampling moves one sentence at a time, so it seldom undoes a frequent mistake of its first sweep.
"""

import numpy as np

from cws.corpus.corpus import Corpus
from cws.kernels import semimarkov
from cws.kernels.semimarkov.lattice import candidates
from cws.text.codes import CUT

_CHUNK = 1 << 16


def first_cuts(corpus: Corpus, symbols: np.ndarray, limits: np.ndarray, proposals: np.ndarray) -> np.ndarray:
    """``[chars]``, the candidate words that maximise the sum of their autonomy times their length."""
    longest = int(limits.max())
    autonomy = _autonomy(symbols, corpus.cuts == CUT, longest)
    parts, first = [], 0
    for chunk in corpus.chunks(_CHUNK):
        part = slice(first, first + len(chunk.chars))
        lattice = candidates(chunk.offsets, chunk.cuts, limits[part], np.ascontiguousarray(proposals[:, part]))
        lasts, lengths = np.repeat(np.arange(part.start, part.stop), np.diff(lattice.firsts)), lattice.lengths
        scores = np.where(lengths <= longest, autonomy[np.minimum(lengths, longest) - 1, lasts], 0) * lengths
        parts.append(semimarkov.nbest(lattice, np.repeat(scores.astype(np.float64), np.diff(lattice.edges)), 1)[1][0])
        first = part.stop
    return np.concatenate(parts)


def _autonomy(symbols: np.ndarray, cut: np.ndarray, longest: int) -> np.ndarray:
    """``[longest, chars]``: for the string of each length that ends at each character, by how much more than is usual
    at that length its last character raises the entropy of what follows, plus the same for its first, backwards.
    """
    letters = np.unique(symbols, return_inverse=True)[1]
    positions, base = np.arange(len(letters)), letters.max() + 2
    after = np.where(cut, base - 1, np.roll(letters, -1))
    before = np.where(np.roll(cut, 1), base - 1, np.roll(letters, 1))
    autonomy = np.zeros((longest, len(letters)), np.float32)
    right, left = np.zeros(len(letters)), np.zeros(len(letters))  # entropies at the last length, by last position
    grams, lasts = letters, positions
    for length in range(1, longest + 1):
        if not len(lasts):
            break
        firsts = lasts - length + 1
        rightward, extended = _entropies(grams, after[lasts], base)
        leftward, _ = _entropies(grams, before[firsts], base)
        rise = rightward[grams] - right[lasts - 1] + leftward[grams] - left[lasts]
        right[lasts], left[lasts] = rightward[grams], leftward[grams]
        by_type = np.bincount(grams, rise) / np.bincount(grams)
        autonomy[length - 1, lasts] = rise - by_type.mean()
        going = ~cut[lasts]
        grams, lasts = np.cumsum(np.bincount(extended[going]) > 0)[extended[going]] - 1, lasts[going] + 1
    return autonomy


def _entropies(grams: np.ndarray, neighbours: np.ndarray, base: int) -> tuple[np.ndarray, np.ndarray]:
    """The entropy of each gram's neighbours, and a number for each occurrence's pair of gram and neighbour."""
    pairs, numbers, counts = np.unique(grams * base + neighbours, return_inverse=True, return_counts=True)
    shares = counts / np.bincount(grams)[pairs // base]
    return np.bincount(pairs // base, -shares * np.log(shares)), numbers
