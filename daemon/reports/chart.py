"""The geometry of a chart. The template turns it into SVG, and the style sheet gives each class its look."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from daemon.common.spans import Span
from dsp.frame import Floats

WIDTH = 720
LEFT, RIGHT, TOP, BOTTOM = 38, 22, 16, 20  # the margins
_Y_STEPS = (1, 2, 5, 10, 20, 50, 100)
_TICK_HEIGHT = 17  # at the least

Ticks = Sequence[tuple[float, str]]
_Tenths = NDArray[np.intp]  # of a unit of the drawing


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
        return int(self._tenths_x(np.array([value]))[0]) / 10

    def y(self, value: float) -> float:
        return int(self._tenths_y(np.array([value]))[0]) / 10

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
        starts, ends, values = _finite(starts, ends, values)
        lefts, rights = self._tenths_x(starts), self._tenths_x(ends)
        joined = (lefts - np.append(-math.inf, rights[:-1]) <= 1) & joins
        columns = joined.tolist(), _spelt(lefts), _spelt(self._tenths_y(values)), _spelt(rights)
        outline = [
            f"V{y}H{right}" if is_joined else f"M{left} {y}H{right}"
            for is_joined, left, y, right in zip(*columns, strict=True)
        ]
        self._add(f"line {style}", label, outline)

    def boxes(
        self, style: str, label: str, starts: ArrayLike, ends: ArrayLike, lows: ArrayLike, highs: ArrayLike
    ) -> None:
        """Each is wide enough to be seen, however short it is."""
        starts, ends, lows, highs = _finite(starts, ends, lows, highs)
        lefts = self._tenths_x(starts)
        rights = np.maximum(self._tenths_x(ends), lefts + 6)
        edges = lefts, rights, self._tenths_y(lows), self._tenths_y(highs)
        outline = [
            f"M{left} {low}V{high}H{right}V{low}z"
            for left, right, low, high in zip(*map(_spelt, edges), strict=True)
        ]
        self._add(f"area {style}", label, outline)

    def shade(self, style: str, label: str, spans: Sequence[Span]) -> None:
        self.boxes(style, label, [span[0] for span in spans], [span[1] for span in spans], *self.y_range)

    def dots(self, style: str, label: str, xs: ArrayLike, values: ArrayLike) -> None:
        xs, values = _finite(xs, values)
        places = zip(_spelt(self._tenths_x(xs)), _spelt(self._tenths_y(values)), strict=True)
        self._add(f"dots {style}", label, [f"M{x} {y}h0" for x, y in places])

    def _tenths_x(self, values: Floats) -> _Tenths:
        low, high = self.x_range
        return _tenths(LEFT + (WIDTH - LEFT - RIGHT) * ((values - low) / (high - low)).clip(0, 1))

    def _tenths_y(self, values: Floats) -> _Tenths:
        low, high = self.y_range
        return _tenths(TOP + (self.height - TOP - BOTTOM) * ((high - values) / (high - low)).clip(0, 1))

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


def _finite(*columns: ArrayLike) -> Floats:
    """The columns, without the places at which any of them has no number."""
    table = np.vstack(np.broadcast_arrays(*(np.asarray(column, float) for column in columns)))
    found: Floats = table[:, np.isfinite(table).all(axis=0)]
    return found


def _tenths(places: Floats) -> _Tenths:
    tenths = np.rint(places * 10)
    halfway = np.flatnonzero(places * 10 % 1 == 0.5)  # the product's own rounding may have put it there
    tenths[halfway] = [round(10 * round(place, 1)) for place in places[halfway].tolist()]
    return tenths.astype(np.intp)


def _spelt(tenths: _Tenths) -> list[str]:
    return list(map(_spell, tenths.tolist()))


@cache
def _spell(tenths: int) -> str:
    return f"{tenths / 10:g}"
