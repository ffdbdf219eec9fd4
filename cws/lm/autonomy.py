"""Segment raw text by branching entropy (Magistry and Sagot, 2012), to give the Gibbs sampler a good start.

Gibbs sampling changes one sentence at a time, so it seldom undoes a mistake that its first sweep makes everywhere.

Inside a word the next character is easy to predict, and at its end it is not. So a string is likely to be a word, or
*autonomous*, if its last character raises the entropy of what follows, and its first raises that of what precedes.
"""

import numpy as np

from cws.corpus.corpus import Corpus
from cws.kernels import semimarkov
from cws.kernels.semimarkov.lattice import candidates
from cws.text.codes import CUT

_CHUNK = 1 << 16  # A lattice is built for about this many characters at a time.


def first_cuts(corpus: Corpus, symbols: np.ndarray, limits: np.ndarray, proposals: np.ndarray) -> np.ndarray:
    """Return the ``[chars]`` cuts that maximise the sum of each word's autonomy times its length.

    The arguments are the fields of ``cws.lm.sampler.Sampler`` that have the same names.
    """
    longest = int(limits.max())
    autonomy = _autonomy(symbols, corpus.cuts == CUT, longest)
    cuts = []
    first = 0
    for chunk in corpus.chunks(_CHUNK):
        end = first + len(chunk.chars)
        chunk_proposals = np.ascontiguousarray(proposals[:, first:end])
        lattice = candidates(chunk.offsets, chunk.cuts, limits[first:end], chunk_proposals)
        lengths = lattice.lengths
        last_chars = np.repeat(np.arange(first, end), np.diff(lattice.firsts))
        # A proposed word may be longer than any that was measured. Its autonomy is then 0.
        word_autonomy = np.where(lengths <= longest, autonomy[np.minimum(lengths, longest) - 1, last_chars], 0)
        word_scores = (word_autonomy * lengths).astype(np.float64)
        edge_scores = np.repeat(word_scores, np.diff(lattice.edges))
        _, paths = semimarkov.nbest(lattice, edge_scores, 1)
        cuts.append(paths[0])
        first = end
    return np.concatenate(cuts)


def _autonomy(symbols: np.ndarray, is_cut: np.ndarray, longest: int) -> np.ndarray:
    """Return the autonomy of the n-gram of each length that ends at each character, ``[longest, chars]``.

    With ``h_right`` and ``h_left`` the entropies of a string's right and left neighbours::

        rise(x) = h_right(x) - h_right(x[:-1]) + h_left(x) - h_left(x[1:])
        autonomy(x) = rise(x) - the mean rise of the distinct n-grams of the same length

    An n-gram that would cross a cut has the autonomy 0.
    """
    _, letters = np.unique(symbols, return_inverse=True)
    boundary = letters.max() + 1  # This letter stands for whatever lies beyond a cut.
    num_letters = boundary + 1
    next_letters = np.where(is_cut, boundary, np.roll(letters, -1))
    previous_letters = np.where(np.roll(is_cut, 1), boundary, np.roll(letters, 1))

    autonomy = np.zeros((longest, len(letters)), np.float32)
    # These two hold the entropies of the n-gram of the previous length that ends at each character.
    shorter_right = np.zeros(len(letters))
    shorter_left = np.zeros(len(letters))
    # These two have an entry for each occurrence of an n-gram of the current length: its type, and its last character.
    ngrams = letters
    lasts = np.arange(len(letters))
    for length in range(1, longest + 1):
        if not len(lasts):
            break
        firsts = lasts - length + 1
        right, extended = _entropies(ngrams, next_letters[lasts], num_letters)
        left, _ = _entropies(ngrams, previous_letters[firsts], num_letters)
        rise = right[ngrams] - shorter_right[lasts - 1] + left[ngrams] - shorter_left[lasts]
        rise_by_type = np.bincount(ngrams, rise) / np.bincount(ngrams)
        autonomy[length - 1, lasts] = rise - rise_by_type.mean()
        shorter_right[lasts] = right[ngrams]
        shorter_left[lasts] = left[ngrams]

        # Extend each occurrence by one character, unless a cut follows it, and number the types that are left from 0.
        continues = ~is_cut[lasts]
        extended = extended[continues]
        ngrams = np.cumsum(np.bincount(extended) > 0)[extended] - 1
        lasts = lasts[continues] + 1
    return autonomy


def _entropies(ngrams: np.ndarray, neighbours: np.ndarray, num_letters: int) -> tuple[np.ndarray, np.ndarray]:
    """Measure how varied the neighbours of each type of n-gram are, given the type and neighbour of each occurrence.

    Returns:
        The entropy of each type's neighbours, and for each occurrence the number of its pair of type and neighbour.
    """
    pairs, pair_numbers, counts = np.unique(ngrams * num_letters + neighbours, return_inverse=True, return_counts=True)
    pair_ngrams = pairs // num_letters
    probabilities = counts / np.bincount(ngrams)[pair_ngrams]
    return np.bincount(pair_ngrams, -probabilities * np.log(probabilities)), pair_numbers
