"""The variable-order character model (Mochihashi and Sumita, 2008), which gives a probability to every possible word.

A word is spelt between two ``EDGE`` symbols. Each of its characters, and the ``EDGE`` that ends it, is drawn with a
context of latent length, its *depth*. The context grows backwards one symbol at a time. It stops at random, with a
probability that each context learns, or when it reaches the first ``EDGE`` or the model's order. So::

    p(symbol | history) = sum over depths n of p(depth = n | history) * p(symbol | the last n symbols)

A *symbol* is a code point, with the number of its script in the bits above.
"""

from typing import NamedTuple

import numpy as np

from cws.lm.seating import (
    ABSENT,
    CHARACTER,
    CHARACTER_ROOT,
    NO_LEVEL,
    Seating,
    as_int64,
    draw_from_histogram,
    find,
    insert,
    kernel,
    mix,
    predict,
    seat,
    uniform,
    unseat,
    update_histogram,
)

EDGE = 0x1FFFFF  # No character has this code point.
SCRIPT_SHIFT = 21
NUM_SCRIPTS = 8
EMPTY_NGRAM_KEY = np.uint64(0x243F6A8885A308D3)

# The values of ``step``, which is what happens to a count.
ADD = 1
REMOVE = -1

# The rows of the ``contexts`` and ``dishes`` of ``advance``.
ANYWHERE = 0  # An n-gram as it stands.
AT_WORD_START = 1  # The same n-gram after an ``EDGE``.

# The rows of ``Spelling.work``, which have an entry for each depth.
_PARENT = 0  # The symbol's probability given the context that is one shorter.
_JOINT = 1  # The joint probability of the symbol and this depth.

# A context's probability of stopping has a Beta prior with these parameters.
_STOP_PRIOR = 1.0
_PASS_PRIOR = 1.0

_DEPTHS_SALT = 1 << 40  # It exceeds every symbol, so the key of a histogram of depths is never that of a longer word.
_NEAR_UNDERFLOW = 1e-200


class Spelling(NamedTuple):
    """The parameters of the character model. Its counts are in a ``Seating``."""

    order: int  # The greatest depth.
    base_probability: float  # The probability of each symbol under the uniform base measure.
    corrections: np.ndarray  # [types, lengths], from ``cws.lm.poisson``. The last length serves all longer words.
    work: np.ndarray  # [2, order + 1] working space, so only one thread at a time may use a ``Spelling`` to spell.


@kernel
def log_probability(seating: Seating, spelling: Spelling, word: np.ndarray) -> float:
    """Return a word's log-probability: equation 2 of Fujii et al. (2017), with its end and length correction."""
    total = 0.0
    product = 1.0
    for position in range(len(word) + 1):
        product *= symbol_probability(seating, spelling, word, position)
        if product < _NEAR_UNDERFLOW:
            total += np.log(product)
            product = 1.0
    length = min(len(word), spelling.corrections.shape[1] - 1)
    return total + np.log(product) + spelling.corrections[script_set(word), length]


@kernel
def symbol_probability(seating: Seating, spelling: Spelling, word: np.ndarray, position: int) -> float:
    """Return the probability of a word's symbol at ``position``, given those before it, and fill ``spelling.work``.

    At ``position == len(word)`` the symbol is the ``EDGE`` that ends the word.
    """
    slots = seating.slots
    records = seating.records
    work = spelling.work
    deepest = min(spelling.order, position + 1)
    context_key = EMPTY_NGRAM_KEY
    dish_key = mix(EMPTY_NGRAM_KEY, _symbol_at(word, position))
    context = as_int64(CHARACTER_ROOT)
    dish = find(slots, records, dish_key)

    probability = spelling.base_probability
    reach = 1.0  # The probability that the context grows to the current depth.
    total = 0.0
    for depth in range(deepest + 1):
        if depth and context:  # Once a context is absent, all the longer ones are too.
            earlier = _symbol_at(word, position - depth)
            context_key = mix(context_key, earlier)
            dish_key = mix(dish_key, earlier)
            context = find(slots, records, context_key)
            dish = find(slots, records, dish_key) if context and dish else ABSENT
        work[_PARENT, depth] = probability
        level = CHARACTER + depth
        probability = predict(
            records[dish], records[context], seating.discounts[level], seating.strengths[level], probability
        )
        depth_probability = reach * stop_probability(records[context], depth) if depth < deepest else reach
        work[_JOINT, depth] = depth_probability * probability
        total += depth_probability * probability
        reach -= depth_probability
    return total


@kernel
def stop_probability(context: np.void, depth: int) -> float:
    """Return the probability that a context grows no longer, as the mean of its Beta posterior.

    The empty context never stops. If it could, it would take all the counts before longer contexts had learnt anything.
    """
    if depth == 0:
        return 0.0
    return (context["stops"] + _STOP_PRIOR) / (context["stops"] + context["passes"] + _STOP_PRIOR + _PASS_PRIOR)


