"""One file of a log: what its first rows show it to be, and then all its rows in time order."""

import math
import re
from collections.abc import Iterator
from datetime import UTC, timezone, tzinfo
from functools import cached_property
from itertools import islice, pairwise
from pathlib import Path
from statistics import median_high
from typing import Literal

from daemon.common.dates import DateOrder, date_parts, evident_order, take_apart
from daemon.logs.cells import number
from daemon.logs.clock import LocalClock
from daemon.logs.file import LogFile, quoted
from daemon.logs.json_lines import is_json_lines, json_table
from daemon.logs.level_columns import choose_level_columns
from daemon.logs.rows import Row, RowReader
from daemon.logs.sorting import in_time_order
from daemon.logs.stamped import Stamped, padded_rows, stamped_rows
from daemon.logs.step import (
    LONGEST_STEP_S,
    SHORTEST_STEP_S,
    StatedLengths,
    find_step_s,
    rows_per_stamp,
)
from daemon.logs.table import find_table
from daemon.logs.time_columns import choose_time_columns
from daemon.measuring.record import UNKNOWN_TIME
from daemon.yaml_files.units import format_duration

StampAt = Literal["start", "end"]

SURVEYED_ROWS = 2000
_SAMPLED_ROWS = 200


class Source:
    """Call `survey` before `rows`."""

    def __init__(self, path: Path) -> None:
        self.file = file = LogFile(path)
        self.table = table = json_table(file) if is_json_lines(file) else find_table(file)
        filled = (row for _, row in padded_rows(table) if any(map(take_apart, row)) or any(map(number, row)))
        sample = list(islice(filled, _SAMPLED_ROWS))
        if not sample:
            raise file.error("has no rows under its headings", table.line)
        self.times = choose_time_columns(table, sample)
        self.levels = choose_level_columns(table, sample, self.times.meanings)
        flags = self.levels.markers.get("flags")
        self.time_unknown = not self.times.dated or (flags is not None and UNKNOWN_TIME in sample[0][flags])
        self.date_order: DateOrder | None = None
        self.zone: tzinfo = UTC
        self.origin_s = 0.0  # is added to every reading of the clock
        self.offset_s: int | None = None  # of its first row
        self.step_s = 0.0  # stays so if one row alone does not say
        self.at_end = self.shared_stamps = self.single_row = False
        self._newest_first = False

    def evident_date_order(self) -> DateOrder | None:
        """Reads on until a date can be only day-first or only month-first."""
        if not self.times.dated or self.times.counted_s:
            return None
        known = "\n"
        for _, cells in padded_rows(self.table):
            text = self.times.stamp(cells)
            spelling = None if text.lower().startswith(known) else take_apart(text)
            if spelling and (parts := date_parts(spelling.date)):
                if parts.order or (parts.short_year and "-" in spelling.date):  # 25-03-22 may be year-first
                    return None
                if order := evident_order(parts):
                    return order
                known = spelling.date + " "
        return None

    def survey(self, stamp: StampAt | None) -> None:
        """Finds the step, the direction of the rows and the log's own offset."""
        head = list(islice(self._stamped(), SURVEYED_ROWS))
        if not head:
            raise self.file.error("has no rows under its headings", self.table.line)
        self.offset_s = None if self.times.counted_s else head[0].offset_s
        at_end = stamp == "end" if stamp else self.times.at_end or self.levels.nti
        self.at_end = at_end and not self.times.end
        instants = [round(row.reading_s - (row.offset_s or 0), 3) for row in head]
        moves = [later - earlier for earlier, later in pairwise(instants)]
        self._newest_first = sum(move < 0 for move in moves) > sum(move > 0 for move in moves)
        self.single_row = not any(moves)
        if lengths := self._lengths():
            self.step_s = median_high([lengths.read(row, row.reading_s, None) for row in head])
        elif not self.single_row or len(head) > 2:
            self.step_s = self._spacing_s(head, instants)
        if self.step_s and not SHORTEST_STEP_S <= self.step_s <= LONGEST_STEP_S:
            raise self.file.error(
                f"its rows last {format_duration(self.step_s)}; the limits are 5 ms and 1 h"
            )
        self._remark_on_stamps(head, stamp)

    @property
    def earliest(self) -> float:
        return self._order[0]

    def rows(self) -> Iterator[Row]:
        return self._rows() if self._order[1] else in_time_order(self._rows(), self.file)

    @cached_property
    def _order(self) -> tuple[float, bool]:
        """The earliest start, and whether the rows are in order. A bad time stops it before any result."""
        earliest, latest, ordered, offsets_s = math.inf, -math.inf, True, set()
        for row, start, _ in self._timed():
            offsets_s.add(row.offset_s)
            if start < latest:
                ordered = False
                if not self._newest_first:
                    self.file.remark("earlier than the row before it; the rows were sorted", row.line)
            earliest, latest = min(earliest, start), start
        if len(offsets_s - {None}) > 1 and isinstance(self.zone, timezone):
            self.file.remark(
                "its offset changes, but the first was kept for days and nights; give --timezone"
            )
        self.file.position_bytes = 0
        return earliest, ordered

    def _spacing_s(self, head: list[Stamped], instants: list[float]) -> float:
        sharing = rows_per_stamp(instants)
        distinct = len({(row.reading_s, *(row.cells[at] for at in self.levels.meanings())) for row in head})
        try:
            step_s = find_step_s(instants) if not self.single_row else 0
        except ValueError as error:
            raise self.file.error(str(error)) from None
        if (sharing == 1 or distinct == len(set(instants))) and not (sharing > 2 and step_s != 1):
            return step_s
        if step_s != 1:
            raise self.file.error(
                f"{sharing} rows share each time, such as {quoted(self.times.stamp(head[0].cells))}; if a "
                "spreadsheet dropped the seconds, save it with them; if they are from several meters, "
                "give each a file",
                head[0].line,
            )
        self.file.remark(f"about {sharing} rows share each second, and were taken as equal parts of it")
        self.shared_stamps = True
        return step_s

    def _remark_on_stamps(self, head: list[Stamped], stamp: StampAt | None) -> None:
        first = self.times.stamp(head[0].cells)
        spelling = take_apart(first)
        parts = date_parts(spelling.date) if spelling else None
        if parts and parts.short_year and not parts.order:
            self.file.remark(f"{quoted(first)} was read as a date in {parts.year}")
        at_24 = any(re.search(r"[ T]24:00", self.times.stamp(row.cells)) for row in head)
        if at_24 and not (stamp or self.at_end):
            self.file.remark("24:00 suggests that each time is the end of its row; if so, give --stamp end")

    def _stamped(self) -> Iterator[Stamped]:
        return stamped_rows(self.table, self.times, self.date_order, self.levels.meanings())

    def _lengths(self) -> StatedLengths | None:
        stated = self.times.end or self.times.duration
        return StatedLengths(self.file, self.times, self.date_order) if stated else None

    def _timed(self) -> Iterator[tuple[Stamped, float, float]]:
        """Each row with its start and duration."""
        clock = LocalClock(self.zone, self.step_s, at_end=self.at_end, newest_first=self._newest_first)
        lengths, duration_s = self._lengths(), self.step_s
        for row in self._stamped():
            if row.offset_s is not None:
                instant = row.reading_s - row.offset_s + self.origin_s
            else:
                try:
                    instant = clock.instant(row.reading_s + self.origin_s)
                except ValueError as error:
                    raise self.file.error(
                        f"{quoted(self.times.stamp(row.cells))} {error}", row.line
                    ) from None
            if lengths and (duration_s := lengths.read(row, instant, self.zone)) > LONGEST_STEP_S:
                raise self.file.error(
                    f"the row lasts {format_duration(duration_s)}; the limit is 1 h", row.line
                )
            yield row, instant - duration_s if self.at_end else instant, duration_s

    def _rows(self) -> Iterator[Row]:
        reader = RowReader(self.table, self.levels)
        for stamped, start, duration_s in self._timed():
            row = reader.read(start, duration_s, stamped.line, stamped.cells)
            if duration_s and (row.flags or not row.empty):
                yield row
