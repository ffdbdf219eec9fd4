"""Forward-backward in probability space, which is the fast way to sum over a chain's paths.

Each row of scores has its maximum subtracted and is exponentiated, which gives *factors* between 0 and 1. The forward
values are rescaled whenever they drift. While every factor and forward value that is not zero stays above its floor, no
product can underflow, so the result is exact to rounding. A sentence that breaks a floor gets NaN, and the caller
redoes it with ``exact.py``.

Start with ``sums``, at the end. All arrays are flat, with one row of tags after another, and a row is worked on in the
blocks of ``blocks.py``. Two scratch arrays are passed around:

- ``matrices`` holds the transitions' factors as ``[direction, steps, blocks, links, lanes]``, so that they are read in
  order. Fixed transitions have one step.
- ``work`` has five rows, each for one sentence: the emissions' factors, alpha, the scale of each position, beta, and
  ``onward``, which is the product of beta, the factors and the scale.

Indices are cast to ``uint64`` so that numba leaves out its test for negative ones.
"""

import math

import numpy as np
from numba import uint64
from numba.extending import register_jitable

from cws.kernels.cache import jit
from cws.kernels.chain.blocks import INTO, OUT_OF, block_count, block_start, link_count, linked_tag, tag_count
from cws.kernels.simd import add, fill, largest, load, maximum, multiply, store, total

LOG_FACTOR_FLOOR = -200.0
FORWARD_FLOOR = 1e-120  # Multiplied by two factors, this is still a normal float64.
DRIFT = 1e20  # The forward values are rescaled when their sum is this many times more or less than 1.

_SQUARINGS = 9
_TAYLOR = tuple(2.0 ** (-_SQUARINGS * power) / math.factorial(power) for power in range(12, -1, -1))

# Multiplications and additions may fuse, but infinities and NaN keep their meaning.
_OPTIONS: dict = {"error_model": "numpy", "fastmath": {"contract", "nsz"}}
_subroutine = register_jitable(**_OPTIONS)


@_subroutine
def _aligned_zeros(size: int) -> np.ndarray:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(size + 8)
    skip = -np.int64(spare.ctypes.data) % 64 // 8
    return spare[skip : skip + size]


@_subroutine
def _exponentiate(values: np.ndarray, size: int) -> bool:
    """Exponentiate the first ``size`` values, of which none is positive. Return whether all were above the floor.

    It takes a polynomial for exp(x / 512) and squares that nine times, because a call to the C library would not be
    vectorised. NaN counts as under the floor, and -inf does not.
    """
    broken = 0
    for index in range(size):
        value = values[index]
        series = 0.0
        for coefficient in _TAYLOR:
            series = series * value + coefficient
        for _ in range(_SQUARINGS):
            series *= series
        inside = value >= LOG_FACTOR_FLOOR
        broken += (not inside) & (value != -np.inf)
        values[index] = series if inside else 0.0
    return broken == 0


@_subroutine
def _to_factors(lanes: tuple, scores: np.ndarray, rows: int, columns: int, factors: np.ndarray) -> float:
    """Set factors = exp(scores - their row's maximum). Return the sum of the maxima, or NaN if a floor is broken."""
    offset = 0.0
    for row in range(rows):
        tops = fill(-np.inf, lanes)
        for column in range(0, columns, len(lanes)):
            tops = maximum(tops, load(scores, row * columns + min(column, columns - len(lanes)), lanes))
        top = largest(tops)
        top = top if top > -np.inf else 0.0
        for column in range(0, columns, len(lanes)):
            index = row * columns + min(column, columns - len(lanes))
            store(factors, index, add(load(scores, index, lanes), -top))
        offset += top
    return offset if _exponentiate(factors, rows * columns) else np.nan


