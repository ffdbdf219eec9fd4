"""List a run's commonest wrong cuts, sorted into kinds by what would mend them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from cws.evaluation.counts import LOOKED_UP
from cws.evaluation.mistakes import mistakes
from cws.evaluation.predictions import Predictions
from cws.evaluation.reports.rows import Row
from cws.evaluation.terminal import aligned

# These are the kinds of wrong cut. The last is for a run with no training set, which cannot tell the others apart.
NEW = "New words"
KNOWN = "Known words cut wrongly"
BOTH_WAYS = "Cut both ways in training"
ANY = "Wrong cuts"

HEADER = ("Times", "Gold", "Predicted", "In training", "Context")
TOP = 20  # By default, this many wrong cuts of each kind are shown.

_MAX_CONTEXTS = 2  # for each wrong cut
_CONTEXT_CHARS = 10  # on either side of it
_SHOWN_CHARS = 40  # of the wrong cut itself


@dataclass
class WrongCut:
    """A string that was cut in one particular wrong way.

    Attributes:
        gold: The right words, with spaces between them.
        predicted: The model's words, in the same form.
        in_training: How often the training set cuts the string as the gold does, and how often as predicted. It is
            None if the run did not record that.
        count: How often the model made this mistake.
        contexts: The text before and after the string, in the first few places where it did.
    """

    gold: str
    predicted: str
    in_training: tuple[int, int] | None
    count: int = 0
    contexts: list[tuple[str, str]] = field(default_factory=list)

    @property
    def text(self) -> str:
        """The string with no spaces, shortened for display."""
        return _shortened(self.gold.replace(" ", ""))

    def cells(self) -> list[str]:
        """Return a cell for each column of ``HEADER`` except the context, which each kind of report shows its way."""
        in_training = "" if self.in_training is None else "{} : {}".format(*self.in_training)
        return [str(self.count), _shortened(self.gold), _shortened(self.predicted), in_training]


@dataclass
class WrongCuts:
    """The wrong cuts of one run.

    Attributes:
        title: The system, the seed and the split.
        kinds: The wrong cuts of each kind that the run's files can tell apart, commonest first.
        note: A sentence on what those files cannot show, if anything.
    """

    title: str
    kinds: dict[str, list[WrongCut]]
    note: str = ""

    @classmethod
    def of(cls, row: Row) -> "WrongCuts":
        """Collect and sort the wrong cuts of a row's first run."""
        system = row.system
        run = system.runs[0]
        predictions = run.predictions.get(row.split)
        if predictions is None:
            return cls(system.name, {}, "The run has no predictions.json.")
        title = f"{system.name}, seed {run.seed}, on {predictions.split}"
        if predictions.entities:
            return cls(title, {}, "The run finds entities, not words.")
        cuts = sorted(_collect(predictions), key=lambda cut: -cut.count)
        if not predictions.counts[:, LOOKED_UP].any():
            return cls(title, {ANY: cuts}, "The run has no training set to tell new words by.")

        kinds: dict[str, list[WrongCut]] = {NEW: [], KNOWN: []}
        note = ""
        if predictions.in_training is None:
            note = "The run did not record what its training set cuts both ways; train it again to see that."
        else:
            kinds[BOTH_WAYS] = []
        unknown = set(predictions.unknown)
        for cut in cuts:
            if cut.in_training is not None and all(cut.in_training):
                kinds[BOTH_WAYS].append(cut)
            elif unknown.isdisjoint(cut.gold.split()):
                kinds[KNOWN].append(cut)
            else:
                kinds[NEW].append(cut)
        return cls(title, kinds, note)

    def heading(self, kind: str) -> str:
        """Return the name of a kind, with its share of all the errors."""
        total = sum(cut.count for cuts in self.kinds.values() for cut in cuts)
        count = sum(cut.count for cut in self.kinds[kind])
        if not count:
            return f"{kind}: none"
        return f"{kind}: {count:,} of {total:,} errors ({count / total:.0%}), {len(self.kinds[kind]):,} different"


def wrong_cuts_as_text(rows: Sequence[Row], top: int) -> str:
    """Return each row's ``top`` wrong cuts of each kind, for a terminal."""
    parts = []
    for wrong_cuts in map(WrongCuts.of, rows):
        parts.append("\n" + aligned([[line] for line in (wrong_cuts.title, wrong_cuts.note) if line]))
        for kind, cuts in wrong_cuts.kinds.items():
            parts.append(f"\n{wrong_cuts.heading(kind)}\n")
            lines = []
            for cut in cuts[:top]:
                before, after = cut.contexts[0]
                lines.append([*cut.cells(), f"{before}【{cut.text}】{after}"])
            if lines:
                parts.append(aligned([HEADER, *lines]))
    return "".join(parts)


def _collect(predictions: Predictions) -> list[WrongCut]:
    """Return each different wrong cut with its count and contexts, in the order of first appearance."""
    cuts: dict[tuple[str, str], WrongCut] = {}
    training_counts = predictions.in_training
    for gold, predicted in zip(map(str.split, predictions.gold), map(str.split, predictions.predicted), strict=True):
        for gold_span, predicted_span in mistakes(gold, predicted):
            right = " ".join(gold[gold_span])
            wrong = " ".join(predicted[predicted_span])
            if (right, wrong) not in cuts:
                in_training = None
                if training_counts is not None:
                    in_training = (training_counts.get(right, 0), training_counts.get(wrong, 0))
                cuts[right, wrong] = WrongCut(right, wrong, in_training)
            cut = cuts[right, wrong]
            cut.count += 1
            if len(cut.contexts) < _MAX_CONTEXTS:
                cut.contexts.append(_context(gold, gold_span))
    return list(cuts.values())


def _context(words: Sequence[str], span: slice) -> tuple[str, str]:
    """Return the text before and after a span of words, with an ellipsis where the sentence goes on."""
    num_words = _CONTEXT_CHARS + 1  # Even words of one character then show whether there is more.
    before = "".join(words[max(span.start - num_words, 0) : span.start])
    after = "".join(words[span.stop : span.stop + num_words])
    if len(before) > _CONTEXT_CHARS:
        before = "…" + before[-_CONTEXT_CHARS:]
    return before, _shortened(after, _CONTEXT_CHARS)


def _shortened(text: str, max_chars: int = _SHOWN_CHARS) -> str:
    return text if len(text) <= max_chars else text[:max_chars] + "…"
