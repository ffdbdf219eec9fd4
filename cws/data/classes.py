"""Learn classes of characters from unlabelled text, for the feature source ``classes``.

1. Count how often each character has each other one as its left neighbour, and as its right neighbour.
2. Turn the counts into positive pointwise mutual information, and factorise that matrix to get a vector for each one.
3. Cluster the vectors by spherical k-means.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import normalize

from cws.corpus.corpus import Corpus
from cws.features.classes import CharacterClasses
from cws.features.pairs import BITS, count_pairs
from cws.text.alphabet import Alphabet

_MIN_NEIGHBOURS = 4  # A character that has fewer distinct neighbours gets no class.
_MAX_PAIRS = 2_000_000
_DIMENSIONS = 64
_K_MEANS_ROUNDS = 20
_OLD_CENTRE_WEIGHT = 1e-3  # With this, a centre that no vector is nearest to stays where it is.
_FIRST_CLASS = 2


def learn_classes(texts: Iterable[Corpus], alphabet: Alphabet, counts: Sequence[int], seed: int) -> CharacterClasses:
    """Cluster the characters of a text, once for each number of classes in ``counts``. This seeds torch's generator."""
    pairs, occurrences = count_pairs(texts, alphabet, _MAX_PAIRS)
    chars, numbers = np.unique(np.divmod(pairs, np.uint64(1) << BITS), return_inverse=True)
    left, right = numbers.reshape(2, -1)
    # The matrix has a row for each character. Its columns are the right neighbours, and then the left neighbours.
    rows = np.concatenate([left, right])
    columns = np.concatenate([right, left + len(chars)])
    weights = np.tile(np.log1p(occurrences), 2)

    is_sentence_edge = chars == 0
    has_class = (np.bincount(rows, minlength=len(chars)) >= _MIN_NEIGHBOURS) & ~is_sentence_edge
    classes = np.zeros((len(counts), has_class.sum()), np.uint16)
    if has_class.any():
        torch.manual_seed(seed)
        vectors = _character_vectors(rows, columns, weights, len(chars))[torch.from_numpy(has_class)]
        classes[:] = [_k_means(vectors, count).numpy() + _FIRST_CLASS for count in counts]
    return CharacterClasses(chars[has_class].astype(np.int32), classes)


def _character_vectors(rows: np.ndarray, columns: np.ndarray, weights: np.ndarray, num_chars: int) -> Tensor:
    """Return a unit vector for each row of a sparse matrix of weights, by a truncated SVD of its positive PMI."""
    marginal_product = np.bincount(rows, weights)[rows] * np.bincount(columns, weights)[columns]
    positive_pmi = torch.from_numpy(np.maximum(np.log(weights * weights.sum() / marginal_product), 0)).float()
    indices = torch.from_numpy(np.stack([rows, columns]))
    matrix = torch.sparse_coo_tensor(indices, positive_pmi, (num_chars, 2 * num_chars), check_invariants=False)
    left_vectors, singular_values, _ = torch.svd_lowrank(matrix.coalesce(), min(_DIMENSIONS, num_chars), niter=4)
    return normalize(left_vectors * singular_values)


def _k_means(vectors: Tensor, count: int) -> Tensor:
    """Group unit vectors into at most ``count`` clusters by cosine similarity, and return the cluster of each."""
    centres = vectors[torch.randperm(len(vectors))[:count]]
    for _ in range(_K_MEANS_ROUNDS):
        nearest = (vectors @ centres.T).argmax(dim=1)
        centres = normalize((_OLD_CENTRE_WEIGHT * centres).index_add(0, nearest, vectors))
    return nearest
