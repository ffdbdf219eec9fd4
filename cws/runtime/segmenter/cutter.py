"""Hand the tables of a model, its rules and its dictionary to the C extension, to cut short texts in one call."""

from collections.abc import Callable, Sequence

from cws.runtime.constraints import Constraints
from cws.runtime.engine import native
from cws.runtime.models.base import Model
from cws.runtime.segmenter.dictionary import Dictionary
from cws.runtime.segmenter.patterns import Patterns
from cws.runtime.segmenter.tables import dictionary_tables, rule_tables


class Cutter:
    """Gives the words of short texts quickly, or None for a text that must go the general way.

    That is a long text, or one that needs a step that only Python has: a match of a pattern, a script that may be
    respelt, a forbidden word, or an entry that the model may overrule. It is every text unless the model has a
    ``program``.

    Attributes:
        cut: Returns the words of one text, or None. Where it can be, it is the extension's own method.
    """

    def __init__(self, model: Model, constraints: Constraints, patterns: Patterns, dictionary: Dictionary) -> None:
        self.cut: Callable[[str], list[str] | None] = lambda text: None
        self._cut_each = None
        if model.program is None:
            return
        entries = dictionary_tables(dictionary, dictionary.compiled) if dictionary.labels else None
        cutter = native.extension.Cutter(model.program, rule_tables(constraints, model.alphabet), entries)
        if patterns.sources:
            self.cut = lambda text: cutter.cut(text) if isinstance(text, str) and not patterns.occur_in(text) else None
        else:
            self.cut = cutter.cut
            if entries is None or entries.is_forced:  # Otherwise it would leave most texts, after work on each.
                self._cut_each = cutter.cut_each

    def cut_each(self, texts: Sequence[str]) -> list[list[str] | None]:
        """Return the words of each text, or None in its place."""
        return [None] * len(texts) if self._cut_each is None else self._cut_each(texts)
