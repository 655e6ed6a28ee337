"""How long each row of a log lasts: by its own end or length, or else by the spacing of the stamps."""

from collections import Counter
from datetime import tzinfo
from itertools import pairwise
from statistics import fmean, median_low

from daemon.common.dates import DAY_S, DateOrder
from daemon.logs.cells import length_s
from daemon.logs.clock import StampReader, zone_offsets_s
from daemon.logs.file import LogFile, quoted
from daemon.logs.stamped import Stamped
from daemon.logs.time_columns import TimeColumns

LONGEST_STEP_S = 3600
SHORTEST_STEP_S = 0.005
_FRACTIONS_S = (0.01, 0.02, 0.025, 0.05, 0.1, 0.125, 0.2, 0.25, 0.5)


class StatedLengths:
    def __init__(self, file: LogFile, times: TimeColumns, order: DateOrder | None) -> None:
        self._file = file
        self._end = times.end
        self._ends = StampReader(times.end or times, order)
        self._column = times.duration[0] if times.duration else 0
        self._unit_s = times.duration[1] if times.duration else 1.0

    def read(self, row: Stamped, start: float, zone: tzinfo | None) -> float:
        """`start` is the row's, in Unix time. Without a zone it is a first estimate."""
        text = self._end.stamp(row.cells) if self._end else row.cells[self._column]
        try:
            stated_s = self._until_s(text, row, start, zone) if self._end else length_s(text, self._unit_s)
        except ValueError as error:
            raise self._file.error(f"{quoted(text)} {error}", row.line) from None
        if stated_s is None or not 0 <= stated_s < 1e10:
            cause = "is before the row's start" if self._end else "is not a duration"
            raise self._file.error(f"{quoted(text)} {cause}", row.line)
        # 10:00:00 to 10:14:59 is a quarter of an hour.
        return round(stated_s + (self._end is not None and stated_s % 60 == 59), 3)

    def _until_s(self, text: str, row: Stamped, start: float, zone: tzinfo | None) -> float:
        end_s, offset_s = self._ends.read(text)
        by_clock_s = end_s - row.reading_s
        if self._end and not (self._end.dated or self._end.counted_s):
            return by_clock_s % DAY_S
        if row.offset_s is not None:
            return by_clock_s + (0 if offset_s is None else row.offset_s - offset_s)
        if zone is None or (self._end and self._end.counted_s):
            return abs(by_clock_s) if zone is None else by_clock_s
        # The clocks may have changed within the row.
        lengths_s = [by_clock_s, *(end_s - offset_s - start for offset_s in zone_offsets_s(end_s, zone))]
        return min((each for each in lengths_s if each > 0), default=max(lengths_s))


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
            "its rows are not evenly spaced, so their length is unknown; add an End or Duration column"
        )
    return _round_step_s(fmean(near_s)) or _round_step_s(fmean(rough_s)) or round(fmean(near_s), 3)


def _round_step_s(spacing_s: float) -> float | None:
    steps_s = (*_FRACTIONS_S, round(spacing_s / 60) * 60, round(spacing_s))
    return next(
        (step for step in steps_s if abs(spacing_s - step) <= min(0.06 * step, max(0.5, step / 100))), None
    )


def rows_per_stamp(instants: list[float]) -> int:
    return median_low(Counter(instants).values())
