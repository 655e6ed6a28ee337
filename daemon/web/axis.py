"""The time axis of a chart, in the station's zone."""

import math
from dataclasses import dataclass
from datetime import datetime, tzinfo

import numpy as np

from daemon.common.json_text import Json
from daemon.common.localtime import clock_span
from dsp.frame import Floats

_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600)
_MOST_STEPS = 288
_MOST_TICKS = 8


@dataclass(frozen=True, slots=True)
class Axis:
    start: float
    end: float
    zone: tzinfo

    @property
    def step_s(self) -> int:
        """The time that one point of a line stands for."""
        return self._round_step(_MOST_STEPS)

    def steps(self, starts: Floats) -> list[slice]:
        """The rows that fall in each step of time; a step without any is left out."""
        firsts = np.flatnonzero(np.diff(starts // self.step_s, prepend=-math.inf)).tolist()
        return list(map(slice, firsts, [*firsts[1:], len(starts)]))

    def clock(self, instant: float) -> str:
        return f"{datetime.fromtimestamp(instant, self.zone):{'%H:%M' if self.step_s >= 60 else '%H:%M:%S'}}"

    def body(self) -> Json:
        every_s, ticks = self._round_step(_MOST_TICKS), []
        tick = clock_span(self.start, every_s, self.zone)[1]
        while tick <= self.end:
            label = f"{datetime.fromtimestamp(tick, self.zone):{'%H:%M' if every_s >= 60 else '%H:%M:%S'}}"
            ticks.append((tick, label))
            tick = clock_span(tick, every_s, self.zone)[1]
        until = f"{datetime.fromtimestamp(self.end, self.zone):%Y-%m-%d %H:%M}"
        return {"start": self.start, "end": self.end, "step_s": self.step_s, "ticks": ticks, "until": until}

    def _round_step(self, most: int) -> int:
        return next(step_s for step_s in _STEPS_S if step_s * most >= self.end - self.start - 0.001)
