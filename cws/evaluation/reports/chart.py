"""Draw the training curves of several systems as one inline SVG figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from math import ceil

from cws.evaluation.reports.runs import Point
from cws.evaluation.reports.systems import System

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")

# These give the size of the picture and the edges of the plot within it, in pixels. In SVG, y grows downwards.
_WIDTH = 450
_HEIGHT = 245
_LEFT = 50
_RIGHT = 430
_TOP = 10
_BOTTOM = 220

_Y_INTERVALS = 4
_MAX_X_LABELS = 10


@dataclass
class _Axes:
    """The mapping from steps, which count from 1, and values to pixels."""

    steps: int
    low: float
    span: float

    def x(self, step: int) -> float:
        return _LEFT + (_RIGHT - _LEFT) * (step - 1) / max(self.steps - 1, 1)

    def y(self, value: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * (value - self.low) / self.span


def colour_of(system_index: int) -> str:
    """Return the colour of a system's curves."""
    return _COLOURS[system_index % len(_COLOURS)]


def is_dashed(system_index: int) -> bool:
    """Return whether an earlier system has this one's colour, so that its line must differ in another way."""
    return system_index >= len(_COLOURS)


def chart(systems: Sequence[System], metric: str, title: str, scale: float) -> str:
    """Return a figure with a line for each run and stage, or an empty string if no run recorded the metric.

    Args:
        systems: The systems whose runs are drawn. A run's stages follow one another along the x axis.
        metric: The metric's name in ``curves.csv``.
        title: Its name in the caption.
        scale: A factor on its values, such as 100 for percent.
    """
    curves = []
    for index, system in enumerate(systems):
        for run in system.runs:
            points = [Point(stage, scale * value) for stage, value in run.curve(metric)]
            if points:
                curves.append((index, points))
    if not curves:
        return ""
    values = [point.value for _, points in curves for point in points]
    steps = max(len(points) for _, points in curves)
    axes = _Axes(steps, low=min(values), span=(max(values) - min(values)) or 1)
    shapes = _grid(axes)
    for index, points in curves:
        shapes += _curve(axes, points, systems[index].name, colour_of(index))
    attributes = f'width="{_WIDTH}" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{title}"'
    svg = f"<svg {attributes}>{''.join(shapes)}</svg>"
    return f"<figure><figcaption>{title}, by epoch or round</figcaption>{svg}</figure>"


def _grid(axes: _Axes) -> list[str]:
    """Return the horizontal lines, and the labels of both axes."""
    shapes = []
    for tick in range(_Y_INTERVALS + 1):
        value = axes.low + axes.span * tick / _Y_INTERVALS
        y = axes.y(value)
        shapes.append(f'<path d="M{_LEFT} {y:.1f}H{_RIGHT}" stroke="#ddd"/>')
        shapes.append(f'<text x="{_LEFT - 6}" y="{y + 4:.1f}" text-anchor="end">{value:.2f}</text>')
    for step in range(1, axes.steps + 1, ceil(axes.steps / _MAX_X_LABELS)):
        shapes.append(f'<text x="{axes.x(step):.1f}" y="{_BOTTOM + 18}" text-anchor="middle">{step}</text>')
    return shapes


def _curve(axes: _Axes, points: Sequence[Point], name: str, colour: str) -> list[str]:
    """Return a dot with a tooltip for each point, and a line between neighbours that are in the same stage."""
    shapes = []
    previous_stage = None
    previous_position = ""
    for step, (stage, value) in enumerate(points, 1):
        x = f"{axes.x(step):.1f}"
        y = f"{axes.y(value):.1f}"
        if stage == previous_stage:
            shapes.append(f'<path d="M{previous_position}L{x} {y}" stroke="{colour}"/>')
        tooltip = escape(f"{name}, {stage}: {value:.2f}")
        shapes.append(f'<circle cx="{x}" cy="{y}" r="2" fill="{colour}"><title>{tooltip}</title></circle>')
        previous_stage = stage
        previous_position = f"{x} {y}"
    return shapes
