"""One file of a log: what its first rows show it to be, and then all its rows in time order."""

import pickle
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, tzinfo
from itertools import islice, pairwise
from pathlib import Path
from statistics import median_high
from typing import Literal

from daemon.errors import StationError
from daemon.measuring.record import UNKNOWN_TIME
from daemon.site.units import format_duration
from daemon.sources.logs.cells import number
from daemon.sources.logs.clock import LocalClock, StampReader
from daemon.sources.logs.dates import DAY_S, DateOrder, date_parts, evident_order, take_apart
from daemon.sources.logs.file import LogFile, quoted
from daemon.sources.logs.headings import read_heading
from daemon.sources.logs.json_lines import is_json_lines, json_table
from daemon.sources.logs.level_columns import choose_level_columns
from daemon.sources.logs.rows import Row, RowReader
from daemon.sources.logs.step import LONGEST_STEP_S, SHORTEST_STEP_S, find_step_s, rows_per_stamp
from daemon.sources.logs.table import Cells, find_table
from daemon.sources.logs.time_columns import choose_time_columns, length_s

StampAt = Literal["start", "end"]
Stamped = tuple[int, Cells, float, int | None]  # the line, its cells, the clock's reading and its offset

SURVEYED_ROWS = 2000
_SAMPLED_ROWS = 200


