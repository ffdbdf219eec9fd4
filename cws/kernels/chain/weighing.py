"""From each sentence's gradients to those of a weighted sum over a padded batch."""

import numpy as np

from cws.kernels.cache import jit


@jit
def weighed(
    emissions: np.ndarray, transitions: np.ndarray, lengths: np.ndarray, weights: np.ndarray, scale: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The gradients by the emissions ``[batch, time, tags]``, the transitions, the start and the end.

    Args:
        emissions, transitions: ``[batch * time, tags]`` and ``[batch, tags, tags]``, float32, as ``sums`` gives them.
        scale: A factor on all of ``weights``.
    """
    batch, tags, _ = transitions.shape
    given = emissions.reshape(batch, -1)
    result, moves = np.empty_like(given), np.zeros((tags, tags), np.float32)
    start, end = np.zeros(tags, np.float32), np.zeros(tags, np.float32)
    for sentence in range(batch):
        weight, last = weights[sentence] * np.float32(scale), max(lengths[sentence] - 1, 0) * tags
        for index in range(given.shape[1]):
            result[sentence, index] = weight * given[sentence, index]
        for tag in range(tags):
            start[tag] += result[sentence, tag]
            end[tag] += result[sentence, last + tag]
            for following in range(tags):
                moves[tag, following] += weight * transitions[sentence, tag, following]
    return result.reshape(batch, -1, tags), moves, start, end
