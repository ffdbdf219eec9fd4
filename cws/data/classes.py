"""Learn classes of characters from bare text: k-means on a factorisation of their neighbours' mutual information."""

from collections.abc import Iterable, Sequence

import numpy as np
import torch
from torch import Tensor

from cws.corpus.corpus import Corpus
from cws.features.classes import CharacterClasses
from cws.features.pairs import BITS, count_pairs
from cws.text.alphabet import Alphabet

_MIN_NEIGHBOURS = 4  # a character with fewer distinct ones gets no class
_DIMENSIONS = 64
_ROUNDS = 20
_MAX_PAIRS = 2_000_000


def learn_classes(texts: Iterable[Corpus], alphabet: Alphabet, counts: Sequence[int], seed: int) -> CharacterClasses:
    """One column for each of ``counts``, with at most that many classes."""
    pairs, occurrences = count_pairs(texts, alphabet, _MAX_PAIRS)
    chars, numbers = np.unique(np.divmod(pairs, np.uint64(1) << BITS), return_inverse=True)
    left, right = numbers.reshape(2, -1)
    rows, neighbours = np.concatenate([left, right]), np.concatenate([right, left + len(chars)])
    classed = (np.bincount(rows, minlength=len(chars)) >= _MIN_NEIGHBOURS) & (chars > 0)
    classes = np.zeros((len(counts), classed.sum()), np.uint16)
    if classed.any():
        torch.manual_seed(seed)
        vectors = _vectors(rows, neighbours, np.tile(np.log1p(occurrences), 2), len(chars))[torch.from_numpy(classed)]
        classes[:] = [_k_means(vectors, count).numpy() + 2 for count in counts]
    return CharacterClasses(chars[classed].astype(np.int32), classes)


def _vectors(rows: np.ndarray, neighbours: np.ndarray, weights: np.ndarray, chars: int) -> Tensor:
    """``[chars, dimensions]`` of unit length, from the positive pointwise mutual information of a sparse matrix."""
    apart = np.bincount(rows, weights)[rows] * np.bincount(neighbours, weights)[neighbours]
    information = torch.from_numpy(np.maximum(np.log(weights * weights.sum() / apart), 0)).float()
    places = torch.from_numpy(np.stack([rows, neighbours]))
    matrix = torch.sparse_coo_tensor(places, information, (chars, 2 * chars), check_invariants=False).coalesce()
    left, strengths, _ = torch.svd_lowrank(matrix, min(_DIMENSIONS, chars), niter=4)
    return torch.nn.functional.normalize(left * strengths)


def _k_means(vectors: Tensor, count: int) -> Tensor:
    """``[vectors]``, the number of each one's nearest centre by angle."""
    centres = vectors[torch.randperm(len(vectors))[:count]]
    for _ in range(_ROUNDS):
        nearest = (vectors @ centres.T).argmax(1)
        centres = torch.nn.functional.normalize((1e-3 * centres).index_add(0, nearest, vectors))
    return nearest
