"""One sentence at a time in log space: slow, but right for scores of any size.

``scores`` is float64 ``[length, tags]`` with the start and end scores already added, and ``transitions`` is
float64 ``[1 or length, tags, tags]``.
"""

import numpy as np

from cws.kernels.cache import jit


@jit
def normalise(logits: np.ndarray) -> float:
    """Turn logits into probabilities in place, and return their log-sum-exp. All -inf gives zeros."""
    top, total = -np.inf, 0.0
    for logit in logits:
        top = logit if logit > top or np.isnan(logit) else top
    for index in range(len(logits)):
        logits[index] = 0.0 if logits[index] == -np.inf else np.exp(logits[index] - top)
        total += logits[index]
    if total == 0.0:
        return -np.inf
    for index in range(len(logits)):
        logits[index] /= total
    return top + np.log(total)


@jit
def previous_tags(alpha: np.ndarray, transitions: np.ndarray, position: int, tag: int, shares: np.ndarray) -> float:
    """Fill ``shares`` with P(previous tag | ``tag`` at ``position``), and return the log of the mass coming in."""
    step = position if len(transitions) > 1 else 0
    for source in range(len(shares)):
        shares[source] = alpha[position - 1, source] + transitions[step, source, tag]
    return normalise(shares)


@jit
def forward(scores: np.ndarray, transitions: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """Log Z, the log forward values ``[length, tags]``, and the last position's marginals ``[tags]``."""
    alpha, shares = scores.copy(), np.empty(scores.shape[1])
    for position in range(1, len(scores)):
        for tag in range(len(shares)):
            alpha[position, tag] += previous_tags(alpha, transitions, position, tag, shares)
    last = alpha[-1].copy()
    return normalise(last), alpha, last


@jit
def expectations(scores: np.ndarray, transitions: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """Log Z and its gradients by ``scores`` and ``transitions``, which are zero if there is no path."""
    log_z, alpha, last = forward(scores, transitions)
    marginals, counts, shares = np.zeros(scores.shape), np.zeros(transitions.shape), np.empty(len(last))
    for tag in range(len(last)):
        marginals[-1, tag] = last[tag]
    for position in range(len(scores) - 1, 0, -1):
        step = position if len(transitions) > 1 else 0
        for tag in range(len(last)):
            if marginals[position, tag] != 0.0:
                previous_tags(alpha, transitions, position, tag, shares)
                for source in range(len(last)):
                    marginals[position - 1, source] += marginals[position, tag] * shares[source]
                    counts[step, source, tag] += marginals[position, tag] * shares[source]
    return log_z, marginals, counts


@jit
def _draw(shares: np.ndarray, uniform: float) -> int:
    """Invert the cumulative distribution. Rounding never picks a tag of probability zero."""
    chosen = 0
    for tag in range(len(shares)):
        if shares[tag] > 0.0:
            chosen = tag
            uniform -= shares[tag]
            if uniform < 0.0:
                break
    return chosen


@jit
def sample(scores: np.ndarray, transitions: np.ndarray, uniforms: np.ndarray) -> tuple[float, np.ndarray]:
    """Log Z, and paths ``[draws, length]`` sampled backwards with ``uniforms`` of that shape."""
    log_z, alpha, last = forward(scores, transitions)
    paths, shares = np.empty(uniforms.shape, np.int32), np.empty(len(last))
    for draw in range(len(uniforms)):
        tag = paths[draw, -1] = _draw(last, uniforms[draw, -1])
        for position in range(len(scores) - 1, 0, -1):
            previous_tags(alpha, transitions, position, tag, shares)
            tag = paths[draw, position - 1] = _draw(shares, uniforms[draw, position - 1])
    return log_z, paths
