"""One self-contained HTML page. It has no script, and everything from a run is escaped."""

from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

from cws.evaluation.predictions import Word
from cws.evaluation.reports.runs import System
from cws.evaluation.reports.table import Row, cells
from cws.evaluation.reports.wrong_cuts import HEADER, TOP, WrongCut, WrongCuts

_EXAMPLES = 50
_LENGTHS = ("1", "2", "3", "4", "5+")
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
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
    legend = (f'<span style="color:{_colour(n)}">■</span> {escape(each.name)}' for n, each in enumerate(systems))
    kinds = [*_LENGTHS, "In vocabulary", "Out of vocabulary"]
    parts = [
        _HEAD,
        _table(cells(rows)),
        "<p>Percent: mean ± deviation over runs. Gain is in F1 over the baseline; p is from a paired bootstrap.</p>",
        "<h2>Curves</h2>",
        _chart(systems, "dev_f1", "Dev F1", 100),
        _chart(systems, "loss", "Training loss", 1),
        f"<p>{'<br>'.join(legend)}</p>",
        "<h2>F1 by word length and by vocabulary</h2>",
        _table([["System", *kinds], *([each.name, *_breakdown(each, kinds)] for each in systems)]),
        "<h2>Commonest wrong cuts</h2>",
        "<p>In training: how often the training set cuts the string as the gold does, and how often as predicted.</p>",
        *(_wrong_cuts(WrongCuts.of(each), top, opened=each is systems[0]) for each in systems),
        "<h2>Gold against predicted</h2>",
        *(_examples(each, opened=each is systems[0]) for each in systems),
        "</html>\n",
    ]
    return "\n".join(parts)


def _table(lines: Sequence[Sequence[str]]) -> str:
    def line(tag: str, texts: Iterable[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    return "\n".join(["<table>", line("th", lines[0]), *(line("td", each) for each in lines[1:]), "</table>"])


def _colour(number: int) -> str:
    return _COLOURS[number % len(_COLOURS)]


def _chart(systems: Sequence[System], metric: str, title: str, scale: float) -> str:
    """A line for each run and stage, over the steps of all stages in order."""
    curves = [(n, curve) for n, each in enumerate(systems) for run in each.runs if (curve := run.curve(metric))]
    if not curves:
        return ""
    values, steps = [scale * value for _, curve in curves for _, value in curve], max(len(curve) for _, curve in curves)
    low, span = min(values), max(values) - min(values) or 1

    def x(step: int) -> float:
        return 50 + 380 * (step - 1) / max(steps - 1, 1)

    def y(value: float) -> float:
        return 220 - 210 * (value - low) / span

    marks = []
    for tick in (low + span * quarter / 4 for quarter in range(5)):
        marks.append(f'<path d="M50 {y(tick):.1f}H430" stroke="#ddd"/>')
        marks.append(f'<text x="44" y="{y(tick) + 4:.1f}" text-anchor="end">{tick:.2f}</text>')
    marks += [
        f'<text x="{x(n):.1f}" y="238" text-anchor="middle">{n}</text>' for n in range(1, steps + 1, -(-steps // 10))
    ]
    for number, curve in curves:
        for step, (stage, value) in enumerate(curve, 1):
            at, colour = (x(step), y(scale * value)), _colour(number)
            if step > 1 and curve[step - 2][0] == stage:
                before = f"{x(step - 1):.1f} {y(scale * curve[step - 2][1]):.1f}"
                marks.append(f'<path d="M{before}L{at[0]:.1f} {at[1]:.1f}" stroke="{colour}"/>')
            label = escape(f"{systems[number].name}, {stage}: {scale * value:.2f}")
            marks.append(
                f'<circle cx="{at[0]:.1f}" cy="{at[1]:.1f}" r="2" fill="{colour}"><title>{label}</title></circle>'
            )
    svg = f'<svg width="450" viewBox="0 0 450 245" role="img" aria-label="{title}">{"".join(marks)}</svg>'
    return f"<figure><figcaption>{title}, by epoch or round</figcaption>{svg}</figure>"


def _breakdown(system: System, kinds: Sequence[str]) -> list[str]:
    """F1 among the words of each kind: the share of gold and predicted ones together that are right."""
    right: Counter[str] = Counter()
    total: Counter[str] = Counter()
    for predictions in (run.predictions for run in system.runs if run.predictions and not run.predictions.entities):
        unknown = set(predictions.unknown)
        for word, shared in (each for gold, predicted in predictions.pairs() for each in gold + predicted):
            for kind in (_LENGTHS[min(len(word), len(_LENGTHS)) - 1], kinds[-1] if word in unknown else kinds[-2]):
                right[kind] += shared
                total[kind] += 1
    return [f"{100 * right[kind] / total[kind]:.2f}" if total[kind] else "" for kind in kinds]


def _wrong_cuts(found: WrongCuts, top: int, opened: bool) -> str:
    def row(cut: WrongCut) -> str:
        contexts = (f"{escape(before)}<mark>{escape(cut.text)}</mark>{escape(after)}" for before, after in cut.contexts)
        return (
            "<tr>"
            + "".join(f"<td>{cell}</td>" for cell in (*map(escape, cut.cells()), "<br>".join(contexts)))
            + "</tr>"
        )

    parts = [f"<details{' open' * opened}>", f"<summary>{escape(found.title)}</summary>"]
    parts += [f"<p>{found.note}</p>"] if found.note else []
    header = "<tr>" + "".join(f"<th>{name}</th>" for name in HEADER) + "</tr>"
    for kind, cuts in found.kinds.items():
        parts.append(f"<h3>{found.heading(kind)}</h3>")
        parts += ['<table class="cuts">', header, *map(row, cuts[:top]), "</table>"] if cuts else []
    return "\n".join([*parts, "</details>"])


def _examples(system: System, opened: bool) -> str:
    def marked(words: list[Word], tag: str) -> str:
        return " ".join(escape(word) if shared else f"<{tag}>{escape(word)}</{tag}>" for word, shared in words)

    predictions = system.runs[0].predictions
    wrong = islice((pair for pair in predictions.pairs() if pair[0] != pair[1]) if predictions else (), _EXAMPLES)
    items = [f"<dl><dt>gold<dd>{marked(a, 'ins')}<dt>predicted<dd>{marked(b, 'del')}</dl>" for a, b in wrong]
    summary = f"<summary>{escape(system.name)}: the first {len(items)} sentences with errors</summary>"
    return "\n".join([f"<details{' open' * opened}>", summary, *items, "</details>"])
