"""Forward-backward in probability space: the fast way to sum over a chain's paths.

Scores are shifted by their maximum and exponentiated, and the forward values are rescaled when they drift. While
every non-zero factor and forward value stays above its floor, no product can underflow, so the result is exact to
rounding. A sentence that breaks a floor gets NaN, and the caller redoes it in log space.

Arrays are flat, a row of ``tags`` after another, and rows are worked on in the blocks of ``blocks.py``.
``moves`` holds the transitions' factors as ``[direction, steps, blocks, links, lanes]``; fixed ones have one step.
``work`` has five rows: factors, alpha, scales, beta and onward.
"""

import math

import numpy as np
from numba import uint64
from numba.extending import register_jitable

from cws.kernels.cache import jit
from cws.kernels.chain.blocks import INTO, OUT_OF, block_count, block_start, link_count, linked_tag, tag_count
from cws.kernels.simd import add, fill, largest, load, maximum, multiply, store, total

LOG_FACTOR_FLOOR = -200.0
FORWARD_FLOOR = 1e-120  # times two factors, still a normal float64
DRIFT = 1e20  # how far from 1 the forward values may sum before they are rescaled

_SQUARINGS = 9
_TAYLOR = tuple(2.0 ** (-_SQUARINGS * power) / math.factorial(power) for power in range(12, -1, -1))

# Multiplications and additions may fuse, but infinities and NaN keep their meaning.
_OPTIONS: dict = {"error_model": "numpy", "fastmath": {"contract", "nsz"}}
_part = register_jitable(**_OPTIONS)