@_subroutine
def _to_matrices(lanes: tuple, links: np.ndarray, transitions: np.ndarray, steps: int, matrices: np.ndarray) -> float:
    """Lay out the factors of ``steps`` transition matrices for both directions. Return what ``_to_factors`` does."""
    tags = tag_count(lanes, links)
    blocks = block_count(lanes, links)
    factors = np.empty(steps * tags * tags)
    offset = _to_factors(lanes, transitions, steps, tags * tags, factors)
    for step in range(steps):
        for block in range(blocks):
            low = block_start(lanes, tags, block)
            matrix = step * tags * tags
            base = (step * blocks + block) * tags
            for link in range(link_count(lanes, links, INTO, block)):
                source = linked_tag(lanes, links, INTO, block, link)
                store(matrices, (base + link) * len(lanes), load(factors, matrix + source * tags + low, lanes))
            for link in range(link_count(lanes, links, OUT_OF, block)):
                target = linked_tag(lanes, links, OUT_OF, block, link)
                for lane in range(len(lanes)):
                    factor = factors[uint64(matrix + (low + lane) * tags + target)]
                    matrices[uint64(len(matrices) // 2 + (base + link) * len(lanes) + lane)] = factor
    return offset


@_subroutine
def _forward(
    lanes: tuple, links: np.ndarray, length: int, varying: bool, matrices: np.ndarray, work: np.ndarray
) -> float:
    """Fill in alpha and the scales. Return the log of the sum over the factors' paths, or NaN if a floor is broken.

    alpha[i, b] = scales[i] * factors[i, b] * sum_a alpha[i - 1, a] * matrices[i - 1, a, b]

    The last row sums to one. A tag that no path reaches has its factor cleared, as nothing bounds its backward value.
    """
    tags = tag_count(lanes, links)
    blocks = block_count(lanes, links)
    log_z = 0.0
    factors = work[0]
    alpha = work[1]
    scales = work[2]
    for position in range(length):
        row = position * tags
        masses = fill(0.0, lanes)
        for block in range(blocks):
            incoming = fill(position == 0, lanes)
            if position:
                base = ((position - 1) * varying * blocks + block) * tags
                for link in range(link_count(lanes, links, INTO, block)):
                    mass = alpha[uint64(row - tags + linked_tag(lanes, links, INTO, block, link))]
                    incoming = add(incoming, multiply(load(matrices, (base + link) * len(lanes), lanes), mass))
            index = row + block_start(lanes, tags, block)
            reached = multiply(incoming, load(factors, index, lanes))
            store(alpha, index, reached)
            masses = add(masses, reached)
        scales[position] = 1.0
        if not 1 / DRIFT < total(masses) < DRIFT or position == length - 1:
            mass = 0.0
            for tag in range(tags):
                mass += alpha[uint64(row + tag)]
            scale = 1 / mass if mass > 0.0 else 0.0
            scales[position] = scale
            log_z += np.log(mass)
            for tag in range(tags):
                alpha[uint64(row + tag)] *= scale
    broken = 0
    for index in range(length * tags):
        broken += (alpha[index] != 0.0) & (alpha[index] < FORWARD_FLOOR)
        factors[index] *= alpha[index] != 0.0
    return np.nan if broken else log_z


@_subroutine
def _backward(
    lanes: tuple,
    links: np.ndarray,
    length: int,
    varying: bool,
    matrices: np.ndarray,
    work: np.ndarray,
    sign: float,
    marginals: np.ndarray,
    pairs: np.ndarray,
) -> None:
    """Fill in beta, and add ``sign`` times the tags' probabilities to ``marginals``.

    beta[i, a] = sum_b matrices[i, a, b] * onward[i + 1, b],   where onward = scales * factors * beta

    Unless ``pairs`` is empty, this adds ``sign`` times alpha[i, a] * onward[i + 1, b] to it, laid out as the first half
    of ``matrices``. ``_collect_pairs`` multiplies that by the transitions' factors to get their expected counts.
    """
    tags = tag_count(lanes, links)
    blocks = block_count(lanes, links)
    factors = work[0]
    alpha = work[1]
    scales = work[2]
    beta = work[3]
    onward = work[4]
    for position in range(length - 1, -1, -1):
        row = position * tags
        for block in range(blocks):
            outgoing = fill(sign * (position == length - 1), lanes)
            if position < length - 1:
                base = len(matrices) // 2 + (position * varying * blocks + block) * tags * len(lanes)
                for link in range(link_count(lanes, links, OUT_OF, block)):
                    mass = onward[uint64(row + tags + linked_tag(lanes, links, OUT_OF, block, link))]
                    outgoing = add(outgoing, multiply(load(matrices, base + link * len(lanes), lanes), mass))
            index = row + block_start(lanes, tags, block)
            store(beta, index, outgoing)
            store(onward, index, multiply(outgoing, multiply(load(factors, index, lanes), scales[position])))
    for index in range(length * tags):
        marginals[index] += alpha[index] * beta[index]
    if len(pairs) == 0:
        return
    for step in range(length - 1 if varying else 1):
        for block in range(blocks):
            low = block_start(lanes, tags, block)
            base = (step * blocks + block) * tags
            for link in range(link_count(lanes, links, INTO, block)):
                source = linked_tag(lanes, links, INTO, block, link)
                count = load(pairs, (base + link) * len(lanes), lanes)
                for position in range(step, step + 1 if varying else length - 1):
                    mass = alpha[uint64(position * tags + source)]
                    count = add(count, multiply(load(onward, (position + 1) * tags + low, lanes), mass))
                store(pairs, (base + link) * len(lanes), count)


@_subroutine
def _collect_pairs(
    lanes: tuple, links: np.ndarray, steps: int, matrices: np.ndarray, pairs: np.ndarray, counts: np.ndarray
) -> None:
    """Turn ``pairs`` into ``counts``, which is ``[steps, tags, tags]``, and clear it for the next sentence."""
    tags = tag_count(lanes, links)
    blocks = block_count(lanes, links)
    for step in range(steps):
        for block in range(blocks):
            for link in range(link_count(lanes, links, INTO, block)):
                index = ((step * blocks + block) * tags + link) * len(lanes)
                row = (step * tags + linked_tag(lanes, links, INTO, block, link)) * tags
                count = multiply(load(pairs, index, lanes), load(matrices, index, lanes))
                store(counts, row + block_start(lanes, tags, block), count)
                store(pairs, index, fill(0.0, lanes))


@_subroutine
def _only_path(lanes: tuple, links: np.ndarray, allowed: np.ndarray, length: int, path: np.ndarray) -> bool:
    """Return whether the mask allows exactly one tag at each position. If it does, ``path`` is set to those tags."""
    tags = tag_count(lanes, links)
    for position in range(length):
        count = 0
        found = 0
        for tag in range(tags):
            count += allowed[uint64(position * tags + tag)]
            found += allowed[uint64(position * tags + tag)] * tag
        if count != 1:
            return False
        path[position] = found
    return True


@jit(**_OPTIONS)
def sums(
    low: int,
    high: int,
    lanes: tuple,
    links: np.ndarray,
    emissions: np.ndarray,
    transitions: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
    firsts: np.ndarray,
    lengths: np.ndarray,
    labels: np.ndarray,
    margin: float,
    values: np.ndarray,
    emission_gradient: np.ndarray,
    transition_gradient: np.ndarray,
) -> None:
    """Write the loss of the sentences from ``low`` to ``high`` into ``values``, and fill in its gradients.

    The loss is log Z less the log Z of the paths that ``labels`` allow. If ``labels`` is empty, the value is log Z. If
    a gradient array is empty, it is skipped. Otherwise it must hold zeros.
    """
    tags = tag_count(lanes, links)
    longest = 1
    area = tags * tags
    varying = len(transitions) > tags * tags
    for sentence in range(low, high):
        longest = max(longest, lengths[sentence])
    work = np.empty((5, longest * tags))
    path = np.empty(longest, np.int64)
    factors = work[0]
    scores = work[1]  # The scores are not needed once alpha overwrites them.
    size = (longest if varying else 1) * block_count(lanes, links) * tags * len(lanes)
    matrices = _aligned_zeros(2 * size)
    pairs = _aligned_zeros(size if len(transition_gradient) else 0)
    matrix_offset = 0.0
    have_matrices = False

    for sentence in range(low, high):
        first = firsts[sentence]
        length = lengths[sentence]
        if length == 0:
            continue
        own_emissions = emissions[first * tags :]
        allowed = labels[first * tags :]
        marginals = emission_gradient[first * tags :]
        steps = length - 1 if varying else 1
        own_transitions = transitions[(first + 1) * area * varying :]
        for index in range(length * tags):
            scores[index] = own_emissions[index] + (margin if len(labels) and not allowed[index] else 0.0)
        for tag in range(tags):
            scores[tag] += start[tag]
            scores[(length - 1) * tags + tag] += end[tag]

        # If the labels allow a single path, their log Z is just its score.
        allowed_log_z = 0.0
        one_path = len(labels) > 0 and _only_path(lanes, links, allowed, length, path)
        if one_path:
            allowed_log_z = scores[path[0]]
            for position in range(1, length):
                pair = (position - 1) * area * varying + path[position - 1] * tags + path[position]
                allowed_log_z += scores[uint64(position * tags + path[position])] + own_transitions[uint64(pair)]

        # The sum over all paths adds its marginals to the gradients.
        if varying or not have_matrices:
            matrix_offset = _to_matrices(lanes, links, own_transitions, steps, matrices)
            have_matrices = True
        offset = _to_factors(lanes, scores, length, tags, factors) + matrix_offset * (1 if varying else length - 1)
        if np.isnan(offset):
            values[sentence] = np.nan
            continue
        log_z = _forward(lanes, links, length, varying, matrices, work) + offset
        if len(marginals) and log_z > -np.inf:
            _backward(lanes, links, length, varying, matrices, work, 1.0, marginals, pairs)

        # The sum over the allowed paths subtracts its marginals.
        if len(labels) and not one_path and not np.isnan(log_z):
            for index in range(length * tags):
                factors[index] *= allowed[index]
            allowed_log_z = _forward(lanes, links, length, varying, matrices, work) + offset
            if len(marginals) and allowed_log_z > -np.inf:
                _backward(lanes, links, length, varying, matrices, work, -1.0, marginals, pairs)
        values[sentence] = np.inf if allowed_log_z == -np.inf else log_z - allowed_log_z

        # The transitions' gradient is completed. A single allowed path subtracts 1 for each of its parts.
        if len(pairs):
            counts = transition_gradient[(first + 1 if varying else sentence) * area :]
            _collect_pairs(lanes, links, steps, matrices, pairs, counts)
            if one_path:
                for position in range(1, length):
                    counts[uint64((position - 1) * area * varying + path[position - 1] * tags + path[position])] -= 1
        if one_path and len(marginals):
            for position in range(length):
                marginals[uint64(position * tags + path[position])] -= 1