class Source:
    """Call `survey` before `rows`."""

    def __init__(self, path: Path) -> None:
        self.file = file = LogFile(path)
        self.table = table = json_table(file) if is_json_lines(file) else find_table(file)
        filled = (
            cells for _, cells in self._cells() if any(map(number, cells)) or any(map(take_apart, cells))
        )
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
        self.step_s = 1.0
        self.at_end = self.shared_stamps = False
        self._newest_first = self._unsorted = False

    def evident_date_order(self) -> DateOrder | None:
        """Reads on until a date can be only day-first or only month-first."""
        if not self.times.dated or self.times.counted_s:
            return None
        known = "\n"
        for _, cells in self._cells():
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
        """Finds the step, the order of the rows and the log's own offset."""
        head = list(islice(self._stamped(), SURVEYED_ROWS))
        if not head:
            raise self.file.error("has no rows under its headings", self.table.line)
        self.offset_s = None if self.times.counted_s else head[0][3]
        self.at_end = not self.times.end and (
            stamp == "end" if stamp else self.times.at_end or self.levels.nti
        )
        instants = [round(reading_s - (offset_s or 0), 3) for _, _, reading_s, offset_s in head]
        ends = StampReader(self.times, self.date_order)
        if self.times.end or self.times.duration:
            self.step_s = median_high(self._stated_s(ends, *stamped) for stamped in head)
        else:
            self.step_s = self._spacing_s(head, instants)
        if not SHORTEST_STEP_S <= self.step_s <= LONGEST_STEP_S:
            raise self.file.error(
                f"its rows last {format_duration(self.step_s)}; a log's step must be from 5 ms to 1 h"
            )
        moves = [later - earlier for earlier, later in pairwise(instants)]
        self._newest_first = sum(move < 0 for move in moves) > sum(move > 0 for move in moves)
        self._unsorted = any(move < 0 for move in moves)
        self._remark_on_stamps(head, stamp)

    def rows(self) -> Iterator[Row]:
        self.file.forget_line_remarks()
        return _sorted(self._rows(), self.file) if self._unsorted else self._rows()

    def _spacing_s(self, head: list[Stamped], instants: list[float]) -> float:
        try:
            step_s = find_step_s(instants)
        except ValueError as error:
            raise self.file.error(str(error)) from None
        sharing = rows_per_stamp(instants)
        if sharing == 1 or len({tuple(cells) for _, cells, _, _ in head}) == len(set(instants)):
            return step_s
        if step_s != 1:
            raise self.file.error(
                f"{sharing} different rows share each time, such as {quoted(self.times.stamp(head[0][1]))}; "
                "if a spreadsheet dropped the seconds, save it again with them; if they are from several "
                "meters, give each a file",
                head[0][0],
            )
        self.file.remark(f"{sharing} rows share each second, and were taken as equal parts of it")
        self.shared_stamps = True
        return 1 / sharing

    def _remark_on_stamps(self, head: list[Stamped], stamp: StampAt | None) -> None:
        first = self.times.stamp(head[0][1])
        spelling = take_apart(first)
        parts = date_parts(spelling.date) if spelling else None
        if parts and parts.short_year and not parts.order:
            self.file.remark(f"{quoted(first)} was read as a date in {parts.year}")
        at_24 = any(re.search(r"[ T]24:00", self.times.stamp(cells)) for _, cells, _, _ in head)
        if at_24 and not (stamp or self.at_end):
            self.file.remark("24:00 suggests that each time is the end of its row; if so, give --stamp end")

    def _rows(self) -> Iterator[Row]:
        reader, ends = RowReader(self.table, self.levels), StampReader(self.times, self.date_order)
        clock = LocalClock(self.zone, self.step_s, at_end=self.at_end, newest_first=self._newest_first)
        stated, duration_s = bool(self.times.end or self.times.duration), self.step_s
        for line, cells, reading_s, offset_s in self._stamped():
            try:
                instant = (
                    clock.instant(reading_s + self.origin_s) if offset_s is None else reading_s - offset_s
                )
            except ValueError as error:
                raise self.file.error(f"{quoted(self.times.stamp(cells))} {error}", line) from None
            if stated:
                duration_s = self._stated_s(ends, line, cells, reading_s, offset_s)
                if offset_s is None and self.times.end and duration_s != self.step_s:
                    duration_s = (
                        self.step_s if abs(duration_s - self.step_s) in (3600, DAY_S - 3600) else duration_s
                    )
                if duration_s > LONGEST_STEP_S:
                    raise self.file.error(
                        f"the row lasts {format_duration(duration_s)}; the limit is 1 h", line
                    )
            row = reader.read(instant - duration_s if self.at_end else instant, duration_s, line, cells)
            if (row.flags or not row.empty) and duration_s:
                yield row

    def _stated_s(
        self, ends: StampReader, line: int, cells: Cells, reading_s: float, offset_s: int | None
    ) -> float:
        """The row's duration, by its own end or length."""
        if self.times.end:
            text = self.times.end(cells)
            if self.times.end_is_clock and (clock_s := length_s(text, 1)) is not None:
                return round((clock_s - reading_s) % DAY_S, 3)
            try:
                end_s, end_offset_s = ends.read(text)
            except ValueError as error:
                raise self.file.error(f"{quoted(text)} {error}", line) from None
            stated_s: float | None = end_s - reading_s - ((end_offset_s or 0) - (offset_s or 0))
            if stated_s and offset_s is None and stated_s < 0 and stated_s > -3600 and self.zone is not UTC:
                stated_s += 3600  # the clock went back
        elif self.times.duration:
            text = cells[self.times.duration[0]]
            stated_s = length_s(text, self.times.duration[1])
        if stated_s is None or not 0 <= stated_s < 1e10:
            raise self.file.error(f"{quoted(text)} does not end the row after it starts", line)
        return round(stated_s, 3)

    def _cells(self) -> Iterator[tuple[int, Cells]]:
        """Rows that are at least as wide as the headings."""
        width = len(self.table.names)
        for line, cells in self.table.rows():
            if len(cells) < width:
                if line == self.file.unfinished_line and len(cells) < len(self._filled_names()):
                    if cells[0].strip()[:1].isdigit():
                        self.file.remark("cut short, and left out", line)
                    return
                cells += [""] * (width - len(cells))
            yield line, cells

    def _filled_names(self) -> Cells:
        return [name for name in self.table.names if name]

    def _stamped(self) -> Iterator[Stamped]:
        """The rows that have a time. Notes, repeated headings and footers are passed over."""
        stamps, stamp, width = (
            StampReader(self.times, self.date_order),
            self.times.stamp,
            len(self.table.names),
        )
        for line, cells in self._cells():
            try:
                reading_s, offset_s = stamps.read(stamp(cells))
            except ValueError as error:
                if self._ends_table(line, cells):
                    break
                if any(number(cells[column]) is not None for column in self.levels.meanings()):
                    text = stamp(cells).strip()
                    if re.match(r"\D{0,12}\d+\W+\w+\W+\d|\d+$", text) or take_apart(text):
                        raise self.file.error(f"{quoted(text)} {error}", line) from None
                    if [cell.strip() for cell in cells[:width]] != self.table.names:
                        self.file.remark("has levels but no time, and was left out", line)
                continue
            if len(cells) > width and any(number(cell) is not None for cell in cells[width:]):
                raise self.file.error(
                    f"{len(cells)} cells under {width} headings; "
                    "with decimal commas, separate cells with semicolons",
                    line,
                )
            yield line, cells, reading_s, offset_s

    def _ends_table(self, line: int, cells: Cells) -> bool:
        names = [cell.strip() for cell in cells]
        if "over whole log period" in names[0]:  # NTi's totals, under the same headings
            return True
        named = sum(bool(heading and not heading.unknown_words) for heading in map(read_heading, names))
        headed = named and sum(map(bool, names)) > 1 and all(number(name) is None for name in names)
        if not headed or names in (self.table.names, list(self.table.units)):
            return False
        self.file.remark("another table begins here, and the rest of the file was not read", line)
        return True


def _sorted(rows: Iterator[Row], file: LogFile) -> Iterator[Row]:
    """Sorts in a temporary file, so that memory does not grow with the log."""
    try:
        with closing(sqlite3.connect("")) as spool:
            spool.execute("CREATE TABLE rows (start, duration_s, line, held)")
            packed = ((row.start, row.duration_s, row.line, pickle.dumps(row.values)) for row in rows)
            spool.executemany("INSERT INTO rows VALUES (?, ?, ?, ?)", packed)
            for start, duration_s, line, held in spool.execute("SELECT * FROM rows ORDER BY start, line"):
                yield Row(start, duration_s, file, line, *pickle.loads(held))
    except sqlite3.Error as error:
        raise StationError(
            f"{file.path}: could not be sorted by time in a temporary file: {error}"
        ) from error