@_part
def _aligned_zeros(size: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(size + 8)
    skip = -np.int64(spare.ctypes.data) % 64 // 8
    return spare[skip : skip + size]


@_part
def _exponentiate(values: np.ndarray, size: int) -> bool:
    """Replace the first ``size`` values, none positive, by their exp. False if one is NaN or under the floor.

    A polynomial for exp(x / 512), squared nine times, vectorises; a call to the C library does not.
    """
    broken = 0
    for index in range(size):
        value, series = values[index], 0.0
        for coefficient in _TAYLOR:
            series = series * value + coefficient
        for _ in range(_SQUARINGS):
            series *= series
        inside = value >= LOG_FACTOR_FLOOR
        broken += (not inside) & (value != -np.inf)
        values[index] = series if inside else 0.0
    return broken == 0


@_part
def _to_factors(lanes: tuple, scores: np.ndarray, rows: int, columns: int, factors: np.ndarray) -> float:
    """factors = exp(scores - their row's maximum). Returns the sum of the maxima, or NaN under the floor."""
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


@_part
def _to_moves(lanes: tuple, links: np.ndarray, transitions: np.ndarray, steps: int, moves: np.ndarray) -> float:
    """Lay out the factors of ``steps`` matrices in the order that they are read. Returns as ``_to_factors`` does."""
    tags, blocks = tag_count(lanes, links), block_count(lanes, links)
    factors = np.empty(steps * tags * tags)
    offset = _to_factors(lanes, transitions, steps, tags * tags, factors)
    for step in range(steps):
        for block in range(blocks):
            low, matrix, base = block_start(lanes, tags, block), step * tags * tags, (step * blocks + block) * tags
            for link in range(link_count(lanes, links, INTO, block)):
                source = linked_tag(lanes, links, INTO, block, link)
                store(moves, (base + link) * len(lanes), load(factors, matrix + source * tags + low, lanes))
            for link in range(link_count(lanes, links, OUT_OF, block)):
                target = linked_tag(lanes, links, OUT_OF, block, link)
                for lane in range(len(lanes)):
                    factor = factors[uint64(matrix + (low + lane) * tags + target)]
                    moves[uint64(len(moves) // 2 + (base + link) * len(lanes) + lane)] = factor
    return offset


@_part
def _forward(lanes: tuple, links: np.ndarray, length: int, varying: bool, moves: np.ndarray, work: np.ndarray) -> float:
    """alpha[i, b] = scales[i] * factors[i, b] * sum_a alpha[i - 1, a] * moves[i - 1, a, b]. Returns log Z.

    The last row sums to one. Tags that no path reaches lose their factors: nothing bounds their backward values.
    """
    tags, blocks, log_z = tag_count(lanes, links), block_count(lanes, links), 0.0
    factors, alpha, scales = work[0], work[1], work[2]
    for position in range(length):
        row, masses = position * tags, fill(0.0, lanes)
        for block in range(blocks):
            incoming = fill(position == 0, lanes)
            if position:
                base = ((position - 1) * varying * blocks + block) * tags
                for link in range(link_count(lanes, links, INTO, block)):
                    mass = alpha[uint64(row - tags + linked_tag(lanes, links, INTO, block, link))]
                    incoming = add(incoming, multiply(load(moves, (base + link) * len(lanes), lanes), mass))
            index = row + block_start(lanes, tags, block)
            reached = multiply(incoming, load(factors, index, lanes))
            store(alpha, index, reached)
            masses = add(masses, reached)
        scales[position] = 1.0
        if not 1 / DRIFT < total(masses) < DRIFT or position == length - 1:
            mass = 0.0
            for tag in range(tags):
                mass += alpha[uint64(row + tag)]
            scale = scales[position] = 1 / mass if mass > 0.0 else 0.0
            log_z += np.log(mass)
            for tag in range(tags):
                alpha[uint64(row + tag)] *= scale
    broken = 0
    for index in range(length * tags):
        broken += (alpha[index] != 0.0) & (alpha[index] < FORWARD_FLOOR)
        factors[index] *= alpha[index] != 0.0
    return np.nan if broken else log_z


@_part
def _backward(
    lanes: tuple,
    links: np.ndarray,
    length: int,
    varying: bool,
    moves: np.ndarray,
    work: np.ndarray,
    sign: float,
    marginals: np.ndarray,
    pairs: np.ndarray,
) -> None:
    """beta[i, a] = sum_b moves[i, a, b] * onward[i + 1, b], where onward = scales * factors * beta.

    Adds ``sign`` times the tags' marginals to ``marginals``. Unless ``pairs`` is empty, adds as much of the
    transitions' to it, laid out as the first half of ``moves`` and not yet multiplied by that.
    """
    tags, blocks = tag_count(lanes, links), block_count(lanes, links)
    factors, alpha, scales, beta, onward = work[0], work[1], work[2], work[3], work[4]
    for position in range(length - 1, -1, -1):
        row = position * tags
        for block in range(blocks):
            outgoing = fill(sign * (position == length - 1), lanes)
            if position < length - 1:
                base = len(moves) // 2 + (position * varying * blocks + block) * tags * len(lanes)
                for link in range(link_count(lanes, links, OUT_OF, block)):
                    mass = onward[uint64(row + tags + linked_tag(lanes, links, OUT_OF, block, link))]
                    outgoing = add(outgoing, multiply(load(moves, base + link * len(lanes), lanes), mass))
            index = row + block_start(lanes, tags, block)
            store(beta, index, outgoing)
            store(onward, index, multiply(outgoing, multiply(load(factors, index, lanes), scales[position])))
    for index in range(length * tags):
        marginals[index] += alpha[index] * beta[index]
    if len(pairs) == 0:
        return
    for step in range(length - 1 if varying else 1):
        for block in range(blocks):
            low, base = block_start(lanes, tags, block), (step * blocks + block) * tags
            for link in range(link_count(lanes, links, INTO, block)):
                source = linked_tag(lanes, links, INTO, block, link)
                count = load(pairs, (base + link) * len(lanes), lanes)
                for position in range(step, step + 1 if varying else length - 1):
                    mass = alpha[uint64(position * tags + source)]
                    count = add(count, multiply(load(onward, (position + 1) * tags + low, lanes), mass))
                store(pairs, (base + link) * len(lanes), count)


@_part
def _collect_pairs(
    lanes: tuple, links: np.ndarray, steps: int, moves: np.ndarray, pairs: np.ndarray, counts: np.ndarray
) -> None:
    """Turn ``pairs`` into ``counts``, which is ``[steps, tags, tags]``, and clear it for the next sentence."""
    tags, blocks = tag_count(lanes, links), block_count(lanes, links)
    for step in range(steps):
        for block in range(blocks):
            for link in range(link_count(lanes, links, INTO, block)):
                index = ((step * blocks + block) * tags + link) * len(lanes)
                row = (step * tags + linked_tag(lanes, links, INTO, block, link)) * tags
                count = multiply(load(pairs, index, lanes), load(moves, index, lanes))
                store(counts, row + block_start(lanes, tags, block), count)
                store(pairs, index, fill(0.0, lanes))


@_part
def _only_path(lanes: tuple, links: np.ndarray, allowed: np.ndarray, length: int, path: np.ndarray) -> bool:
    """Whether the mask allows exactly one tag at each position; if so they are left in ``path``."""
    tags = tag_count(lanes, links)
    for position in range(length):
        count, found = 0, 0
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
    """Each sentence's log Z, less the log Z of the paths that ``labels`` allow, and the gradients of that.

    An empty ``labels`` or gradient array turns its part off. The gradients arrive zeroed.
    """
    tags, longest = tag_count(lanes, links), 1
    area, varying = tags * tags, len(transitions) > tags * tags
    for sentence in range(low, high):
        longest = max(longest, lengths[sentence])
    work, path = np.empty((5, longest * tags)), np.empty(longest, np.int64)
    factors, scores = work[0], work[1]  # the scores make way for alpha
    size = (longest if varying else 1) * block_count(lanes, links) * tags * len(lanes)
    moves, pairs = _aligned_zeros(2 * size), _aligned_zeros(size if len(transition_gradient) else 0)
    move_offset, have_moves = 0.0, False

    for sentence in range(low, high):
        first, length = firsts[sentence], lengths[sentence]
        if length == 0:
            continue
        own, allowed, marginals = emissions[first * tags :], labels[first * tags :], emission_gradient[first * tags :]
        steps, own_transitions = length - 1 if varying else 1, transitions[(first + 1) * area * varying :]
        for index in range(length * tags):
            scores[index] = own[index] + (margin if len(labels) and not allowed[index] else 0.0)
        for tag in range(tags):
            scores[tag] += start[tag]
            scores[(length - 1) * tags + tag] += end[tag]

        labelled = 0.0  # log Z under the labels
        one_path = len(labels) > 0 and _only_path(lanes, links, allowed, length, path)
        if one_path:
            labelled = scores[path[0]]
            for position in range(1, length):
                pair = (position - 1) * area * varying + path[position - 1] * tags + path[position]
                labelled += scores[uint64(position * tags + path[position])] + own_transitions[uint64(pair)]

        if varying or not have_moves:
            move_offset, have_moves = _to_moves(lanes, links, own_transitions, steps, moves), True
        offset = _to_factors(lanes, scores, length, tags, factors) + move_offset * (1 if varying else length - 1)
        if np.isnan(offset):
            values[sentence] = np.nan
            continue
        log_z = _forward(lanes, links, length, varying, moves, work) + offset
        if len(marginals) and log_z > -np.inf:
            _backward(lanes, links, length, varying, moves, work, 1.0, marginals, pairs)
        if len(labels) and not one_path and not np.isnan(log_z):
            for index in range(length * tags):
                factors[index] *= allowed[index]
            labelled = _forward(lanes, links, length, varying, moves, work) + offset
            if len(marginals) and labelled > -np.inf:
                _backward(lanes, links, length, varying, moves, work, -1.0, marginals, pairs)
        values[sentence] = np.inf if labelled == -np.inf else log_z - labelled

        if len(pairs):
            counts = transition_gradient[(first + 1 if varying else sentence) * area :]
            _collect_pairs(lanes, links, steps, moves, pairs, counts)
            for position in range(1, length if one_path else 0):
                counts[uint64((position - 1) * area * varying + path[position - 1] * tags + path[position])] -= 1
        for position in range(length if one_path and len(marginals) else 0):
            marginals[uint64(position * tags + path[position])] -= 1
