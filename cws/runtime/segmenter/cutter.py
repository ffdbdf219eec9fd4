"""Hand the tables of a model, its rules and its dictionary to the C extension, to cut a short text in one call."""

from collections.abc import Callable

from cws.runtime.constraints import Constraints
from cws.runtime.engine import native
from cws.runtime.models.base import Model
from cws.runtime.segmenter.dictionary import Dictionary
from cws.runtime.segmenter.patterns import Patterns
from cws.runtime.segmenter.tables import dictionary_tables, rule_tables

Cutter = Callable[[str], list[str] | None]


def make_cutter(model: Model, constraints: Constraints, patterns: Patterns, dictionary: Dictionary) -> Cutter:
    """Return a function that gives the same words as ``Decoder.words`` for one text, or else None.

    It gives None for a long text, and for one that needs a step that only Python has: a match of a pattern, a script
    that may be respelt, a forbidden word, or an entry that the model may overrule. It also does so for every text
    unless the model has a ``program``.
    """
    program = model.program
    if program is None:
        return lambda text: None
    entries = dictionary_tables(dictionary, dictionary.compiled) if dictionary.labels else None
    cut = native.extension.Cutter(program, rule_tables(constraints, model.alphabet), entries).cut
    if not patterns.sources:
        return cut
    return lambda text: cut(text) if isinstance(text, str) and not patterns.occur_in(text) else None
