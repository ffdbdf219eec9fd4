"""Write a report as one self-contained HTML page. It has no script, and everything from a run is escaped."""

from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

from cws.evaluation.predictions import Word
from cws.evaluation.reports.chart import chart, colour_of
from cws.evaluation.reports.learning_curve import LearningCurve
from cws.evaluation.reports.rows import Row
from cws.evaluation.reports.table import Cell, Table
from cws.evaluation.reports.wrong_cuts import HEADER, TOP, WrongCut, WrongCuts

_MAX_EXAMPLES = 50  # This many sentences with errors are shown for each row.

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
body { font: 15px/1.5 system-ui, sans-serif; max-width: 84em; margin: 2em auto; padding: 0 1em; color: #222 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25em .7em; border-bottom: 1px solid #ddd; text-align: left }
.number { text-align: right; white-space: nowrap }
.results { overflow-x: auto; margin-top: 1em } .notes { color: #555 }
svg { max-width: 100%; font-size: 12px } figure { display: inline-block; margin: 0 1em 0 0 }
dl { display: grid; grid-template-columns: auto 1fr; gap: 0 1em; padding: .4em 0; margin: 0 }
dl + dl { border-top: 1px solid #ddd }
dt { color: #666 } dd { margin: 0; word-spacing: .3em; overflow-wrap: anywhere }
ins { background: #cfeedd; text-decoration: none } del { background: #fbd9cf; text-decoration: underline }
.cuts th, .cuts td { word-spacing: .3em; vertical-align: top }
summary { cursor: pointer; margin: .5em 0 }
</style>
<h1>cws report</h1>"""


def as_html(rows: Sequence[Row], tables: Sequence[Table], curve: LearningCurve | None = None, top: int = TOP) -> str:
    """Return the page: the tables, the curves, F1 by kind of word, the wrong cuts, and sentences with errors.

    Args:
        rows: The results, as ``compare`` gives them. The details of the first are unfolded.
        tables: The tables of those results.
        curve: A plot of them against a swept key.
        top: How many wrong cuts of each kind to show.
    """
    systems = list(dict.fromkeys(row.system for row in rows))
    legend = [
        f'<span style="color:{colour_of(index)}">■</span> {escape(system.name)}' for index, system in enumerate(systems)
    ]
    breakdown = [[Cell(row.system.name), Cell(row.split), *_f1_by_kind_of_word(row)] for row in rows]
    parts = [_HEAD]
    if curve is not None:
        caption = "The mean of the runs, with a band of one standard deviation on either side"
        parts.append(f"<figure>{curve.as_svg()}<figcaption>{caption}</figcaption></figure>")
    parts += [
        *map(_table, tables),
        "<h2>Training curves</h2>",
        chart(systems, "dev_f1", "Dev F1", scale=100),
        chart(systems, "loss", "Training loss", scale=1),
        f"<p>{'<br>'.join(legend)}</p>",
        "<h2>F1 by word length and by vocabulary</h2>",
        _table(Table(["System", "Split", *_WORD_KINDS], breakdown, notes=[])),
        "<h2>Commonest wrong cuts</h2>",
        "<p>In training: how often the training set cuts the string as the gold does, and how often as predicted.</p>",
        *(_wrong_cuts(WrongCuts.of(row), top, is_open=row is rows[0]) for row in rows),
        "<h2>Gold against predicted</h2>",
        *(_examples(row, is_open=row is rows[0]) for row in rows),
        "</html>\n",
    ]
    return "\n".join(parts)


def _table(table: Table) -> str:
    """Return a table, with its best scores in bold and its notes below it."""
    classes = [' class="number"' if table.is_numeric(column) else "" for column in range(len(table.header))]
    header = (f"<th{style}>{escape(text)}</th>" for text, style in zip(table.header, classes, strict=True))
    lines = ["".join(header)]
    for line in table.body:
        contents = [f"<strong>{escape(cell.text)}</strong>" if cell.is_best else escape(cell.text) for cell in line]
        lines.append("".join(f"<td{style}>{text}</td>" for text, style in zip(contents, classes, strict=True)))
    parts = ['<div class="results"><table>', *(f"<tr>{line}</tr>" for line in lines), "</table></div>"]
    if table.notes:
        parts.append(f'<p class="notes">{escape(" ".join(table.notes))}</p>')
    return "\n".join(parts)


def _row(tag: str, contents: Iterable[str]) -> str:
    """Return a row of cells whose contents are already escaped."""
    return "<tr>" + "".join(f"<{tag}>{content}</{tag}>" for content in contents) + "</tr>"


def _details(summary: str, parts: Sequence[str], is_open: bool) -> str:
    """Return a section that the reader can fold away under a line of plain text."""
    start = "<details open>" if is_open else "<details>"
    return "\n".join([start, f"<summary>{escape(summary)}</summary>", *parts, "</details>"])


def _f1_by_kind_of_word(row: Row) -> list[Cell]:
    """Return F1 for each of ``_WORD_KINDS``, over all of a row's runs.

    F1 is the share of the gold and predicted words, taken together, that both sides have.
    """
    shared: Counter[str] = Counter()
    total: Counter[str] = Counter()
    for run in row.system.runs:
        predictions = run.predictions.get(row.split)
        if predictions is None or predictions.entities:
            continue
        unknown = set(predictions.unknown)
        for gold, predicted in predictions.pairs():
            for word in gold + predicted:
                length = _LENGTHS[min(len(word.text), len(_LENGTHS)) - 1]
                kinds = (length, _UNKNOWN if word.text in unknown else _KNOWN)
                total.update(kinds)
                if word.shared:
                    shared.update(kinds)
    texts = [f"{100 * shared[kind] / total[kind]:.2f}" if total[kind] else "" for kind in _WORD_KINDS]
    return [Cell(text, is_number=True) for text in texts]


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


def _examples(row: Row, is_open: bool) -> str:
    """Return a section with the first sentences that a row's first run got wrong."""
    predictions = row.system.runs[0].predictions.get(row.split)
    items = []
    if predictions is not None:
        with_errors = ((gold, predicted) for gold, predicted in predictions.pairs() if gold != predicted)
        for gold, predicted in islice(with_errors, _MAX_EXAMPLES):
            items.append(f"<dl><dt>gold<dd>{_marked(gold, 'ins')}<dt>predicted<dd>{_marked(predicted, 'del')}</dl>")
    return _details(f"{row.system.name}, on {row.split}: the first {len(items)} sentences with errors", items, is_open)


def _marked(words: Sequence[Word], tag: str) -> str:
    """Return a sentence in which each word that the other side lacks is enclosed in an HTML tag."""
    return " ".join(escape(text) if shared else f"<{tag}>{escape(text)}</{tag}>" for text, shared in words)
