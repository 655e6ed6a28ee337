"""When each row of one file began and how long it lasted."""

import re
from collections.abc import Collection, Iterator
from datetime import UTC, timedelta, timezone, tzinfo
from itertools import chain

import numpy as np

from daemon.common.dates import DateOrder, date_parts, evident_order, take_apart
from daemon.common.zones import find_zone
from daemon.logs.cells import number
from daemon.logs.clock import LocalClock
from daemon.logs.file import quoted
from daemon.logs.options import LogOptions, pasteable
from daemon.logs.stamped import Stamped, stamped_blocks
from daemon.logs.step import LONGEST_STEP_S, SHORTEST_STEP_S, StatedLengths, find_step_s, rows_per_stamp
from daemon.logs.table import Table
from daemon.logs.time_columns import TimeColumns
from daemon.yaml_files.units import format_duration
from dsp.frame import Floats

_ROWS_FOR_STEP = 2000
_TITLE_ZONE = re.compile(
    r"(?:time ?zone|zeitzone|fuseau horaire)[^\w+-]+"
    r"(?:(?P<name>[a-z]+/[\w/+-]+)|(?:utc|gmt)? ?(?P<offset>[+-]\d\d?(?::?\d\d)?)\b|(?:utc|gmt)\b)",
    re.IGNORECASE,
)


