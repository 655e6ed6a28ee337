"""The geometry of a chart. The template turns it into SVG, and the style sheet gives each class its look."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from daemon.common.spans import Span

WIDTH = 720
LEFT, RIGHT, TOP, BOTTOM = 38, 22, 16, 20  # the margins
_Y_STEPS = (1, 2, 5, 10, 20, 50, 100)
_TICK_HEIGHT = 17  # at the least

Ticks = Sequence[tuple[float, str]]


@dataclass
class Chart:
    title: str
    unit: str
    x_range: Span
    y_range: Span
    x_ticks: Ticks
    y_ticks: Ticks
    height: int
    paths: list[tuple[str, str]] = field(default_factory=list)  # class and outline
    legend: list[tuple[str, str]] = field(default_factory=list)  # class and label

    def x(self, value: float) -> float:
        low, high = self.x_range
        return round(LEFT + (WIDTH - LEFT - RIGHT) * min(1, max(0, (value - low) / (high - low))), 1)

    def y(self, value: float) -> float:
        low, high = self.y_range
        return round(TOP + (self.height - TOP - BOTTOM) * min(1, max(0, (high - value) / (high - low))), 1)

    def steps(
        self,
        style: str,
        label: str,
        starts: ArrayLike,
        ends: ArrayLike,
        values: ArrayLike,
        joins: bool = True,
    ) -> None:
        """A level line over each span, joined to the next unless something is missing between them."""
        outline, drawn_to = [], -math.inf
        for start, end, value in _finite(starts, ends, values):
            y = self.y(value)
            outline.append(
                f"V{y:g}" if joins and self.x(start) - drawn_to < 0.15 else f"M{self.x(start):g} {y:g}"
            )
            drawn_to = self.x(end)
            outline.append(f"H{drawn_to:g}")
        self._add(f"line {style}", label, outline)

    def boxes(
        self, style: str, label: str, starts: ArrayLike, ends: ArrayLike, lows: ArrayLike, highs: ArrayLike
    ) -> None:
        """Each is wide enough to be seen, however short it is."""
        outline = []
        for start, end, low, high in _finite(starts, ends, lows, highs):
            left, right = self.x(start), max(self.x(end), self.x(start) + 0.6)
            outline.append(f"M{left:g} {self.y(low):g}V{self.y(high):g}H{right:g}V{self.y(low):g}z")
        self._add(f"area {style}", label, outline)

    def shade(self, style: str, label: str, spans: Sequence[Span]) -> None:
        self.boxes(style, label, [span[0] for span in spans], [span[1] for span in spans], *self.y_range)

    def dots(self, style: str, label: str, xs: ArrayLike, values: ArrayLike) -> None:
        self._add(
            f"dots {style}",
            label,
            [f"M{self.x(x):g} {self.y(value):g}h0" for x, value in _finite(xs, values)],
        )

    def _add(self, style: str, label: str, outline: list[str]) -> None:
        if outline:
            self.paths.append((style, "".join(dict.fromkeys(outline) if "line" not in style else outline)))
            if label and (style, label) not in self.legend:
                self.legend.append((style, label))


def new_chart(
    title: str,
    x_range: Span,
    x_ticks: Ticks,
    values: Iterable[ArrayLike],
    height: int = 170,
    unit: str = "dB",
) -> Chart | None:
    """A chart whose scale holds all the values; None if there are none."""
    numbers = np.concatenate([[], *(np.ravel(np.asarray(each, float)) for each in values)])
    numbers = numbers[np.isfinite(numbers)]
    if not numbers.size:
        return None
    lowest, highest = (0 if unit != "dB" else float(numbers.min()) - 2), float(numbers.max()) + 2
    most = (height - TOP - BOTTOM) // _TICK_HEIGHT
    step = next(
        (step for step in _Y_STEPS if math.ceil(highest / step) - lowest // step <= most), _Y_STEPS[-1]
    )
    marks = range(math.floor(lowest / step) * step, math.ceil(highest / step) * step + 1, step)
    return Chart(
        title, unit, x_range, (marks[0], marks[-1]), x_ticks, [(mark, str(mark)) for mark in marks], height
    )


def _finite(*columns: ArrayLike) -> list[list[float]]:
    table = np.column_stack(np.broadcast_arrays(*(np.asarray(column, float) for column in columns)))
    rows: list[list[float]] = table[np.isfinite(table).all(axis=1)].tolist()
    return rows
