"""Write a report as one self-contained HTML page. It has no script, and everything from a run is escaped."""

from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

from cws.evaluation.predictions import Word
from cws.evaluation.reports.chart import chart, colour_of
from cws.evaluation.reports.systems import System
from cws.evaluation.reports.table import Row, cells
from cws.evaluation.reports.wrong_cuts import HEADER, TOP, WrongCut, WrongCuts

_MAX_EXAMPLES = 50  # This many sentences with errors are shown for each system.

# F1 is broken down by these kinds of word.
_LENGTHS = ("1", "2", "3", "4", "5+")
_KNOWN = "In vocabulary"
_UNKNOWN = "Out of vocabulary"
_WORD_KINDS = (*_LENGTHS, _KNOWN, _UNKNOWN)

_HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>cws report</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; max-width: 64em; margin: 2em auto; padding: 0 1em; color: #222 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25em .7em; border-bottom: 1px solid #ddd; text-align: right; white-space: nowrap }
th:first-child, td:first-child { text-align: left; white-space: normal }
svg { max-width: 100%; font-size: 12px } figure { display: inline-block; margin: 0 1em 0 0 }
dl { display: grid; grid-template-columns: auto 1fr; gap: 0 1em; padding: .4em 0; margin: 0 }
dl + dl { border-top: 1px solid #ddd }
dt { color: #666 } dd { margin: 0; word-spacing: .3em; overflow-wrap: anywhere }
ins { background: #cfeedd; text-decoration: none } del { background: #fbd9cf; text-decoration: underline }
.cuts th, .cuts td { text-align: left; white-space: normal; word-spacing: .3em; vertical-align: top }
summary { cursor: pointer; margin: .5em 0 }
</style>
<h1>cws report</h1>"""


def as_html(systems: Sequence[System], rows: Sequence[Row], top: int = TOP) -> str:
    """Return the page: the table, the curves, F1 by kind of word, the wrong cuts, and sentences with errors.

    Args:
        systems: The systems to show. The details of the first are unfolded.
        rows: Their results, as ``compare`` gives them.
        top: How many wrong cuts of each kind to show.
    """
    legend = [
        f'<span style="color:{colour_of(index)}">■</span> {escape(system.name)}' for index, system in enumerate(systems)
    ]
    breakdown = [[system.name, *_f1_by_kind_of_word(system)] for system in systems]
    parts = [
        _HEAD,
        _table(cells(rows)),
        "<p>Percent: mean ± deviation over runs. Gain is in F1 over the baseline; p is from a paired bootstrap.</p>",
        "<h2>Curves</h2>",
        chart(systems, "dev_f1", "Dev F1", scale=100),
        chart(systems, "loss", "Training loss", scale=1),
        f"<p>{'<br>'.join(legend)}</p>",
        "<h2>F1 by word length and by vocabulary</h2>",
        _table([["System", *_WORD_KINDS], *breakdown]),
        "<h2>Commonest wrong cuts</h2>",
        "<p>In training: how often the training set cuts the string as the gold does, and how often as predicted.</p>",
        *(_wrong_cuts(WrongCuts.of(system), top, is_open=system is systems[0]) for system in systems),
        "<h2>Gold against predicted</h2>",
        *(_examples(system, is_open=system is systems[0]) for system in systems),
        "</html>\n",
    ]
    return "\n".join(parts)


def _table(lines: Sequence[Sequence[str]]) -> str:
    """Return a table of plain text, whose first line is the header."""
    header, *body = lines
    rows = [_row("th", map(escape, header)), *(_row("td", map(escape, line)) for line in body)]
    return "\n".join(["<table>", *rows, "</table>"])


def _row(tag: str, contents: Iterable[str]) -> str:
    """Return a row of cells whose contents are already escaped."""
    return "<tr>" + "".join(f"<{tag}>{content}</{tag}>" for content in contents) + "</tr>"


def _details(summary: str, parts: Sequence[str], is_open: bool) -> str:
    """Return a section that the reader can fold away under a line of plain text."""
    start = "<details open>" if is_open else "<details>"
    return "\n".join([start, f"<summary>{escape(summary)}</summary>", *parts, "</details>"])


def _f1_by_kind_of_word(system: System) -> list[str]:
    """Return F1 for each of ``_WORD_KINDS``, over all of a system's runs.

    F1 is the share of the gold and predicted words, taken together, that both sides have.
    """
    shared: Counter[str] = Counter()
    total: Counter[str] = Counter()
    for run in system.runs:
        if run.predictions is None or run.predictions.entities:
            continue
        unknown = set(run.predictions.unknown)
        for gold, predicted in run.predictions.pairs():
            for word in gold + predicted:
                length = _LENGTHS[min(len(word.text), len(_LENGTHS)) - 1]
                kinds = (length, _UNKNOWN if word.text in unknown else _KNOWN)
                total.update(kinds)
                if word.shared:
                    shared.update(kinds)
    return [f"{100 * shared[kind] / total[kind]:.2f}" if total[kind] else "" for kind in _WORD_KINDS]


def _wrong_cuts(wrong_cuts: WrongCuts, top: int, is_open: bool) -> str:
    """Return a section with a table of the ``top`` wrong cuts of each kind."""
    parts = [f"<p>{wrong_cuts.note}</p>"] if wrong_cuts.note else []
    for kind, cuts in wrong_cuts.kinds.items():
        parts.append(f"<h3>{wrong_cuts.heading(kind)}</h3>")
        if cuts:
            parts += ['<table class="cuts">', _row("th", HEADER), *map(_wrong_cut_row, cuts[:top]), "</table>"]
    return _details(wrong_cuts.title, parts, is_open)


def _wrong_cut_row(cut: WrongCut) -> str:
    contexts = [f"{escape(before)}<mark>{escape(cut.text)}</mark>{escape(after)}" for before, after in cut.contexts]
    return _row("td", [*map(escape, cut.cells()), "<br>".join(contexts)])


def _examples(system: System, is_open: bool) -> str:
    """Return a section with the first sentences that the system's first run got wrong."""
    predictions = system.runs[0].predictions
    items = []
    if predictions is not None:
        with_errors = ((gold, predicted) for gold, predicted in predictions.pairs() if gold != predicted)
        for gold, predicted in islice(with_errors, _MAX_EXAMPLES):
            items.append(f"<dl><dt>gold<dd>{_marked(gold, 'ins')}<dt>predicted<dd>{_marked(predicted, 'del')}</dl>")
    return _details(f"{system.name}: the first {len(items)} sentences with errors", items, is_open)


def _marked(words: Sequence[Word], tag: str) -> str:
    """Return a sentence in which each word that the other side lacks is enclosed in an HTML tag."""
    return " ".join(escape(text) if shared else f"<{tag}>{escape(text)}</{tag}>" for text, shared in words)
