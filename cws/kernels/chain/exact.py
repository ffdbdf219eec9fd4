"""Forward-backward and sampling in log space, one sentence at a time. This is slow, but right for scores of any size.

It is the plainest of the chain kernels, and ``scaled.py`` falls back on it. Throughout, ``scores`` is the emissions
with the start and end scores already added, as float64 ``[length, tags]``. ``transitions`` is float64
``[1 or length, tags, tags]``.
"""

import numpy as np

from cws.kernels.cache import jit


@jit
def normalise(logits: np.ndarray) -> float:
    """Turn logits into probabilities in place, and return their log-sum-exp. Logits that are all -inf become zeros."""
    peak = -np.inf
    for logit in logits:
        if logit > peak or np.isnan(logit):
            peak = logit
    total = 0.0
    for index in range(len(logits)):
        logits[index] = 0.0 if logits[index] == -np.inf else np.exp(logits[index] - peak)
        total += logits[index]
    if total == 0.0:
        return -np.inf
    for index in range(len(logits)):
        logits[index] /= total
    return peak + np.log(total)


@jit
def previous_tags(alpha: np.ndarray, transitions: np.ndarray, position: int, tag: int, shares: np.ndarray) -> float:
    """Fill ``shares`` with p(previous tag | ``tag`` at ``position``), and return the log of the mass that comes in."""
    step = position if len(transitions) > 1 else 0
    for source in range(len(shares)):
        shares[source] = alpha[position - 1, source] + transitions[step, source, tag]
    return normalise(shares)


@jit
def forward(scores: np.ndarray, transitions: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """Return log Z, the log forward values ``[length, tags]``, and the last position's marginals ``[tags]``.

    alpha[i, b] = scores[i, b] + log sum_a exp(alpha[i - 1, a] + transitions[i, a, b])
    """
    alpha = scores.copy()
    shares = np.empty(scores.shape[1])
    for position in range(1, len(scores)):
        for tag in range(len(shares)):
            alpha[position, tag] += previous_tags(alpha, transitions, position, tag, shares)
    last = alpha[-1].copy()
    log_z = normalise(last)
    return log_z, alpha, last


@jit
def expectations(scores: np.ndarray, transitions: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """Return log Z and its gradients by ``scores`` and ``transitions``. The gradients are zero if there is no path.

    From the end backwards, each tag shares out its probability among the tags that may come before it.
    """
    log_z, alpha, last = forward(scores, transitions)
    tags = len(last)
    marginals = np.zeros(scores.shape)
    counts = np.zeros(transitions.shape)
    shares = np.empty(tags)
    for tag in range(tags):
        marginals[-1, tag] = last[tag]
    for position in range(len(scores) - 1, 0, -1):
        step = position if len(transitions) > 1 else 0
        for tag in range(tags):
            if marginals[position, tag] != 0.0:
                previous_tags(alpha, transitions, position, tag, shares)
                for source in range(tags):
                    pair = marginals[position, tag] * shares[source]
                    marginals[position - 1, source] += pair
                    counts[step, source, tag] += pair
    return log_z, marginals, counts


@jit
def sample(scores: np.ndarray, transitions: np.ndarray, uniforms: np.ndarray) -> tuple[float, np.ndarray]:
    """Return log Z, and paths ``[draws, length]`` that are sampled backwards with ``uniforms`` of that shape."""
    log_z, alpha, last = forward(scores, transitions)
    paths = np.empty(uniforms.shape, np.int32)
    shares = np.empty(len(last))
    for draw in range(len(uniforms)):
        tag = _draw(last, uniforms[draw, -1])
        paths[draw, -1] = tag
        for position in range(len(scores) - 1, 0, -1):
            previous_tags(alpha, transitions, position, tag, shares)
            tag = _draw(shares, uniforms[draw, position - 1])
            paths[draw, position - 1] = tag
    return log_z, paths


@jit
def _draw(probabilities: np.ndarray, uniform: float) -> int:
    """Return the tag at which the cumulative probability passes ``uniform``. Rounding never picks an impossible one."""
    chosen = 0
    for tag in range(len(probabilities)):
        if probabilities[tag] > 0.0:
            chosen = tag
            uniform -= probabilities[tag]
            if uniform < 0.0:
                break
    return chosen
