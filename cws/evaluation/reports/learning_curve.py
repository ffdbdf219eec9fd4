"""Draw a score against a swept key, with a line and an error band for each series."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import NamedTuple

from cws.errors import InputError
from cws.evaluation.reports.chart import colour_of, is_dashed
from cws.evaluation.reports.rows import Row
from cws.evaluation.reports.sweep import Sweep, is_number
from cws.evaluation.reports.systems import as_typed
from cws.evaluation.reports.table import HEADINGS

PLOT_SUFFIXES = (".svg", ".pdf", ".png")

_LOG_RATIO = 8  # The x axis is logarithmic if its largest value is at least this many times its smallest.
_BAND_OPACITY = 0.2
_MAX_Y_INTERVALS = 6

# These give the width of the SVG picture and the edges of the plot within it, in pixels. The legend is below the plot.
_WIDTH = 560
_LEFT = 60
_RIGHT = 540
_TOP = 12
_BOTTOM = 290
_X_MARGIN = 30
_LEGEND_TOP = _BOTTOM + 62
_LINE_HEIGHT = 18
_CHAR_WIDTH = 7  # This is roughly that of a digit.


class _Point(NamedTuple):
    """A mean and its standard deviation, at a position from 0 to 1 along the x axis."""

    x: float
    mean: float
    deviation: float


@dataclass(frozen=True)
class LearningCurve:
    """The contents of a plot.

    Attributes:
        ticks: The position and the label of each value of the key.
        lines: The name and the points of each series.
    """

    x_title: str
    y_title: str
    ticks: list[tuple[float, str]]
    lines: list[tuple[str, list[_Point]]]

    @classmethod
    def of(cls, sweep: Sweep, rows: Sequence[Row], metric: str) -> "LearningCurve":
        """Collect the plot of one metric. Some row must have it."""
        positions, is_logarithmic = _positions(sweep.values)
        lines = []
        for series in sweep.series(rows):
            points = [
                _Point(x, row.means[metric], row.deviations.get(metric, 0))
                for x, row in zip(positions, series.rows, strict=True)
                if row is not None and metric in row.means
            ]
            if points:
                lines.append((series.name, points))
        x_title = as_typed(sweep.key) + (" (log scale)" if is_logarithmic else "")
        return cls(x_title, HEADINGS[metric], _legible(list(zip(positions, sweep.labels, strict=True))), lines)

    def as_file(self, path: str) -> bytes:
        """Return the plot in the format that a file's name asks for, which is one of ``PLOT_SUFFIXES``."""
        suffix = Path(path).suffix.lower()
        if suffix == ".svg":
            return self.as_svg(is_inline=False).encode()
        return self._drawn_by_matplotlib(path, suffix.removeprefix("."))

    def as_svg(self, is_inline: bool = True) -> str:
        """Return the plot as an element of a page, or else as a file of its own."""
        ends = [each.mean + side * each.deviation for _, points in self.lines for each in points for side in (-1, 1)]
        y_ticks = _round_numbers(min(ends), max(ends))

        def x_of(position: float) -> str:
            return f"{_LEFT + _X_MARGIN + (_RIGHT - _LEFT - 2 * _X_MARGIN) * position:.1f}"

        def y_of(value: float) -> str:
            return f"{_BOTTOM - (_BOTTOM - _TOP) * (value - y_ticks[0]) / (y_ticks[-1] - y_ticks[0]):.1f}"

        shapes = []
        for value in y_ticks:
            shapes.append(f'<path d="M{_LEFT} {y_of(value)}H{_RIGHT}" stroke="#ddd"/>')
            shapes.append(f'<text x="{_LEFT - 6}" y="{y_of(value)}" dy="4" text-anchor="end">{value:g}</text>')
        for position, label in self.ticks:
            shapes.append(f'<text x="{x_of(position)}" y="{_BOTTOM + 18}" text-anchor="middle">{escape(label)}</text>')
        shapes += self._svg_titles()
        for index, (name, points) in enumerate(self.lines):
            colour = colour_of(index)
            stroke = f'stroke="{colour}" stroke-width="2" stroke-dasharray="{4 if is_dashed(index) else 0}"'
            upper = [f"{x_of(each.x)},{y_of(each.mean + each.deviation)}" for each in points]
            lower = [f"{x_of(each.x)},{y_of(each.mean - each.deviation)}" for each in reversed(points)]
            middle = [f"{x_of(each.x)},{y_of(each.mean)}" for each in points]
            # The band's outline shows as an error bar where a series has only one point.
            band = f'fill="{colour}" stroke="{colour}" opacity="{_BAND_OPACITY}"'
            shapes.append(f'<polygon points="{" ".join(upper + lower)}" {band}/>')
            shapes.append(f'<polyline points="{" ".join(middle)}" fill="none" {stroke}/>')
            for each in points:
                tooltip = f"<title>{escape(name)}: {each.mean:.2f}</title>"
                centre = f'cx="{x_of(each.x)}" cy="{y_of(each.mean)}"'
                shapes.append(f'<circle {centre} r="3" fill="{colour}">{tooltip}</circle>')
            legend_y = _LEGEND_TOP + index * _LINE_HEIGHT
            shapes.append(f'<path d="M{_LEFT} {legend_y - 4}h20" {stroke}/>')
            shapes.append(f'<text x="{_LEFT + 28}" y="{legend_y}">{escape(name)}</text>')

        width = max(_WIDTH, _LEFT + 28 + _CHAR_WIDTH * max(len(name) for name, _ in self.lines))
        height = _LEGEND_TOP + len(self.lines) * _LINE_HEIGHT
        namespace = "" if is_inline else ' xmlns="http://www.w3.org/2000/svg"'
        size = f'width="{width}" viewBox="0 0 {width} {height}"'
        return f'<svg{namespace} {size} role="img" font-family="sans-serif" font-size="12">{"".join(shapes)}</svg>'

    def _svg_titles(self) -> list[str]:
        middle_x = (_LEFT + _RIGHT) // 2
        middle_y = (_TOP + _BOTTOM) // 2
        return [
            f'<text x="{middle_x}" y="{_BOTTOM + 38}" text-anchor="middle">{escape(self.x_title)}</text>',
            f'<text transform="translate(14 {middle_y}) rotate(-90)" text-anchor="middle">{self.y_title}</text>',
        ]

    def _drawn_by_matplotlib(self, path: str, format: str) -> bytes:
        try:
            from matplotlib import rc_context
            from matplotlib.figure import Figure
        except ImportError:
            raise InputError(f"{path}: this format needs matplotlib; pip install matplotlib, or write .svg") from None
        # A dollar sign in a name stays text. Publishers refuse the default Type 3 fonts.
        with rc_context({"text.parse_math": False, "pdf.fonttype": 42}):
            figure = Figure((5, 3.5), layout="constrained")
            axes = figure.subplots()
            for index, (name, points) in enumerate(self.lines):
                xs = [each.x for each in points]
                lower = [each.mean - each.deviation for each in points]
                upper = [each.mean + each.deviation for each in points]
                axes.fill_between(xs, lower, upper, color=colour_of(index), alpha=_BAND_OPACITY)
                style = "o--" if is_dashed(index) else "o-"
                axes.plot(xs, [each.mean for each in points], style, color=colour_of(index), markersize=4, label=name)
            axes.set_xticks([position for position, _ in self.ticks], [label for _, label in self.ticks])
            axes.set(xlabel=self.x_title, ylabel=self.y_title)
            axes.grid(axis="y", color="#ddd")
            axes.legend(frameon=False)
            file = io.BytesIO()
            figure.savefig(file, format=format, dpi=200)
        return file.getvalue()