class Timeline:
    """Call `survey`, and set the zone, before `timed`."""

    def __init__(
        self, table: Table, times: TimeColumns | None, value_columns: Collection[int], options: LogOptions
    ) -> None:
        """Without `times` the rows follow each other at the step that the options give."""
        self._table, self._file = table, table.file
        self._value_columns = value_columns
        self._options = options
        self.times = times
        self.dated = bool(times and times.dated)
        self.date_order: DateOrder | None = None
        self.stated_zone = _title_zone(table.title) if self.dated else None
        self.zone: tzinfo = UTC
        self.origin_s = 0.0  # is added to every reading of the clock
        self.offset_s: float | None = None  # that its first row gives
        self.step_s = 0.0  # stays so if one row alone does not say
        self.at_end = self.shared_stamps = self.single_row = self.newest_first = False
        self._has_lengths = False

    def stamped(self) -> Iterator[Stamped]:
        return stamped_blocks(self._table, self.times, self.date_order, self._value_columns)

    def evident_date_order(self) -> DateOrder | None:
        """Reads on until a date can be only day-first or only month-first."""
        if not self.times or not self.dated or self.times.counted_s:
            return None
        known = "\n"
        for text in chain.from_iterable(map(self.times.stamp, self._table.blocks())):
            spelling = None if text.lower().startswith(known) else take_apart(text)
            if spelling and (parts := date_parts(spelling.date)):
                if parts.order or (parts.short_year and "-" in spelling.date):  # 25-03-22 may be year-first
                    return None
                if order := evident_order(parts):
                    return order
                known = spelling.date + " "
        return None

    def survey_reports(self, first: Stamped, instants: Floats) -> None:
        """For weather, whose reports have no length and may come at any spacing."""
        self._survey_order(first, instants)
        self.step_s = 0.0 if self.single_row else float(np.median(np.diff(np.unique(instants))))

    def survey(self, first: Stamped, instants: Floats, values: Floats) -> None:
        """Finds the step and the direction of the rows, from the times and values of the first ones."""
        times, options = self.times, self._options
        instants, values = instants[:_ROWS_FOR_STEP], values[:_ROWS_FOR_STEP]
        self._survey_order(first, instants)
        self.step_s = options.step_s or 0.0
        if times:
            self._has_lengths = bool(times.end or times.duration) and not options.step_s
            at_end = times.at_end or self._table.maker.stamps_at_end
            self.at_end = (options.stamp == "end" if options.stamp else at_end) and not times.end
            if self._has_lengths:
                lengths_s = self._lengths_s(StatedLengths(times, self.date_order), first, first.readings_s)
                self.step_s = (
                    float(np.quantile(lengths_s[lengths_s > 0], 0.5, method="higher"))
                    if lengths_s.any()
                    else 0
                )
            elif not self.single_row or len(instants) > 2:
                self.step_s = self._spacing_s(times.stamp(first.block)[0], first, instants, values)
            self._remark_on_stamps(times.stamp(first.block))
        if self.step_s and not SHORTEST_STEP_S <= self.step_s <= LONGEST_STEP_S:
            raise self._file.error(
                f"its rows last {format_duration(self.step_s)}; the limits are 5 ms and 1 h. If they are "
                "short measurements far apart, give their length as in --step 15min"
            )

    def timed(self, blocks: Iterator[Stamped]) -> Iterator[tuple[Stamped, Floats, Floats]]:
        """Each block with its rows' starts and durations."""
        clock = LocalClock(self.zone, self.step_s, at_end=self.at_end, newest_first=self.newest_first)
        lengths = StatedLengths(self.times, self.date_order) if self.times and self._has_lengths else None
        for stamped in blocks:
            readings_s = stamped.readings_s * (1 if self.times else self.step_s) + self.origin_s
            instants, local = readings_s - stamped.offsets_s, np.isnan(stamped.offsets_s)
            if local.any():
                instants[local] = clock.instants(readings_s[local])
            for at in np.flatnonzero(np.isnan(instants))[:1]:
                stamp = self.times.stamp(stamped.block)[at] if self.times else ""
                cause = f"{quoted(stamp)} {clock.why_skipped(readings_s[at])}"
                raise self._file.error(cause, stamped.block.lines[at])
            durations_s = np.full(len(instants), self.step_s)
            if lengths:
                durations_s = self._lengths_s(lengths, stamped, instants, self.zone)
                for at in np.flatnonzero(durations_s > LONGEST_STEP_S)[:1]:
                    cause = f"the row lasts {format_duration(durations_s[at])}; the limit is 1 h"
                    raise self._file.error(cause, stamped.block.lines[at])
            yield stamped, (instants - durations_s * self.at_end).round(4), durations_s

    def title_date(self) -> str:
        """The one date in the title, with its time if it has one, as `--start` takes it; or nothing."""
        cells = (cell for cell in re.split(r"[\n\t;|]|: +", self._table.title))
        spellings = {it for cell in cells if (it := take_apart(cell.strip(' ,"'))) and it.date}
        parts = date_parts(next(iter(spellings)).date) if len(spellings) == 1 else None
        if not parts or not (order := parts.order or evident_order(parts) or self._options.date_order):
            return ""
        day, month = (parts.second, parts.first) if order == "mdy" else (parts.first, parts.second)
        clock_s = spellings.pop().clock_s if not self.times or self.times.elapsed else None
        clock = "" if clock_s is None else f" {timedelta(seconds=int(clock_s))!s:0>8}"
        return f"{parts.year}-{month:02}-{day:02}{clock}"

    def _survey_order(self, first: Stamped, instants: Floats) -> None:
        moves = np.diff(instants)
        self.newest_first = bool(np.count_nonzero(moves < 0) > np.count_nonzero(moves > 0))
        self.single_row = not moves.any()
        if self.times and not self.times.counted_s and not np.isnan(first.offsets_s[0]):
            self.offset_s = float(first.offsets_s[0])

    def _lengths_s(
        self, lengths: StatedLengths, stamped: Stamped, starts: Floats, zone: tzinfo | None = None
    ) -> Floats:
        """0 for a marker's row, which need not give a length."""
        lengths_s = lengths.read(stamped, starts, zone)
        for at in np.flatnonzero(np.isnan(lengths_s)).tolist():
            cells = stamped.block.row(at)
            if any(number(cells[place]) is not None for place in self._value_columns):
                text, cause = lengths.fault(stamped.block, at)
                raise self._file.error(f"{quoted(text)} {cause}", stamped.block.lines[at])
        return np.nan_to_num(lengths_s)

    def _spacing_s(self, stamp: str, first: Stamped, instants: Floats, values: Floats) -> float:
        times = instants.tolist()
        sharing = rows_per_stamp(times)
        distinct = len({row.tobytes() for row in np.column_stack([instants, values])})
        try:
            step_s = 0 if self.single_row else find_step_s(times)
        except ValueError as error:
            if not self.step_s:
                raise self._file.error(str(error)) from None
            step_s = self.step_s
        if (sharing > 1 and distinct > len(set(times))) or (sharing > 2 and step_s != 1):
            if step_s != 1:
                raise self._file.error(
                    f"{sharing} rows share each time, such as {quoted(stamp)}; if a spreadsheet dropped the "
                    "seconds, save it with them; if they are from several meters, choose one with "
                    + pasteable("--where", ["COLUMN=VALUE"]),
                    first.block.lines[0],
                )
            self._file.remark(f"about {sharing} rows share each second, and were taken as equal parts of it")
            self.shared_stamps = True
        return self.step_s or step_s

    def _remark_on_stamps(self, stamps: list[str]) -> None:
        spelling = take_apart(stamps[0])
        parts = date_parts(spelling.date) if spelling else None
        if parts and parts.short_year and not parts.order and self.date_order != "ymd":
            self._file.remark(f"{quoted(stamps[0])} was read as a date in {parts.year}")
        if not (self._options.stamp or self.at_end) and re.search(r"[ T]24:00", "\n".join(stamps)):
            self._file.remark("24:00 suggests that each time is the end of its row; if so, give --stamp end")


def _title_zone(title: str) -> tzinfo | None:
    if not (match := _TITLE_ZONE.search(title)):
        return None
    if match["name"]:
        try:
            return find_zone(match["name"])
        except ValueError:
            return None
    spelling = take_apart(f"0:00{match['offset'] or 'z'}")
    return timezone(timedelta(seconds=spelling.offset_s or 0)) if spelling else None
