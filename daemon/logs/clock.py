"""From the stamps of successive rows to Unix time."""

import math
from datetime import UTC, datetime, tzinfo
from functools import lru_cache

from daemon.common.dates import DAY_S, DateOrder, day_start_s, take_apart
from daemon.logs.cells import number
from daemon.logs.time_columns import TimeColumns

_LATEST_S = 7_289_654_400  # the year 2201
_QUARTER_S = 900  # clocks change on a quarter of an hour


class StampReader:
    """Gives a stamp's reading of the clock, counted as if it kept UTC, and its offset if it has one.

    ValueError says what is wrong with a stamp.
    """

    def __init__(self, columns: TimeColumns, order: DateOrder | None) -> None:
        self._columns = columns
        self._order = order
        self._day_s: float | None = None if columns.dated else 0
        self._latest_s: float | None = None
        # Most stamps differ from the last only in their seconds.
        self._before, self._after = "\n", ""
        self._minute_s = 0.0
        self._offset_s = columns.offset_s

    def read(self, text: str) -> tuple[float, int | None]:
        if text.startswith(self._before) and text.endswith(self._after):
            seconds = text[len(self._before) : len(text) - len(self._after)]
            if seconds.replace(".", "", 1).isdecimal() and (second := float(seconds)) < 60:
                return self._minute_s + second, self._offset_s
        if self._columns.counted_s:
            count = number(text)
            if count is None or not -DAY_S <= count * self._columns.counted_s < _LATEST_S:
                raise ValueError("is not a time")
            return count * self._columns.counted_s, self._offset_s
        spelling = take_apart(text)
        if spelling is None:
            raise ValueError("is not a date and time" if self._columns.dated else "is not a time")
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
        self._offset_s = self._columns.offset_s if spelling.offset_s is None else spelling.offset_s
        self._before = "\n"
        if spelling.seconds_at and clock_s < DAY_S:
            self._before, self._after = text[: spelling.seconds_at[0]], text[spelling.seconds_at[1] :]
            self._minute_s = self._day_s + int(
                clock_s - float(text[slice(*spelling.seconds_at)][:2].rstrip(".,:"))
            )
        return self._latest_s, self._offset_s


class LocalClock:
    """Places readings of a local clock. In the hour that comes twice, the order of the rows decides."""

    def __init__(self, zone: tzinfo, step_s: float, *, at_end: bool, newest_first: bool) -> None:
        self._zone = zone
        self._at_end = at_end
        self._direction = -1 if newest_first else 1
        # With hourly rows the same stamp twice is the hour again. With finer ones it is a duplicate.
        self._least_advance_s = 1 if step_s >= 3600 else -60
        self._latest = -math.inf * self._direction
        self._quarter = math.nan
        self._offsets_s: tuple[int, ...] = ()

    def instant(self, reading_s: float) -> float:
        if reading_s // _QUARTER_S != self._quarter:
            self._quarter = reading_s // _QUARTER_S
            self._offsets_s = zone_offsets_s(self._quarter * _QUARTER_S, self._zone)
        offsets_s = self._offsets_s
        if self._at_end and reading_s % _QUARTER_S == 0:  # the clock may be read just before it changes
            offsets_s += zone_offsets_s(reading_s - _QUARTER_S, self._zone)
        if len(offsets_s) == 1:
            self._latest = reading_s - offsets_s[0]
        elif offsets_s:
            choices = sorted((reading_s - offset_s for offset_s in offsets_s), reverse=self._direction < 0)
            onward = (
                each for each in choices if (each - self._latest) * self._direction >= self._least_advance_s
            )
            self._latest = next(onward, choices[-1])
        else:
            hours = -zone_offsets_s(reading_s - DAY_S, self._zone)[0] / 3600
            example = f"Etc/GMT{hours:+.0f}" if hours % 1 == 0 else "UTC"
            raise ValueError(
                f"was skipped by the change to summer time in {self._zone}; if the meter's clock did not "
                f"change, give a zone that does not either, such as --timezone {example}"
            )
        return self._latest


@lru_cache(maxsize=8)
def zone_offsets_s(reading_s: float, zone: tzinfo) -> tuple[int, ...]:
    """The offsets under which a clock shows this: none in a skipped hour, and two in a repeated one."""
    shown = datetime.fromtimestamp(reading_s, UTC).replace(tzinfo=zone)
    first, second = (round(reading_s - shown.replace(fold=fold).timestamp()) for fold in (0, 1))
    return (first,) if first == second else (first, second) if first > second else ()
