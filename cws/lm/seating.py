"""The Chinese restaurant process that represents the model's hierarchical Pitman-Yor processes (Teh, 2006).

Each context is a *restaurant*, and each word or character that has followed it is one of its *dishes*. Every occurrence
is a *customer*, who sits at a *table* that serves that dish. A new table also sends a customer to the *parent*
restaurant, whose context is one step shorter. The restaurants of words whose contexts have the same length form a
*level*, and so do those of characters. A level has one discount and one strength, which is also called a concentration.

One *record* holds the counts of an n-gram in both of its roles. For example, the record of ``a b`` is the dish ``b`` in
the restaurant ``a``, and is also the restaurant of whatever follows ``a b``. A record is found by a 64-bit hash of its
n-gram, its *key*, so the model needs no vocabulary. Keys are saved in models, so the way that they are computed must
never change.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cws.kernels.cache import jit

# Saved models hold these fields by name, and checkpoints hold them in this layout.
RECORD = np.dtype(
    [
        ("key", np.uint64),
        ("customers", np.int32),  # As a dish: the number of its customers.
        ("tables", np.int32),  # As a dish: the number of tables that serve it.
        ("all_customers", np.int32),  # As a restaurant: its customers over all dishes.
        ("all_tables", np.int32),  # As a restaurant: its tables over all dishes.
        ("stops", np.int32),  # As a character context: the symbols that were drawn with exactly this context.
        ("passes", np.int32),  # As a character context: the symbols that were drawn with a longer form of it.
        ("labelled", np.int32),  # As a word: its occurrences in labelled text.
        ("bins", np.int32),  # The first bin of its histogram, or 0 if that is empty.
        ("level", np.int32),  # The level of the restaurant that serves it.
        ("symbol", np.int32),  # As a character n-gram: its last symbol.
        ("context", np.uint64),  # As a character n-gram: the key of the restaurant that serves it.
        ("length", np.int32),  # As a word: its number of characters.
        ("scripts", np.int32),  # As a word: a bit for each script that it contains.
    ]
)

# A dish's tables are interchangeable, so only a histogram of their sizes is kept (Blunsom et al., 2009). It is a linked
# list of bins, with the largest value first. Tables with one customer, which are the majority, are left out of it.
BIN = np.dtype([("value", np.int32), ("count", np.int32), ("next", np.int32), ("level", np.int32)])

# The levels. The character contexts of length n are at the level ``CHARACTER + n``.
NO_LEVEL = -1  # The level of a record that no restaurant serves.
UNIGRAM = 0
BIGRAM = 1
CHARACTER = 2

# Every model starts with these records, whose keys are 0.
NUM_FIXED_RECORDS = 3
ABSENT = 0  # It stands for any n-gram that has no record. Its counts stay zero, so reading them needs no test.
WORD_ROOT = 1  # The restaurant of word unigrams.
CHARACTER_ROOT = 2  # The restaurant of the empty character context.

# The entries of ``Seating.cursors``.
NUM_CURSORS = 4
RECORDS_USED = 0
BINS_USED = 1
FREE_BIN = 2  # The head of a linked list of bins that can be used again, or 0.
RANDOM = 3  # The state of the random number generator.

_HALF_BITS = np.uint64(32)
_LOW_HALF = np.uint64(0xFFFFFFFF)

# The decorator of the small kernels that work on a ``Seating``. They are inlined, since a call would pass every array.
kernel = jit(error_model="numpy", forceinline=True)

# numba compiles a kernel once more for each integer constant that it is called with. This cast hides the constant.
as_int64: Callable[..., Any] = np.int64


class Seating(NamedTuple):
    """The state of all the restaurants. Only ``NPYLM.reserve`` grows these arrays or deletes a record."""

    slots: np.ndarray  # A hash table with linear probing. A slot is the high half of a key and its record's number.
    records: np.ndarray  # [capacity] RECORD
    bins: np.ndarray  # [capacity] BIN. Bin 0 marks the end of a list.
    cursors: np.ndarray  # [NUM_CURSORS] int64
    discounts: np.ndarray  # [levels]
    strengths: np.ndarray  # [levels]


@kernel
def mix(key: np.uint64, value: int) -> np.uint64:
    """Return the key of a sequence that has been extended by one more value."""
    bits = (np.uint64(key) + np.uint64(value)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> _HALF_BITS)) * np.uint64(0xD6E8FEB86659FD93)
    return bits ^ (bits >> _HALF_BITS)


@kernel
def uniform(seating: Seating) -> float:
    """Return a random number in [0, 1). It is the hash of a counter, so one integer is the generator's whole state."""
    seating.cursors[RANDOM] += 1
    bits = mix(mix(np.uint64(0), seating.cursors[RANDOM]), 1)
    return (bits >> np.uint64(11)) / 2.0**53


@kernel
def _probe(slots: np.ndarray, records: np.ndarray, key: np.uint64) -> int:
    """Return the index of the slot that holds a key, or of the empty slot where it belongs."""
    mask = len(slots) - 1
    i = as_int64(key & _LOW_HALF) & mask
    # The record, which is likely to miss the cache, is read only if the high halves of the keys agree.
    while slots[i] and ((slots[i] ^ key) >> _HALF_BITS or records[slots[i] & _LOW_HALF].key != key):
        i = (i + 1) & mask
    return i


