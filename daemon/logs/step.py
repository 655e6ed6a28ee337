"""How long each row of a log lasts: by its own end or length, or else by the spacing of the stamps."""

import math
from collections import Counter
from datetime import tzinfo
from itertools import pairwise
from statistics import fmean, median_low

import numpy as np

from daemon.common.dates import DAY_S, DateOrder
from daemon.logs.cells import Remembered, length_s
from daemon.logs.clock import StampReader, steady_offset_s, zone_offsets_s
from daemon.logs.stamped import Stamped
from daemon.logs.table import Block
from daemon.logs.time_columns import TimeColumns
from dsp.frame import Floats

LONGEST_STEP_S = 3600
SHORTEST_STEP_S = 0.005
_FRACTIONS_S = (0.01, 0.02, 0.025, 0.05, 0.1, 0.125, 0.2, 0.25, 0.5)


class StatedLengths:
    def __init__(self, times: TimeColumns, order: DateOrder | None) -> None:
        self._end = times.end
        self._ends = StampReader(times.end or times, order)
        self._place, unit_s = times.duration or (0, 1.0)
        self._lengths = Remembered(lambda cell: math.nan if (it := length_s(cell, unit_s)) is None else it)

    def read(self, stamped: Stamped, starts: Floats, zone: tzinfo | None) -> Floats:
        """NaN where `fault` has something to say. Without a zone it is a first estimate."""
        if self._end:
            lengths_s = self._until_s(self._end, stamped, starts, zone).round(3)
            lengths_s += lengths_s % 60 == 59  # 10:00:00 to 10:14:59 is a quarter of an hour
        else:
            lengths_s = self._lengths.read(stamped.block.column(self._place)).real.round(3)
        return np.where((lengths_s >= 0) & (lengths_s < 1e10), lengths_s, np.nan)

    def fault(self, block: Block, at: int) -> tuple[str, str]:
        """The text in a row that gives no length, and why."""
        if not self._end:
            return block.row(at)[self._place], "is not a duration"
        text = self._end.stamp(block)[at]
        unreadable = np.isnan(self._ends.read_all([text])[0][0])
        return text, self._ends.fault(text) if unreadable else "is before the row's start"

    def _until_s(self, end: TimeColumns, stamped: Stamped, starts: Floats, zone: tzinfo | None) -> Floats:
        ends_s, offsets_s = self._ends.read_all(end.stamp(stamped.block))
        lengths_s = ends_s - stamped.readings_s
        if not (end.dated or end.counted_s):
            return lengths_s % DAY_S
        local = np.isnan(stamped.offsets_s) & ~np.isnan(ends_s)
        lengths_s += np.nan_to_num(stamped.offsets_s - offsets_s)
        if zone is None:
            return np.abs(lengths_s)
        if end.counted_s or steady_offset_s(np.append(ends_s[local], stamped.readings_s), zone) is not None:
            return lengths_s
        for at in np.flatnonzero(local):  # the clocks may have changed within the row
            others_s = [ends_s[at] - offset_s - starts[at] for offset_s in zone_offsets_s(ends_s[at], zone)]
            choices_s = [lengths_s[at], *others_s]
            lengths_s[at] = min((each for each in choices_s if each > 0), default=max(choices_s))
        return lengths_s


def find_step_s(instants: list[float]) -> float:
    """From two or more different times. ValueError says why there is none."""
    distinct = sorted(set(instants))
    spacings_s = [later - earlier for earlier, later in pairwise(distinct)]
    usual_s = median_low(spacings_s)
    near_s = [spacing for spacing in spacings_s if abs(spacing / usual_s - 1) <= 0.25]
    # Stamps with few decimals come one or two of their last digit apart.
    rough_s = [spacing for spacing in spacings_s if spacing < 2.1 * usual_s]
    if len(near_s) < len(spacings_s) / 2:
        raise ValueError(
            "its rows are not evenly spaced, so their length is unknown; add an End or Duration column, "
            f"or give it as in --step {min(usual_s, LONGEST_STEP_S):.4g}s"
        )
    return _round_step_s(fmean(near_s)) or _round_step_s(fmean(rough_s)) or round(fmean(near_s), 3)


def _round_step_s(spacing_s: float) -> float | None:
    steps_s = (*_FRACTIONS_S, round(spacing_s / 60) * 60, round(spacing_s))
    return next(
        (step for step in steps_s if abs(spacing_s - step) <= min(0.06 * step, max(0.5, step / 100))), None
    )


def rows_per_stamp(instants: list[float]) -> int:
    return median_low(Counter(instants).values())
