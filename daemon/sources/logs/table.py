"""Finds the table in a log: its separator, its headings and its first row."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import dropwhile, islice, takewhile, zip_longest

from daemon.sources.logs.cells import number
from daemon.sources.logs.dates import take_apart
from daemon.sources.logs.file import LogFile
from daemon.sources.logs.headings import read_heading

HEADER_SEARCH_LINES = 500
MAX_COLUMNS = 1000
_HEADING_ROWS = 3  # a group such as "Start", the names, and the units
_TIME_WITHIN_CELLS = 12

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
    return next(csv.reader([line[: csv.field_size_limit()]], delimiter=separator, skipinitialspace=True))


def _split_aligned(gap: re.Pattern[str], line: str) -> Cells:
    return gap.split(line.strip())


_SPLITTERS: tuple[Splitter, ...] = (
    *(partial(_split, separator) for separator in "\t;,|"),
    *(partial(_split_aligned, re.compile(gap)) for gap in (r"\s{2,}", r"\s+")),
)


def find_table(file: LogFile) -> Table:
    """Of the tables that begin in the first lines, the longest: a summary often comes before the log."""
    head = list(islice(file.lines(), HEADER_SEARCH_LINES + _HEADING_ROWS))
    best: tuple[tuple[bool, int], Table] | None = None
    for split in _SPLITTERS:
        rows = [(line, split(text)) for line, text in head if text.strip(' \t,;|"-=_')]
        if rows and min(len(cells) for _, cells in rows[-3:]) > MAX_COLUMNS:
            raise file.error(f"more than the limit of {MAX_COLUMNS} columns", rows[-1][0])
        for length, table in _tables(file, split, rows, head):
            score = bool(table.line), length
            if best is None or (score > best[0] and (not table.line or table.names != best[1].names)):
                best = score, table
        if best and best[0] > (True, len(rows) // 2):
            break
    if best is None:
        raise file.error(
            f"no table of levels begins in its first {HEADER_SEARCH_LINES} lines; a log needs a row of "
            "headings such as Time,LAeq and, under it, rows that each have a time"
        )
    return best[1]


def _tables(
    file: LogFile, split: Splitter, rows: list[tuple[int, Cells]], head: list[tuple[int, str]]
) -> Iterator[tuple[int, Table]]:
    """Each run of rows of data, with its length."""
    is_data = [_is_data(cells) for _, cells in rows]
    for first in (at for at in range(len(rows)) if is_data[at] and not (at and is_data[at - 1])):
        length = len(list(takewhile(bool, is_data[first:])))
        above = list(takewhile(lambda at: not is_data[at], range(first - 1, -1, -1)))[:_HEADING_ROWS]
        named = max(above, key=lambda at: _merit(rows[at][1]), default=None)
        if named is None or not any(_merit(rows[named][1])):
            if first == 0 or all(len(rows[at][1]) < 2 for at in range(first)):
                names = [""] * len(rows[first][1])
                yield length, Table(file, names, partial(_rows, file, split, rows[first][0]))
            elif length > 1 and len(rows[first - 1][1]) == len(rows[first][1]):
                line, names = rows[first - 1]
                yield 0, Table(file, names, partial(_rows, file, split, line + 1), line)
            continue
        line, names = rows[named][0], [name.strip() for name in rows[named][1]]
        if len(names) > MAX_COLUMNS:
            raise file.error(f"more than the limit of {MAX_COLUMNS} columns", line)
        below = list(
            takewhile(lambda row: all(number(cell) is None for cell in row[1]), rows[named + 1 : first])
        )
        units = [" ".join(parts) for parts in zip_longest(names, *(row[1] for row in below), fillvalue="")]
        yield length, Table(
            file,
            names,
            partial(_rows, file, split, (below[-1][0] if below else line) + 1),
            line,
            tuple(unit.removeprefix(name).strip() for name, unit in zip(names, units, strict=False)),
            _spread(rows[named - 1][1], len(names)) if named and rows[named - 1][0] == line - 1 else (),
            "\n".join(text[:200] for at, text in head if at < line),
        )  # fmt: skip


def _is_data(cells: Cells) -> bool:
    filled = [cell for cell in cells[:_TIME_WITHIN_CELLS] if cell.strip()]
    if len(cells) < 2 or not filled or filled[0].startswith("#"):
        return False
    return number(filled[0]) is not None or any(take_apart(cell) for cell in filled)


def _merit(cells: Cells) -> tuple[int, int]:
    """How well a row would do as the names: `LAeq` beats the `dB` under it and a sentence above it."""
    headings = [heading for cell in cells[:MAX_COLUMNS] if (heading := read_heading(cell))]
    if len(cells) < 2 or not headings:
        return 0, 0
    named = sum(
        bool(each.statistic or each.band_hz or each.detector) and not each.unknown_words for each in headings
    )
    return named, sum(
        bool(cell.strip()) and not re.fullmatch(r"[\[(].*|(?i:db\W*[acz]?\W*)", cell.strip())
        for cell in cells
    ) + 1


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
