"""Finds the table in a log: its separator, its headings and its first row."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import dropwhile, islice, takewhile

from daemon.common.dates import take_apart
from daemon.logs.cells import number
from daemon.logs.file import MAX_LINE_CHARS, LogFile
from daemon.logs.headings import read_heading

HEADER_SEARCH_LINES = 500
MAX_COLUMNS = 1000
_HEADER_SEARCH_CHARS = 500_000
_HEADING_ROWS = 3  # a group such as "Start", the names, and the units
_TIME_WITHIN_CELLS = 12
_SEPARATORS = "\t;,|"
_BEGINS_AS_A_DATE = re.compile(r"\s*\d+[-/.:]\d+[-/.:]\d")  # a row with a bad time, whose 63 is no band
_UNIT = re.compile(r"[\[(].*|(?i:db\W*[acz]?\W*)")

Cells = list[str]
Splitter = Callable[[str], Cells]


@dataclass(frozen=True, slots=True)
class Table:
    file: LogFile
    names: Cells
    rows: Callable[[], Iterator[tuple[int, Cells]]]  # each with its line number, from the first again
    line: int = 0  # of the names; 0 if there are none
    units: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()  # the row above the names, spread to the right
    title: str = ""

    def heading(self, column: int) -> str:
        return f"{self.names[column]} {self.units[column] if self.units else ''}".strip()

    def group(self, column: int) -> str:
        return self.groups[column] if self.groups else ""


def _split(separator: str, line: str) -> Cells:
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line[:MAX_LINE_CHARS]], delimiter=separator, skipinitialspace=True))


def _split_aligned(gap: re.Pattern[str], line: str) -> Cells:
    return gap.split(line.strip())


_SPLITTERS: tuple[Splitter, ...] = (
    *(partial(_split, separator) for separator in _SEPARATORS),
    *(partial(_split_aligned, re.compile(gap)) for gap in (r"\s{2,}", r"\s+")),
)


def find_table(file: LogFile) -> Table:
    """Of the tables that begin in the first lines, the longest: a summary often comes before the log."""
    head = list(_first_lines(file))
    best: tuple[tuple[bool, int], Table] | None = None
    filled = [(line, text) for line, text in head if text.strip(' \t,;|"-=_')]
    for separator in _SEPARATORS:
        if filled and min(text.count(separator) for _, text in filled[-3:]) >= MAX_COLUMNS:
            raise file.error(f"more than the limit of {MAX_COLUMNS} columns", filled[-1][0])
    for split in _SPLITTERS:
        rows = [(line, split(text)[: MAX_COLUMNS + 1]) for line, text in filled]
        for length, table in _tables(file, split, rows):
            score = bool(table.line), length
            if best is None or (score > best[0] and (not table.line or table.names != best[1].names)):
                best = score, table
        if best and best[0] > (True, len(rows) // 2):
            break
    if best:
        title = "\n".join(text[:200] for line, text in filled if line < best[1].line)
        return replace(best[1], title=title)
    if (
        len(head) < HEADER_SEARCH_LINES
        and filled
        and any(any(_merit(split(filled[-1][1]))) for split in _SPLITTERS[: len(_SEPARATORS)])
    ):
        raise file.error("has no rows under its headings", filled[-1][0])
    raise file.error(
        f"is neither audio nor a level log: its first {HEADER_SEARCH_LINES} lines have no headings such as "
        "Time,LAeq with timed rows under them"
    )


def _first_lines(file: LogFile) -> Iterator[tuple[int, str]]:
    chars = 0
    for line, text in islice(file.lines(), HEADER_SEARCH_LINES + _HEADING_ROWS):
        if (chars := chars + len(text)) > _HEADER_SEARCH_CHARS:
            return
        yield line, text


def _tables(file: LogFile, split: Splitter, rows: list[tuple[int, Cells]]) -> Iterator[tuple[int, Table]]:
    """Each run of rows of data, with its length."""
    is_data = [_is_data(cells) for _, cells in rows]
    for first in (at for at in range(len(rows)) if is_data[at] and not (at and is_data[at - 1])):
        length = len(list(takewhile(bool, is_data[first:])))
        above = list(takewhile(lambda at: not is_data[at], range(first - 1, -1, -1)))[:_HEADING_ROWS]
        named = max(above, key=lambda at: _merit(rows[at][1]), default=None)
        if named is not None and any(_merit(rows[named][1])):
            grouped = named > 0 and not is_data[named - 1] and rows[named - 1][0] == rows[named][0] - 1
            yield length, _headed(file, split, rows[named:first], rows[named - 1][1] if grouped else [])
        elif all(len(cells) < 2 for _, cells in rows[:first]):
            yield length, Table(file, [""] * len(rows[first][1]), partial(_rows, file, split, rows[first][0]))
        elif length > 1 and len(rows[first - 1][1]) == len(rows[first][1]):
            yield 0, _headed(file, split, [rows[first - 1]], [])  # so that the message can list its headings


def _headed(file: LogFile, split: Splitter, header: list[tuple[int, Cells]], groups: Cells) -> Table:
    """`header` is the row of names and those between it and the data. One with a number is a bad row."""
    line, names = header[0][0], [name.strip() for name in header[0][1]]
    if len(names) > MAX_COLUMNS:
        raise file.error(f"more than the limit of {MAX_COLUMNS} columns", line)
    below = list(takewhile(lambda row: all(number(cell) is None for cell in row[1]), header[1:]))
    unit_rows = [cells for _, cells in below if len(cells) > 1]
    units = tuple(
        " ".join(" ".join(cells[at : at + 1]) for cells in unit_rows).strip() for at in range(len(names))
    )
    rows = partial(_rows, file, split, (below[-1][0] if below else line) + 1)
    return Table(file, names, rows, line, units, _spread(groups, len(names)))


def _is_data(cells: Cells) -> bool:
    filled = [cell for cell in cells[:_TIME_WITHIN_CELLS] if cell.strip()]
    if len(cells) < 2 or not filled or filled[0].startswith("#"):
        return False
    return number(filled[0]) is not None or any(take_apart(cell) for cell in filled)


def _merit(cells: Cells) -> tuple[int, int]:
    """How well a row would do as the names: `LAeq` beats the `dB` under it and a sentence above it."""
    headings = {heading for cell in set(cells[:MAX_COLUMNS]) if (heading := read_heading(cell))}
    if len(cells) < 2 or not headings or _BEGINS_AS_A_DATE.match(cells[0]):
        return 0, 0
    named = [each for each in headings if (each.statistic or each.band_hz or each.detector)]
    wordy = [cell for cell in map(str.strip, cells) if cell and not _UNIT.fullmatch(cell)]
    return sum(not each.unknown_words for each in named), len(wordy) + 1


def _spread(cells: Cells, width: int) -> tuple[str, ...]:
    if sum(bool(cell.strip()) for cell in cells[1:]) == 0:
        return ()  # a title
    groups = [""]
    for cell in (cells + [""] * width)[:width]:
        groups.append(cell.strip() or groups[-1])
    return tuple(groups[1:])


def _rows(file: LogFile, split: Splitter, first_line: int) -> Iterator[tuple[int, Cells]]:
    for line, text in dropwhile(lambda numbered: numbered[0] < first_line, file.lines()):
        if text:
            yield line, split(text)
