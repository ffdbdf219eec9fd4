"""The Poisson correction of word length (Mochihashi et al. 2009, section 4.3).

A character model's lengths decay geometrically, so a spelling's probability is divided by that model's own chance of
its length, found by simulation, and multiplied by a Poisson chance. Each type of word has its own rate; a word's type
is the set of scripts that it mixes.
"""

import numpy as np

from cws.kernels.cache import jit
from cws.lm.seating import (
    CHARACTER,
    CHARACTER_ROOT,
    RECORDS_USED,
    UNIGRAM,
    Seating,
    find,
    signed,
    uniform,
)
from cws.lm.spelling import EDGE, SCRIPT_SHIFT, Spelling, gram_key, stop_chance

TYPES = 1 << 8  # sets of up to eight scripts
LENGTHS = 33  # words of this length less one, and longer, are left as the character model has them
RATE_PRIOR = (0.2, 0.1)  # Gamma: shape and rate
DRAWS = 20_000
_SMOOTHING = 3.0  # draws added on both sides of the ratio, so that a type and length seldom drawn is left alone


def corrections(seating: Seating, spelling: Spelling, symbols: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """``[TYPES, LENGTHS]`` log factors, for freshly sampled rates. The corrected model still sums to one.

    Args:
        symbols: the alphabet.
    """
    records = seating.records[: seating.cursors[RECORDS_USED]]
    levels, served = records["level"], records["tables"] > 0
    words = records[np.flatnonzero(served & (levels == UNIGRAM))]
    types, tables = words["scripts"], words["tables"]
    letters = np.bincount(types, tables * np.maximum(words["length"] - 1, 0), TYPES)
    rates = random.gamma(RATE_PRIOR[0] + letters, 1 / (RATE_PRIOR[1] + np.bincount(types, tables, TYPES)))

    # No word is empty, so it is the length less one that is Poisson.
    steps = rates[:, None] / np.arange(1, LENGTHS - 2) + 1e-12
    wanted = np.cumprod(np.column_stack([np.ones(TYPES), steps]), axis=1)

    numbers = np.flatnonzero(served & (levels >= CHARACTER))
    grams = records[numbers[np.lexsort((records["symbol"][numbers], records["context"][numbers]))]]
    weights = np.cumsum(np.r_[0, grams["customers"] - seating.discounts[grams["level"]] * grams["tables"]])
    menus = np.ascontiguousarray(grams["context"]), np.ascontiguousarray(grams["symbol"]), weights
    drawn = _simulate(seating, spelling, symbols, *menus, DRAWS)[:, 1:-1]

    wanted *= drawn.sum(1, keepdims=True) / wanted.sum(1, keepdims=True)
    factors = (wanted + _SMOOTHING) / (drawn + _SMOOTHING)
    kept = (drawn.sum(1, keepdims=True) + 1) / ((drawn * factors).sum(1, keepdims=True) + 1)  # each type's share
    return np.pad(np.log(factors * kept), ((0, 0), (1, 1)))


@jit(error_model="numpy")
def _simulate(
    seating: Seating,
    spelling: Spelling,
    symbols: np.ndarray,
    contexts: np.ndarray,
    dishes: np.ndarray,
    weights: np.ndarray,
    draws: int,
) -> np.ndarray:
    """Count ``[TYPES, LENGTHS]`` words drawn from the character model, whose dishes come sorted by context."""
    counts, word = np.zeros((TYPES, LENGTHS)), np.empty(LENGTHS - 1, np.int32)
    for _ in range(draws):
        length = scripts = 0
        while length < len(word):
            depth, symbol, text = signed(0), -1, word[:length]
            while depth < min(spelling.order, length + 1):
                if uniform(seating) < stop_chance(seating.records[_context(seating, text, depth)], depth):
                    break
                depth += 1
            while depth >= 0 and symbol < 0:
                host = seating.records[_context(seating, text, depth)]
                mass = uniform(seating) * (seating.strengths[CHARACTER + depth] + host.all_customers)
                if mass < host.all_customers - seating.discounts[CHARACTER + depth] * host.all_tables:
                    menu = _count_below(contexts, gram_key(text, length - 1, depth))
                    symbol = dishes[min(max(_count_below(weights, weights[menu] + mass) - 1, menu), len(dishes) - 1)]
                depth -= 1
            if symbol < 0:
                choice = int(uniform(seating) * (len(symbols) + 1))
                symbol = symbols[choice] if choice < len(symbols) else EDGE
            if symbol == EDGE:
                break
            word[length] = symbol
            length += 1
            scripts |= 1 << (symbol >> SCRIPT_SHIFT)
        counts[scripts, length] += 1
    return counts


@jit
def _context(seating: Seating, text: np.ndarray, depth: int) -> int:
    return find(seating.slots, seating.records, gram_key(text, len(text) - 1, depth)) if depth else CHARACTER_ROOT


@jit
def _count_below(ascending: np.ndarray, value: float) -> int:
    """As ``np.searchsorted``, which takes seconds to compile."""
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ascending[middle] < value else (low, middle)
    return low
