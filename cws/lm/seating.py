"""The seating of every restaurant in both hierarchies, and the kernels that change it.

One record stands for an n-gram in both of its roles: as a dish, its last symbol served after the others, and as the
restaurant that serves what follows it. N-grams are known only by 64-bit fingerprints, so there is no vocabulary to
maintain. A word is spelled between two ``EDGE`` symbols; the empty word marks a sentence's start and end.
"""

from typing import Any, NamedTuple

import numpy as np

from cws.kernels.cache import jit

RECORD = np.dtype(
    [
        ("key", np.uint64),
        ("customers", np.int32),  # as a dish
        ("tables", np.int32),
        ("all_customers", np.int32),  # as a restaurant
        ("all_tables", np.int32),
        ("stops", np.int32),  # characters that were drawn with just this context
        ("passes", np.int32),  # and with a longer one
        ("labelled", np.int32),  # a word's occurrences in labelled text
        ("bins", np.int32),  # the head of its histogram
        ("level", np.int32),  # of the restaurant that serves it
        ("symbol", np.int32),  # a character n-gram's last
        ("context", np.uint64),  # the key of the restaurant that serves a character n-gram
        ("length", np.int32),  # of a word
        ("scripts", np.int32),  # of a word, one bit each
    ]
)
BIN = np.dtype([("value", np.int32), ("count", np.int32), ("next", np.int32), ("level", np.int32)])

# A level's restaurants share a discount and a strength. A character context of length n is at CHARACTER + n.
NO_LEVEL, UNIGRAM, BIGRAM, CHARACTER = -1, 0, 1, 2
ABSENT, WORD_ROOT, CHARACTER_ROOT = 0, 1, 2  # fixed records; the first stays zero, so reading it needs no test
RECORDS_USED, BINS_USED, FREE_BIN, RANDOM = range(4)  # the cursors

_HALF, _LOW = np.uint64(32), np.uint64(0xFFFFFFFF)

# Kernels that allocate nothing do without reference counts, which would cost more than their work.
kernel = jit(error_model="numpy", _nrt=False, forceinline=True)
signed: Any = np.int64  # also hides a constant, for which numba would compile the callee once more


class Seating(NamedTuple):
    """Kernels never grow these arrays and never delete a record: ``NPYLM.reserve`` does both."""

    slots: np.ndarray  # [a power of two] uint64: the high half of a key, then its record's number; linear probing
    records: np.ndarray  # [capacity] RECORD
    bins: np.ndarray  # [capacity] BIN: linked histograms, largest value first; bin 0 ends a list
    cursors: np.ndarray  # [4] int64
    discounts: np.ndarray  # [levels]
    strengths: np.ndarray  # [levels]


@kernel
def mix(key: np.uint64, value: int) -> np.uint64:
    """The fingerprint of what ``key`` stands for, extended by ``value``."""
    bits = (np.uint64(key) + np.uint64(value)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> _HALF)) * np.uint64(0xD6E8FEB86659FD93)
    return bits ^ (bits >> _HALF)


@kernel
def uniform(seating: Seating) -> float:
    """The next number in [0, 1) of a counter-based generator whose whole state is one cursor."""
    seating.cursors[RANDOM] += 1
    return (mix(mix(np.uint64(0), seating.cursors[RANDOM]), 1) >> np.uint64(11)) / 2.0**53


@kernel
def _slot(index: np.ndarray, records: np.ndarray, key: np.uint64) -> int:
    """Where the key is, or would go."""
    mask = len(index) - 1
    slot = signed(key & _LOW) & mask
    while index[slot] and ((index[slot] ^ key) >> _HALF or records[index[slot] & _LOW].key != key):
        slot = (slot + 1) & mask
    return slot


@kernel
def find(index: np.ndarray, records: np.ndarray, key: np.uint64) -> int:
    """The number of a key's record, or ``ABSENT``."""
    return signed(index[_slot(index, records, key)] & _LOW)


@kernel
def insert(seating: Seating, key: np.uint64, level: int) -> int:
    """The number of a key's record, made if need be."""
    slot = _slot(seating.slots, seating.records, key)
    if not seating.slots[slot]:
        number = seating.cursors[RECORDS_USED]
        seating.cursors[RECORDS_USED] += 1
        seating.records[number].key, seating.records[number].level = key, level
        seating.slots[slot] = (key & ~_LOW) | np.uint64(number)
    return signed(seating.slots[slot] & _LOW)


@kernel
def fill_index(index: np.ndarray, records: np.ndarray, used: int) -> None:
    for number in range(CHARACTER_ROOT + 1, used):
        index[_slot(index, records, records[number].key)] = (records[number].key & ~_LOW) | np.uint64(number)


@kernel
def predict(dish: np.void, restaurant: np.void, discount: float, strength: float, parent: float) -> float:
    """Equation 1 of Fujii et al. (2017), given the dish's probability in the parent restaurant."""
    shared = (strength + discount * restaurant["all_tables"]) * parent
    return (dish["customers"] - discount * dish["tables"] + shared) / (strength + restaurant["all_customers"])


@kernel
def tally(seating: Seating, record: int, value: int, change: int) -> None:
    """Add 1 or -1 to the count of ``value`` in a record's histogram."""
    bins, cursors = seating.bins, seating.cursors
    previous, current = 0, seating.records[record].bins
    while current and bins[current].value > value:
        previous, current = current, bins[current].next
    if current and bins[current].value == value:
        bins[current].count += change
        if bins[current].count:
            return
        link = bins[current].next
        bins[current].next, cursors[FREE_BIN] = cursors[FREE_BIN], current
    else:
        link = cursors[FREE_BIN]
        if link:
            cursors[FREE_BIN] = bins[link].next
        else:
            link = cursors[BINS_USED]
            cursors[BINS_USED] += 1
        bins[link].value, bins[link].count, bins[link].next = value, 1, current
        bins[link].level = seating.records[record].level
    if previous:
        bins[previous].next = link
    else:
        seating.records[record].bins = link


@kernel
def pick(seating: Seating, record: int, mass: float, slope: float, intercept: float) -> int:
    """The value on which ``mass`` falls when each entry of a histogram weighs ``slope * value + intercept``; else 1.

    A dish's histogram is of its tables' sizes (Blunsom et al., 2009), and leaves out tables of one.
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
def seat(seating: Seating, dish: int, restaurant: int, parent: float) -> bool:
    """Seat a customer (Teh, 2006). True if at a new table, which must then send a customer to the parent."""
    served, host = seating.records[dish], seating.records[restaurant]
    discount = seating.discounts[served.level]
    old = served.customers - discount * served.tables
    mass = uniform(seating) * (old + (seating.strengths[served.level] + discount * host.all_tables) * parent)
    served.customers += 1
    host.all_customers += 1
    if mass >= old:
        served.tables += 1
        host.all_tables += 1
        return True
    size = pick(seating, dish, mass, 1.0, -discount)
    tally(seating, dish, size + 1, 1)
    if size > 1:
        tally(seating, dish, size, -1)
    return False


@kernel
def unseat(seating: Seating, dish: int, restaurant: int) -> bool:
    """Remove one of a dish's customers at random. True if that empties a table, whose proxy must then leave too."""
    served, host = seating.records[dish], seating.records[restaurant]
    size = pick(seating, dish, uniform(seating) * served.customers, 1.0, 0.0)
    served.customers -= 1
    host.all_customers -= 1
    if size == 1:
        served.tables -= 1
        host.all_tables -= 1
        return True
    tally(seating, dish, size, -1)
    if size > 2:
        tally(seating, dish, size - 1, 1)
    return False
