"""The Poisson correction of word length (Mochihashi et al., 2009, section 4.3).

Under a character model the length of a word decays geometrically, which is too hard on long words. So the probability
of a spelling is multiplied by::

    Poisson(length - 1 | rate) / p(length | character model)

The denominator is estimated by drawing words from the character model. Each type of word has its own rate, where a
word's type is the set of scripts that it contains.
"""

import numpy as np

from cws.kernels.cache import jit
from cws.lm.seating import CHARACTER, CHARACTER_ROOT, RECORDS_USED, UNIGRAM, Seating, as_int64, find, uniform
from cws.lm.spelling import EDGE, NUM_SCRIPTS, SCRIPT_SHIFT, Spelling, ngram_key, stop_probability

TYPES = 1 << NUM_SCRIPTS  # A type has a bit for each script.
LENGTHS = 33  # The lengths from 1 to 31 are corrected. The empty word and longer words are not.

_RATE_PRIOR_SHAPE = 0.2  # The rates have a Gamma prior.
_RATE_PRIOR_RATE = 0.1
_DRAWS = 20_000
_SMOOTHING = 3.0  # This is added to both sides of the ratio, so a type and length that is seldom drawn hardly changes.
_NO_SYMBOL = -1


def corrections(seating: Seating, spelling: Spelling, symbols: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Sample new Poisson rates, and return the log of the factor for each type and length, ``[TYPES, LENGTHS]``.

    Each type keeps its total probability, so the corrected model still sums to one. ``symbols`` is the alphabet.
    """
    records = seating.records[: seating.cursors[RECORDS_USED]]
    rates = _sample_rates(records, random)
    drawn = _drawn_counts(records, seating, spelling, symbols)[:, 1:-1]
    drawn_of_type = drawn.sum(axis=1, keepdims=True)

    # Find how many draws of each type the Poisson distribution would give to each length. Its probabilities have the
    # ratio P(k) / P(k - 1) = rate / k.
    ratios = rates[:, None] / np.arange(1, LENGTHS - 2) + 1e-12
    wanted = np.cumprod(np.column_stack([np.ones(TYPES), ratios]), axis=1)
    wanted *= drawn_of_type / wanted.sum(axis=1, keepdims=True)

    factors = (wanted + _SMOOTHING) / (drawn + _SMOOTHING)
    normalisers = (drawn_of_type + 1) / ((drawn * factors).sum(axis=1, keepdims=True) + 1)
    return np.pad(np.log(factors * normalisers), ((0, 0), (1, 1)))


def _sample_rates(records: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Sample the rate of each type from its posterior. Each table of the unigram restaurant is one observed length."""
    words = records[np.flatnonzero((records["tables"] > 0) & (records["level"] == UNIGRAM))]
    observations = np.bincount(words["scripts"], words["tables"], TYPES)
    total_counts = np.bincount(words["scripts"], words["tables"] * np.maximum(words["length"] - 1, 0), TYPES)
    return random.gamma(_RATE_PRIOR_SHAPE + total_counts, 1 / (_RATE_PRIOR_RATE + observations))


def _drawn_counts(records: np.ndarray, seating: Seating, spelling: Spelling, symbols: np.ndarray) -> np.ndarray:
    """Draw words from the character model, and return how many have each type and length, ``[TYPES, LENGTHS]``."""
    # The hash table cannot list a restaurant's dishes, so the dishes are sorted by their restaurant here.
    served = np.flatnonzero((records["tables"] > 0) & (records["level"] >= CHARACTER))
    dishes = records[served[np.lexsort((records["symbol"][served], records["context"][served]))]]
    masses = dishes["customers"] - seating.discounts[dishes["level"]] * dishes["tables"]
    mass_before = np.cumsum(np.r_[0, masses])
    dish_contexts = np.ascontiguousarray(dishes["context"])
    dish_symbols = np.ascontiguousarray(dishes["symbol"])
    return _draw_words(seating, spelling, symbols, dish_contexts, dish_symbols, mass_before, _DRAWS)


@jit(error_model="numpy")
def _draw_words(
    seating: Seating,
    spelling: Spelling,
    symbols: np.ndarray,
    dish_contexts: np.ndarray,
    dish_symbols: np.ndarray,
    mass_before: np.ndarray,
    draws: int,
) -> np.ndarray:
    """Run the character model's generative process ``draws`` times, and count the words by type and length.

    Args:
        dish_contexts: ``[dishes]``, the key of the restaurant that serves each dish, in ascending order.
        dish_symbols: ``[dishes]``, the symbol of each dish.
        mass_before: ``[dishes + 1]``, the sum of ``customers - discount * tables`` over all the earlier dishes.
    """
    counts = np.zeros((TYPES, LENGTHS))
    word = np.empty(LENGTHS - 1, np.int32)
    for _ in range(draws):
        length = 0
        scripts = 0
        while length < len(word):
            prefix = word[:length]

            # Draw the length of the context.
            depth = as_int64(0)
            while depth < min(spelling.order, length + 1):
                if uniform(seating) < stop_probability(seating.records[_context_of(seating, prefix, depth)], depth):
                    break
                depth += 1

            # Draw a dish that the context already serves, or back off to a shorter context.
            symbol = _NO_SYMBOL
            while depth >= 0 and symbol == _NO_SYMBOL:
                restaurant = seating.records[_context_of(seating, prefix, depth)]
                level = CHARACTER + depth
                mass = uniform(seating) * (seating.strengths[level] + restaurant.all_customers)
                if mass < restaurant.all_customers - seating.discounts[level] * restaurant.all_tables:
                    first_dish = _count_below(dish_contexts, ngram_key(prefix, length - 1, depth))
                    dish = _count_below(mass_before, mass_before[first_dish] + mass) - 1
                    symbol = dish_symbols[min(max(dish, first_dish), len(dish_symbols) - 1)]
                depth -= 1
            if symbol == _NO_SYMBOL:  # Every context has backed off, so draw from the uniform base measure.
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
def _context_of(seating: Seating, prefix: np.ndarray, depth: int) -> int:
    """Return the record of the last ``depth`` symbols of the beginning of a word."""
    if depth == 0:
        return CHARACTER_ROOT
    return find(seating.slots, seating.records, ngram_key(prefix, len(prefix) - 1, depth))


@jit
def _count_below(ascending: np.ndarray, value: float) -> int:
    """Return how many entries are less than a value. ``np.searchsorted`` would take seconds to compile."""
    low = 0
    high = len(ascending)
    while low < high:
        middle = (low + high) // 2
        is_below = ascending[middle] < value
        low = middle + 1 if is_below else low
        high = high if is_below else middle
    return low
