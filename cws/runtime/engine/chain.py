"""Best paths and probabilities in the lattice of any chain model.

Each function runs in the C extension if there is one, and else in ``cws.kernels.chain``, which training uses too. The
lattice's sentences lie end to end, as ``ChainModel.lattice`` gives them.
"""

import numpy as np

from cws import kernels
from cws.kernels.lattice import Lattice
from cws.runtime.engine import native


def viterbi(lattice: Lattice) -> tuple[np.ndarray, np.ndarray]:
    """Return the best scores ``[sentences]``, which are -inf with no path, and their tags ``[positions]`` int32."""
    if native.extension is None:
        return kernels.chain.viterbi(lattice)
    scores = np.empty(len(lattice.lengths))
    path = np.empty(len(lattice.emissions), np.int32)
    native.extension.viterbi(_arrays(lattice), scores, path)
    return scores, path


def marginals(lattice: Lattice) -> tuple[np.ndarray, np.ndarray]:
    """Return log Z ``[sentences]``, and each tag's probability ``[positions, tags]``."""
    if native.extension is None:
        return kernels.chain.marginals(lattice)
    log_z = np.empty(len(lattice.lengths))
    probabilities = np.empty(lattice.emissions.shape, np.float32)
    native.extension.marginals(_arrays(lattice), log_z, probabilities)
    return log_z, probabilities


def nbest(lattice: Lattice, k: int, classes: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Return the scores ``[paths]`` and the tags ``[paths, positions]`` of up to ``k`` best paths of one sentence.

    The first is Viterbi's. With ``classes``, ``[tags]`` bool, paths that have the same sequence of classes count once.
    """
    if native.extension is None:
        (scores,), paths = kernels.chain.nbest(lattice, k, classes)
        found = np.count_nonzero(scores > -np.inf)
    else:
        scores = np.empty(k)
        paths = np.empty((k, len(lattice.emissions)), np.int32)
        found = native.extension.nbest(_arrays(lattice), b"" if classes is None else classes.tobytes(), scores, paths)
    return scores[:found], paths[:found]


def _arrays(lattice: Lattice) -> tuple[np.ndarray, ...]:
    """Return the fields of ``Lattice`` in ``lattice.h``."""
    scores = (np.ascontiguousarray(each, np.float32) for each in lattice[:4])
    return *scores, np.append(lattice.firsts, len(lattice.emissions)).astype(np.int64)
