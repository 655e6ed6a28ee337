"""Tells a table's rows of data from its notes, repeated headings and footers."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from daemon.common.dates import DateOrder, take_apart
from daemon.logs.cells import number
from daemon.logs.clock import StampReader
from daemon.logs.file import quoted
from daemon.logs.headings import read_heading
from daemon.logs.table import Cells, Table
from daemon.logs.time_columns import TimeColumns

_MEANT_AS_A_TIME = re.compile(r"\d+(?:\D{1,12}\d|\W*$)")
_NTI_TOTALS = re.compile(r"over (?:the )?whole log period")  # they follow under the same headings


class Stamped(NamedTuple):
    line: int
    cells: Cells
    reading_s: float  # of the log's clock, counted as if it kept UTC
    offset_s: int | None


def padded_rows(table: Table) -> Iterator[tuple[int, Cells]]:
    """Rows that are at least as wide as the headings."""
    width, last_width = len(table.names), 0
    for line, cells in table.rows():
        if line == table.file.unfinished_line and len(cells) < min(width, last_width):
            if _MEANT_AS_A_TIME.match("".join(cells).lstrip()):
                table.file.remark("cut short, and left out", line)
            return
        last_width = len(cells)
        yield line, cells if last_width >= width else cells + [""] * (width - last_width)


def stamped_rows(
    table: Table, times: TimeColumns, order: DateOrder | None, level_columns: Collection[int]
) -> Iterator[Stamped]:
    stamps, width = StampReader(times, order), len(table.names)
    for line, cells in padded_rows(table):
        text = times.stamp(cells)
        try:
            reading_s, offset_s = stamps.read(text)
        except ValueError as error:
            names = [cell.strip() for cell in cells]
            if names[:width] in (table.names, list(table.units)):
                continue
            if _ends_table(table, line, names):
                return
            if any(number(cells[column]) is not None for column in level_columns):
                if _MEANT_AS_A_TIME.match(text.strip()) or take_apart(text):
                    raise table.file.error(f"{quoted(text)} {error}", line) from None
                table.file.remark("has levels but no time, and was left out", line)
            elif _MEANT_AS_A_TIME.match(text.strip()):
                table.file.remark("does not have the layout of the other rows, and was left out", line)
            continue
        if len(cells) > width and any(number(cell) is not None for cell in cells[width:]):
            hint = "with decimal commas, separate the cells with semicolons"
            raise table.file.error(f"{len(cells)} cells under {width} headings; {hint}", line)
        yield Stamped(line, cells, reading_s, offset_s)


def _ends_table(table: Table, line: int, names: Cells) -> bool:
    if _NTI_TOTALS.search(names[0]):
        return True
    filled = [name for name in names if name]
    if (
        len(filled) < 2
        or set(filled) <= set(table.groups)
        or any(number(name) is not None for name in filled)
    ):
        return False
    if not any(
        heading and heading.statistic and not heading.unknown_words
        for heading in map(read_heading, filled[1:])
    ):
        return False
    table.file.remark("another table begins here, and the rest of the file was not read", line)
    return True
