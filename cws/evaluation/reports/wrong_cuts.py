"""A run's commonest wrong cuts, by what would mend them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from cws.evaluation.counts import LOOKED_UP
from cws.evaluation.mistakes import mistakes
from cws.evaluation.predictions import Predictions
from cws.evaluation.reports.runs import System
from cws.evaluation.reports.table import aligned

NEW, KNOWN, BOTH_WAYS, ANY = "New words", "Known words cut wrongly", "Cut both ways in training", "Wrong cuts"
HEADER = ("Times", "Gold", "Predicted", "In training", "Context")
TOP = 20
_CONTEXTS, _SIDE, _WIDEST = 2, 10, 40  # for each wrong cut; characters on either side; characters of the cut itself


@dataclass
class WrongCut:
    """A string that was cut in one wrong way, as spaced words.

    Attributes:
        in_training: How often the training set cuts it as the gold does and as predicted, if the run recorded that.
        contexts: The text before and after it, in its first few places.
    """

    gold: str
    predicted: str
    in_training: tuple[int, int] | None
    count: int = 0
    contexts: list[tuple[str, str]] = field(default_factory=list)

    def cells(self) -> list[str]:
        """Under ``HEADER``, but for the context."""
        training = "" if self.in_training is None else "{} : {}".format(*self.in_training)
        return [str(self.count), _short(self.gold), _short(self.predicted), training]

    @property
    def text(self) -> str:
        return _short(self.gold.replace(" ", ""))


@dataclass
class WrongCuts:
    """Those of a system's first run.

    Attributes:
        kinds: The wrong cuts of each kind that the run's files can tell apart, commonest first.
        note: What they cannot show.
    """

    title: str
    kinds: dict[str, list[WrongCut]]
    note: str = ""

    @classmethod
    def of(cls, system: System) -> "WrongCuts":
        run = system.runs[0]
        if (predictions := run.predictions) is None:
            return cls(system.name, {}, "The run has no predictions.json.")
        title = f"{system.name}, seed {run.seed}, on {predictions.split}"
        if predictions.entities:
            return cls(title, {}, "The run finds entities, not words.")
        found = sorted(_gathered(predictions), key=lambda each: -each.count)
        if not predictions.counts[:, LOOKED_UP].any():
            return cls(title, {ANY: found}, "The run has no training set to tell new words by.")
        kinds: dict[str, list[WrongCut]] = {NEW: [], KNOWN: []}
        unknown, note = set(predictions.unknown), ""
        if predictions.in_training is None:
            note = "The run did not record what its training set cuts both ways; train it again to see that."
        else:
            kinds[BOTH_WAYS] = []
        for each in found:
            both_ways = each.in_training and all(each.in_training)
            kinds[BOTH_WAYS if both_ways else KNOWN if unknown.isdisjoint(each.gold.split()) else NEW].append(each)
        return cls(title, kinds, note)

    def heading(self, kind: str) -> str:
        total = sum(each.count for cuts in self.kinds.values() for each in cuts)
        count = sum(each.count for each in self.kinds[kind])
        if not count:
            return f"{kind}: none"
        return f"{kind}: {count:,} of {total:,} errors ({count / total:.0%}), {len(self.kinds[kind]):,} different"


def wrong_cuts_as_text(systems: Sequence[System], top: int) -> str:
    parts = []
    for found in map(WrongCuts.of, systems):
        parts.append("\n" + aligned([[line] for line in (found.title, found.note) if line]))
        for kind, cuts in found.kinds.items():
            rows = [[*each.cells(), f"【{each.text}】".join(each.contexts[0])] for each in cuts[:top]]
            parts.append(f"\n{found.heading(kind)}\n" + (aligned([HEADER, *rows]) if rows else ""))
    return "".join(parts)


def _gathered(predictions: Predictions) -> list[WrongCut]:
    found: dict[tuple[str, str], WrongCut] = {}
    counts = predictions.in_training
    for gold, predicted in zip(map(str.split, predictions.gold), map(str.split, predictions.predicted), strict=True):
        for ours, theirs in mistakes(gold, predicted):
            right, wrong = key = " ".join(gold[ours]), " ".join(predicted[theirs])
            if key not in found:
                found[key] = WrongCut(*key, None if counts is None else (counts.get(right, 0), counts.get(wrong, 0)))
            found[key].count += 1
            if len(found[key].contexts) < _CONTEXTS:
                before = "".join(gold[max(ours.start - _SIDE - 1, 0) : ours.start])
                after = "".join(gold[ours.stop : ours.stop + _SIDE + 1])
                found[key].contexts.append(("…" * (len(before) > _SIDE) + before[-_SIDE:], _short(after, _SIDE)))
    return list(found.values())


def _short(text: str, most: int = _WIDEST) -> str:
    return text[:most] + "…" * (len(text) > most)
