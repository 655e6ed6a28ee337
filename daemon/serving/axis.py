"""The time axis of a chart, in local time."""

import math
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo

import numpy as np

from daemon.common.json_text import Json
from daemon.common.localtime import DAY_S, clock_span, midnight
from dsp.frame import Floats

_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, DAY_S)
_MOST_STEPS = 288
_MOST_TICKS = 8


@dataclass(frozen=True, slots=True)
class Axis:
    start: float
    end: float
    zone: tzinfo
    least_step_s: float = 1

    @property
    def step_s(self) -> int:
        """The time that one point of a line stands for; at most a day."""
        return _round_step(max(self.least_step_s, (self.end - self.start) / _MOST_STEPS))

    def steps(self, starts: Floats) -> list[slice]:
        """The rows that fall in each step of the local clock; a step without any is left out."""
        firsts = np.flatnonzero(np.diff(self.edges().searchsorted(starts, "right"), prepend=-1)).tolist()
        return list(map(slice, firsts, [*firsts[1:], len(starts)]))

    def edges(self) -> Floats:
        """Where the steps begin and end."""
        return np.array(self._edges(self.step_s), float)

    def clock(self, instant: float) -> str:
        day = "%a %-d %b " if self.end - self.start > DAY_S else ""
        hour = "" if self.step_s == DAY_S else "%H:%M" if self.step_s >= 60 else "%H:%M:%S"
        return self._written(instant, day + hour).strip()

    def body(self) -> Json:
        ticks = [tick for tick in self._ticks() if self.start < tick[0] <= self.end]
        until = self._written(self.end, "%Y-%m-%d %H:%M")
        return {"start": self.start, "end": self.end, "step_s": self.step_s, "ticks": ticks, "until": until}

    def _ticks(self) -> list[tuple[int, str]]:
        every_s = (self.end - self.start) / _MOST_TICKS
        if every_s <= DAY_S / 2:
            hour = "%H:%M" if _round_step(every_s) >= 60 else "%H:%M:%S"
            return [
                (tick, self._written(tick, "%a %-d" if self._is_new_day(tick) else hour))
                for tick in self._edges(_round_step(every_s))
            ]
        first = datetime.fromtimestamp(self.start, self.zone).date()
        days = [first + timedelta(count) for count in range(math.ceil(self.end - self.start) // DAY_S + 2)]
        if every_s <= 10 * DAY_S:
            return self._dated(days[1 :: math.ceil(every_s / DAY_S)], "%-d %b")
        months = [day for day in days if day.day == 1]
        return self._dated(months[:: math.ceil(len(months) / _MOST_TICKS)], "%b %Y")

    def _is_new_day(self, tick: int) -> bool:
        return self.end - self.start > DAY_S and self._written(tick, "%H%M") == "0000"

    def _dated(self, days: list[date], form: str) -> list[tuple[int, str]]:
        return [(midnight(day, self.zone), f"{day:{form}}") for day in days]

    def _edges(self, every_s: int) -> list[int]:
        edges = [clock_span(self.start, every_s, self.zone)[0]]
        while edges[-1] < self.end:
            edges.append(clock_span(edges[-1], every_s, self.zone)[1])
        return edges

    def _written(self, instant: float, form: str) -> str:
        return f"{datetime.fromtimestamp(instant, self.zone):{form}}" if form else ""


def _round_step(least_s: float) -> int:
    return next((step_s for step_s in _STEPS_S if step_s >= least_s - 1e-6), DAY_S)
