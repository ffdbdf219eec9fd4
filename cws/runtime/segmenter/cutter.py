"""Hand the tables of a model, its rules and its dictionary to the C extension, to cut a short text in one call."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cws.runtime.constraints import Constraints
from cws.runtime.engine import native
from cws.runtime.models.base import Model
from cws.runtime.segmenter.dictionary import Dictionary
from cws.runtime.segmenter.edges import EDGES
from cws.runtime.segmenter.patterns import Patterns
from cws.text.shapes import Shapes

Cutter = Callable[[str], list[str] | None]

_DECLINED = 0x80  # This bit of a character's shape makes the C leave a text to Python.


class _Dictionary(NamedTuple):
    """The fields of ``Dictionary`` in ``cutter.c``."""

    fold: np.ndarray
    kinds: np.ndarray
    edges: np.ndarray
    slots: np.ndarray
    lengths: np.ndarray
    shorter: np.ndarray
    leaves_codes: np.ndarray
    forbidden_slots: np.ndarray
    is_forced: bool


def make_cutter(model: Model, constraints: Constraints, patterns: Patterns, dictionary: Dictionary) -> Cutter:
    """Return a function that gives the same words as ``Decoder.words`` for one text, or else None.

    It gives None for a long text, and for one that needs a step that only Python has: an address, a match of a pattern,
    a script that may be respelt, a forbidden word, or an entry that the model may overrule. It also does so for every
    text unless the model has a ``program``.
    """
    program = model.program
    if program is None:
        return lambda text: None
    rules = constraints.rules
    shapes = constraints.shapes or Shapes(model.alphabet, rules=(), latin=False)
    table = shapes.table.copy()
    for kind in rules.spelling(drawn_out=True).kinds:
        table[list(map(ord, kind.script))] |= _DECLINED
    tables = _dictionary_tables(dictionary) if dictionary.labels else None
    switches = rules.urls, rules.numbers, rules.latin
    classes = model.alphabet.clusters
    cut = native.extension.Cutter(program, classes, *switches, table, shapes.pairs, shapes.bits, tables).cut
    if not patterns.sources:
        return cut
    return lambda text: cut(text) if isinstance(text, str) and not patterns.occur_in(text) else None


def _dictionary_tables(dictionary: Dictionary) -> _Dictionary:
    kept, forbidden = dictionary.compiled
    return _Dictionary(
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
