"""A segmenter's rules and its dictionary, as the tables that ``cws/runtime/engine/rules.h`` describes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cws.runtime.constraints import Constraints, address_spans
from cws.runtime.segmenter.dictionary import Compiled, Dictionary
from cws.runtime.segmenter.edges import EDGES
from cws.text.alphabet import Alphabet
from cws.text.shapes import Shapes

_DECLINED = 0x80  # This bit of a character's shape makes the C leave a text to Python.


class RuleTables(NamedTuple):
    """The fields of ``Rules`` in the C."""

    classes: np.ndarray
    urls: bool
    numbers: bool
    latin: bool
    shapes: np.ndarray
    pairs: np.ndarray
    shape_rules: int
    address_spans: Callable[[str], list[tuple[int, int]]]


class DictionaryTables(NamedTuple):
    """The fields of ``Dictionary`` in the C."""

    fold: np.ndarray
    kinds: np.ndarray
    edges: np.ndarray
    slots: np.ndarray
    lengths: np.ndarray
    shorter: np.ndarray
    leaves_codes: np.ndarray
    forbidden_slots: np.ndarray
    is_forced: bool


def rule_tables(constraints: Constraints, alphabet: Alphabet) -> RuleTables:
    """Return the tables of some rules. They leave to Python any text with a script that may be respelt."""
    rules = constraints.rules
    shapes = constraints.shapes or Shapes(alphabet, rules=(), latin=False)
    table = shapes.table.copy()
    for kind in rules.spelling(drawn_out=True).kinds:
        table[list(map(ord, kind.script))] |= _DECLINED
    switches = rules.urls, rules.numbers, rules.latin
    return RuleTables(alphabet.clusters, *switches, table, shapes.pairs, shapes.bits, address_spans)


def dictionary_tables(dictionary: Dictionary, entries: Compiled) -> DictionaryTables:
    """Return the tables of a dictionary, given its entries at one time."""
    kept, forbidden = entries
    return DictionaryTables(
        kept.fold,
        dictionary.edges.kinds,
        EDGES,
        kept.trie.slots,
        kept.lengths,
        kept.longest_prefixes,
        kept.leaves_codes,
        forbidden.matcher.trie.slots,
        dictionary.mode == "force",
    )