@kernel
def change(seating: Seating, spelling: Spelling, word: np.ndarray, key: np.uint64, step: int) -> None:
    """Add one copy of a word's characters to the character model, or remove one.

    The character model is the parent of the word unigrams, so this is called when a unigram table opens or closes.

    Args:
        key: The word's key.
        step: ``ADD`` or ``REMOVE``.
    """
    records = seating.records
    work = spelling.work
    for position in range(len(word) + 1):
        # A record of its own holds the depths at which the word's tables drew this symbol. The tables are
        # interchangeable, so a histogram is enough.
        depths = insert(seating, mix(key, _DEPTHS_SALT + position), as_int64(NO_LEVEL))
        if step == ADD:  # Draw a depth from its posterior.
            mass = uniform(seating) * symbol_probability(seating, spelling, word, position)
            depth = 0
            while depth < min(spelling.order, position + 1) and mass >= work[_JOINT, depth]:
                mass -= work[_JOINT, depth]
                depth += 1
        else:  # Draw one of the recorded depths.
            depth = draw_from_histogram(seating, depths, uniform(seating) * records[depths].customers, 0.0, 1.0)
        records[depths].customers += step
        update_histogram(seating, depths, depth, step)

        # Go from that context to the empty one. A customer reaches each for as long as tables open or close.
        has_customer = True
        for length in range(depth, -1, -1):
            context_key = ngram_key(word, position - 1, length)
            context = insert(seating, context_key, CHARACTER + length - 1) if length else CHARACTER_ROOT
            if length == depth:
                records[context].stops += step
            else:
                records[context].passes += step
            if has_customer:
                dish = insert(seating, ngram_key(word, position, length + 1), CHARACTER + length)
                records[dish].symbol = _symbol_at(word, position)
                records[dish].context = context_key
                if step == ADD:
                    has_customer = seat(seating, dish, context, work[_PARENT, length])
                else:
                    has_customer = unseat(seating, dish, context)


@kernel
def advance(
    seating: Seating,
    spelling: Spelling,
    before: np.ndarray,
    symbol: int,
    contexts: np.ndarray,
    dishes: np.ndarray,
    probabilities: np.ndarray,
) -> None:
    """Find a symbol's probability for every place at which its word could have started, in one pass over the depths.

    This gives what ``symbol_probability`` would for each of those words. They share all their contexts but the longest,
    which begins with the ``EDGE``.

    Args:
        before: The symbols of the sentence that precede ``symbol``.
        contexts: ``[2, order + 2]``. Column n holds the records of the last n symbols of ``before``, in the rows
            ``ANYWHERE`` and ``AT_WORD_START``.
        dishes: It receives the same for the text with ``symbol`` appended, and so is the next symbol's ``contexts``.
        probabilities: ``[order + 1]``. Entry n receives the probability in a word that has n symbols before this one.
            The last entry serves all longer words too.
    """
    slots = seating.slots
    records = seating.records
    discounts = seating.discounts
    strengths = seating.strengths
    order = spelling.order
    dishes[ANYWHERE, 0] = contexts[ANYWHERE, 0]
    dishes[AT_WORD_START, 0] = contexts[AT_WORD_START, 0]
    key = mix(EMPTY_NGRAM_KEY, symbol)
    dish = as_int64(CHARACTER_ROOT)

    probability = spelling.base_probability
    reach = 1.0  # The probability that the context grows to the current depth.
    total = 0.0  # The joint probability of the symbol and of stopping earlier.
    for depth in range(order + 1):
        context = contexts[ANYWHERE, depth]
        level = CHARACTER + depth
        if 0 < depth <= len(before):
            key = mix(key, before[len(before) - depth])
        dish = find(slots, records, key) if dish and depth <= len(before) else ABSENT
        start_dish = find(slots, records, mix(key, EDGE)) if dish and depth < order else ABSENT
        dishes[ANYWHERE, depth + 1] = dish
        dishes[AT_WORD_START, depth + 1] = start_dish

        if not context:  # An absent context, and every longer one, predicts just what its parent does.
            probabilities[depth] = total + reach * probability
            continue
        probability = predict(records[dish], records[context], discounts[level], strengths[level], probability)
        if depth == order:
            probabilities[depth] = total + reach * probability
        else:
            depth_probability = reach * stop_probability(records[context], depth)
            total += depth_probability * probability
            reach -= depth_probability
            # In the word that starts here, a context that grows once more takes in the ``EDGE``, and must then stop.
            start_context = records[contexts[AT_WORD_START, depth]]
            at_start = predict(
                records[start_dish], start_context, discounts[level + 1], strengths[level + 1], probability
            )
            probabilities[depth] = total + reach * at_start


@kernel
def ngram_key(word: np.ndarray, last: int, length: int) -> np.uint64:
    """Return the key of the ``length`` symbols of a word that end at position ``last``. They are hashed backwards."""
    key = EMPTY_NGRAM_KEY
    for position in range(last, last - length, -1):
        key = mix(key, _symbol_at(word, position))
    return key


@kernel
def script_set(word: np.ndarray) -> int:
    """Return a word's type: an integer with a bit set for each script that it contains."""
    scripts = 0
    for symbol in word:
        scripts |= 1 << (symbol >> SCRIPT_SHIFT)
    return scripts


@kernel
def _symbol_at(word: np.ndarray, position: int) -> int:
    return word[position] if 0 <= position < len(word) else EDGE