def _positions(values: Sequence[object]) -> tuple[list[float], bool]:
    """Return a position from 0 to 1 for each value, and whether the scale is logarithmic.

    The numbers, which come first, are placed to scale. Each other value is one mean step further along.
    """
    if len(values) == 1:
        return [0.5], False
    numbers = [value for value in values if isinstance(value, int | float) and is_number(value)]
    is_logarithmic = len(numbers) > 2 and 0 < _LOG_RATIO * numbers[0] <= numbers[-1]
    positions = [math.log(number) if is_logarithmic else number for number in numbers] or [0.0]
    span = positions[-1] - positions[0]
    if not 0 < span < math.inf:
        return [index / (len(values) - 1) for index in range(len(values))], False
    step = span / (len(positions) - 1)
    while len(positions) < len(values):
        positions.append(positions[-1] + step)
    return [(each - positions[0]) / (positions[-1] - positions[0]) for each in positions], is_logarithmic


def _legible(ticks: Sequence[tuple[float, str]]) -> list[tuple[float, str]]:
    """Leave out each label of the x axis that would run into the one before it."""
    kept = [ticks[0]]
    for position, label in ticks[1:]:
        last_position, last_label = kept[-1]
        if (position - last_position) * (_RIGHT - _LEFT) > _CHAR_WIDTH * (len(label) + len(last_label) + 1) / 2:
            kept.append((position, label))
    return kept


def _round_numbers(low: float, high: float) -> list[float]:
    """Return evenly spaced round numbers, from one at or below ``low`` to one above ``high``."""
    least_step = max(high - low, 0.05) / (_MAX_Y_INTERVALS - 1)
    power = 10 ** math.floor(math.log10(least_step))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least_step)
    return [round(index * step, 6) for index in range(math.floor(low / step), math.floor(high / step) + 2)]