@kernel
def find(slots: np.ndarray, records: np.ndarray, key: np.uint64) -> int:
    """Return the number of the record that has a key, or ``ABSENT``."""
    return as_int64(slots[_probe(slots, records, key)] & _LOW_HALF)


@kernel
def insert(seating: Seating, key: np.uint64, level: int) -> int:
    """Return the number of the record that has a key. If there is none, make an empty one at the given level."""
    i = _probe(seating.slots, seating.records, key)
    if not seating.slots[i]:
        number = seating.cursors[RECORDS_USED]
        seating.cursors[RECORDS_USED] += 1
        seating.records[number].key = key
        seating.records[number].level = level
        seating.slots[i] = (key & ~_LOW_HALF) | np.uint64(number)
    return as_int64(seating.slots[i] & _LOW_HALF)


@kernel
def fill_index(slots: np.ndarray, records: np.ndarray, used: int) -> None:
    """Enter the first ``used`` records, except the fixed ones, into an empty hash table."""
    for number in range(NUM_FIXED_RECORDS, used):
        key = records[number].key
        slots[_probe(slots, records, key)] = (key & ~_LOW_HALF) | np.uint64(number)


@kernel
def predict(dish: np.void, restaurant: np.void, discount: float, strength: float, parent: float) -> float:
    """Return the probability of a dish in a restaurant, given its probability ``parent`` in the parent restaurant.

    This is equation 1 of Fujii et al. (2017)::

        (customers - discount * tables + (strength + discount * all_tables) * parent) / (strength + all_customers)
    """
    new_table_mass = (strength + discount * restaurant["all_tables"]) * parent
    return (dish["customers"] - discount * dish["tables"] + new_table_mass) / (strength + restaurant["all_customers"])


@kernel
def seat(seating: Seating, dish: int, restaurant: int, parent: float) -> bool:
    """Add a customer for a dish, whose probability in the parent restaurant is ``parent``.

    The customer joins one of the dish's tables in proportion to ``size - discount``, or opens a new one in proportion
    to ``(strength + discount * all_tables) * parent``.

    Returns:
        Whether a table was opened. The caller must then seat a customer in the parent restaurant.
    """
    dish_record = seating.records[dish]
    restaurant_record = seating.records[restaurant]
    discount = seating.discounts[dish_record.level]
    strength = seating.strengths[dish_record.level]
    old_tables_mass = dish_record.customers - discount * dish_record.tables
    new_table_mass = (strength + discount * restaurant_record.all_tables) * parent
    mass = uniform(seating) * (old_tables_mass + new_table_mass)

    dish_record.customers += 1
    restaurant_record.all_customers += 1
    if mass >= old_tables_mass:
        dish_record.tables += 1
        restaurant_record.all_tables += 1
        return True
    size = draw_from_histogram(seating, dish, mass, 1.0, -discount)
    update_histogram(seating, dish, size + 1, 1)
    if size > 1:
        update_histogram(seating, dish, size, -1)
    return False


@kernel
def unseat(seating: Seating, dish: int, restaurant: int) -> bool:
    """Remove one of a dish's customers, chosen at random.

    Returns:
        Whether that emptied a table. The caller must then remove a customer from the parent restaurant.
    """
    dish_record = seating.records[dish]
    restaurant_record = seating.records[restaurant]
    size = draw_from_histogram(seating, dish, uniform(seating) * dish_record.customers, 1.0, 0.0)

    dish_record.customers -= 1
    restaurant_record.all_customers -= 1
    if size == 1:
        dish_record.tables -= 1
        restaurant_record.all_tables -= 1
        return True
    update_histogram(seating, dish, size, -1)
    if size > 2:
        update_histogram(seating, dish, size - 1, 1)
    return False


@kernel
def draw_from_histogram(seating: Seating, record: int, mass: float, slope: float, intercept: float) -> int:
    """Draw an item from a record's histogram in proportion to ``slope * value + intercept``, and return its value.

    The items are tables and their values are sizes, except in the histograms of depths that ``spelling.change`` keeps.
    ``mass`` is a uniform random number between 0 and the total weight. If it lies beyond the whole histogram, it falls
    on the tables with one customer, which are left out of it, so the result is 1.
    """
    current = seating.records[record].bins
    while current:
        entry = seating.bins[current]
        mass -= entry.count * (slope * entry.value + intercept)
        if mass < 0:
            return entry.value
        current = entry.next
    return 1


@kernel
def update_histogram(seating: Seating, record: int, value: int, change: int) -> None:
    """Add ``change``, which is 1 or -1, to the count of a value in a record's histogram."""
    bins = seating.bins
    cursors = seating.cursors
    previous = 0
    current = seating.records[record].bins
    while current and bins[current].value > value:
        previous = current
        current = bins[current].next

    if current and bins[current].value == value:
        bins[current].count += change
        if bins[current].count:
            return
        # The bin is empty, so move it to the free list.
        successor = bins[current].next
        bins[current].next = cursors[FREE_BIN]
        cursors[FREE_BIN] = current
    else:
        # The value is new, so insert a bin for it, from the free list if possible.
        successor = cursors[FREE_BIN]
        if successor:
            cursors[FREE_BIN] = bins[successor].next
        else:
            successor = cursors[BINS_USED]
            cursors[BINS_USED] += 1
        bins[successor].value = value
        bins[successor].count = 1
        bins[successor].next = current
        bins[successor].level = seating.records[record].level

    if previous:
        bins[previous].next = successor
    else:
        seating.records[record].bins = successor
