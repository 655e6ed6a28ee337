"""From the stamps of successive rows to Unix time."""

import math
from datetime import UTC, datetime, tzinfo
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from daemon.common.dates import DAY_S, LONGEST_STAMP, DateOrder, day_start_s, take_apart
from daemon.logs.cells import number
from daemon.logs.time_columns import TimeColumns
from dsp.frame import Floats

_LATEST_S = 7_289_654_400  # the year 2201
_QUARTER_S = 900  # clocks change on a quarter of an hour
_DECIMALS = 9


class StampReader:
    """Gives a stamp's reading of the clock, counted as if it kept UTC, and its offset or else NaN."""

    def __init__(self, columns: TimeColumns, order: DateOrder | None) -> None:
        self._columns = columns
        self._order = order
        self._offset_s = math.nan if columns.offset_s is None else columns.offset_s
        self._day_s: float | None = None if columns.dated else 0
        self._latest_s: float | None = None

    def read_all(self, texts: list[str]) -> tuple[Floats, Floats]:
        """The reading is NaN where `fault` has something to say."""
        if unit_s := self._columns.counted_s:
            readings_s = np.array([number(text) for text in texts], float) * unit_s
            readings_s[(readings_s < -DAY_S) | (readings_s >= _LATEST_S)] = np.nan
            return readings_s, np.full(len(texts), self._offset_s)
        # Most stamps differ from the last only in their seconds, so only each new minute is taken apart.
        minutes, seconds = _without_seconds(texts)
        is_new = np.append(True, minutes[1:] != minutes[:-1])
        read = np.array([self._read_or_nan(text) for text in minutes[is_new].tolist()])[is_new.cumsum() - 1]
        return read[:, 0] + seconds, read[:, 1]

    def fault(self, text: str) -> str:
        try:
            self._read(text)
        except ValueError as error:
            return str(error)
        return "is not a time"

    def _read_or_nan(self, text: str) -> tuple[float, float]:
        try:
            return self._read(text)
        except ValueError:
            return math.nan, math.nan

    def _read(self, text: str) -> tuple[float, float]:
        spelling = None if self._columns.counted_s else take_apart(text)
        if spelling is None:
            dated = self._columns.dated and not self._columns.counted_s
            raise ValueError("is not a date and time" if dated else "is not a time")
        clock_s = spelling.clock_s or 0
        if spelling.date:
            self._day_s = day_start_s(spelling.date, self._order)
        elif self._day_s is None:
            raise ValueError("has no date")
        elif self._latest_s is not None and not self._columns.elapsed:
            self._day_s += (
                round((self._latest_s - self._day_s - clock_s) / spelling.wraps_s) * spelling.wraps_s
            )
        self._latest_s = self._day_s + clock_s
        return self._latest_s, self._offset_s if spelling.offset_s is None else spelling.offset_s


def _without_seconds(texts: list[str]) -> tuple[NDArray[np.str_], Floats]:
    """Each text with zeros for the seconds of its `:mm:ss.sss`, if it has that; and those seconds."""
    width = min(max(map(len, texts)), LONGEST_STAMP + 1)
    stamps = np.array(texts, f"U{width + _DECIMALS + 7}")
    codes, rows = stamps.view(np.int32).reshape(len(texts), -1), np.arange(len(texts))
    colon = (codes[:, : width + 1] == ord(":")).argmax(axis=1)
    tens, units = codes[rows, colon + 4] - ord("0"), codes[rows, colon + 5] - ord("0")
    found = (codes[rows, colon] == ord(":")) & (codes[rows, colon + 3] == ord(":"))
    found &= (tens >= 0) & (tens < 6) & (units >= 0) & (units <= 9)
    seconds = np.where(found, tens * 10.0 + units, 0)
    codes[rows[found], colon[found] + 4] = codes[rows[found], colon[found] + 5] = ord("0")
    found &= np.isin(codes[rows, colon + 6], [ord("."), ord(",")])
    for decimal in range(1, _DECIMALS + 1):
        digit = codes[rows, colon + 6 + decimal] - ord("0")
        found &= (digit >= 0) & (digit <= 9)
        if not found.any():
            break
        seconds[found] += digit[found] / 10**decimal
        codes[rows[found], colon[found] + 6 + decimal] = ord("0")
    return stamps, seconds


class LocalClock:
    """Places readings of a local clock. In the hour that comes twice, the order of the rows decides."""

    def __init__(self, zone: tzinfo, step_s: float, *, at_end: bool, newest_first: bool) -> None:
        self._zone = zone
        self._at_end = at_end
        self._direction = -1 if newest_first else 1
        # With hourly rows the same stamp twice is the hour again. With finer ones it is a duplicate.
        self._least_advance_s = 1 if step_s >= 3600 else -60
        self._latest = -math.inf * self._direction

    def instants(self, readings_s: Floats) -> Floats:
        """NaN for a reading that the change to summer time skipped."""
        offset_s = steady_offset_s(readings_s, self._zone)
        if offset_s is None:
            return np.array([self._instant(reading_s) for reading_s in readings_s.tolist()])
        self._latest = readings_s[-1] - offset_s
        return readings_s - offset_s

    def why_skipped(self, reading_s: float) -> str:
        hours = -zone_offsets_s(reading_s - DAY_S, self._zone)[0] / 3600
        example = f"Etc/GMT{hours:+.0f}" if hours % 1 == 0 else "UTC"
        return (
            f"was skipped by the change to summer time in {self._zone}; if the meter's clock did not "
            f"change, give a zone that does not either, such as --timezone {example}"
        )

    def _instant(self, reading_s: float) -> float:
        offsets_s = zone_offsets_s(reading_s // _QUARTER_S * _QUARTER_S, self._zone)
        if self._at_end and reading_s % _QUARTER_S == 0:  # the clock may be read just before it changes
            offsets_s += zone_offsets_s(reading_s - _QUARTER_S, self._zone)
        if not offsets_s:
            return math.nan
        choices = sorted((reading_s - offset_s for offset_s in offsets_s), reverse=self._direction < 0)
        onward = (
            each for each in choices if (each - self._latest) * self._direction >= self._least_advance_s
        )
        self._latest = next(onward, choices[-1])
        return self._latest


def steady_offset_s(readings_s: Floats, zone: tzinfo) -> int | None:
    """The zone's offset at all these readings, unless its clocks change among them or just before one."""
    quarters = np.unique(readings_s // _QUARTER_S)
    found = {zone_offsets_s(each * _QUARTER_S, zone) for each in np.union1d(quarters, quarters - 1).tolist()}
    return offsets_s[0] if len(found) == 1 and len(offsets_s := found.pop()) == 1 else None


@lru_cache(maxsize=8)
def zone_offsets_s(reading_s: float, zone: tzinfo) -> tuple[int, ...]:
    """The offsets under which a clock shows this: none in a skipped hour, and two in a repeated one."""
    shown = datetime.fromtimestamp(reading_s, UTC).replace(tzinfo=zone)
    first, second = (round(reading_s - shown.replace(fold=fold).timestamp()) for fold in (0, 1))
    return (first,) if first == second else (first, second) if first > second else ()
