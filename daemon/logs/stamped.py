"""Tells a table's rows of data from its notes, markers, repeated headings and footers."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from daemon.common.dates import DateOrder, take_apart
from daemon.logs.cells import number
from daemon.logs.clock import StampReader
from daemon.logs.file import quoted
from daemon.logs.headings import read_heading
from daemon.logs.makers import TOTALS_FOLLOW
from daemon.logs.table import Block, Cells, Table
from daemon.logs.time_columns import TimeColumns
from dsp.frame import Floats

_MEANT_AS_A_TIME = re.compile(r"(?![0-9A-F]{20})\d+(?:\D{1,12}\d|\W*$)")  # and is no checksum


@dataclass(frozen=True, slots=True)
class Stamped:
    block: Block
    readings_s: Floats  # of the log's clock, counted as if it kept UTC
    offsets_s: Floats  # NaN where the row gives none


def stamped_blocks(
    table: Table, times: TimeColumns | None, order: DateOrder | None, value_columns: Collection[int]
) -> Iterator[Stamped]:
    """Without `times`, each row's reading is its count from 0."""
    if times is None:
        yield from _counted(table, value_columns)
        return
    stamps, totals_next = StampReader(times, order), False
    for block in table.blocks():
        texts = times.stamp(block)
        readings_s, offsets_s = stamps.read_all(texts)
        kept, ended = ~np.isnan(readings_s), False
        for at in range(len(texts)) if totals_next or not kept.all() else ():
            if kept[at]:
                kept[at], totals_next = not totals_next, False
                continue
            line, cells = block.lines[at], [cell.strip() for cell in block.row(at)]
            if cells[0].startswith("#"):
                totals_next = bool(TOTALS_FOLLOW.search(cells[0]))
            if ended := _begins_another_table(table, cells):
                table.file.remark("another table begins here, and the rest of the file was not read", line)
                kept[at:] = False
                break
            if not _repeats_headings(table, cells):
                _pass_over(table, line, texts[at], stamps, _has_values(cells, value_columns))
        block = block if kept.all() else block.only(kept.tolist())
        if block:
            _check_widths(table, block)
            yield Stamped(block, readings_s[kept], offsets_s[kept])
        if ended:
            return


def _counted(table: Table, value_columns: Collection[int]) -> Iterator[Stamped]:
    count = 0
    for block in table.blocks():
        block = block.only([_has_values(cells, value_columns) for cells in block.rows()])
        if size := len(block):
            _check_widths(table, block)
            yield Stamped(block, np.arange(count, count + size, dtype=float), np.full(size, np.nan))
            count += size


def _has_values(cells: Cells, value_columns: Collection[int]) -> bool:
    return any(number(cells[place]) is not None for place in value_columns)


def _pass_over(table: Table, line: int, stamp: str, stamps: StampReader, has_values: bool) -> None:
    """Of a row whose time cannot be read: a note goes without a word, but data does not."""
    meant_as_a_time = _MEANT_AS_A_TIME.match(stamp.strip())
    if has_values and (meant_as_a_time or take_apart(stamp)):
        raise table.file.error(f"{quoted(stamp)} {stamps.fault(stamp)}", line)
    if has_values:
        table.file.remark("has levels but no time, and was left out", line)
    elif meant_as_a_time:
        table.file.remark("does not have the layout of the other rows, and was left out", line)


def _check_widths(table: Table, block: Block) -> None:
    width = len(table.columns)
    for line, cells in block.overfull.items():
        if any(cell and number(cell) is not None for cell in cells[width:]):
            hint = "with decimal commas, separate the cells with semicolons"
            raise table.file.error(f"{len(cells)} cells under {width} headings; {hint}", line)


def _repeats_headings(table: Table, cells: Cells) -> bool:
    """All but the first cell, where a maker may count the rows that follow."""
    return any(cells[1 : len(row)] == row[1:] and not any(cells[len(row) :]) for row in table.header)


def _begins_another_table(table: Table, cells: Cells) -> bool:
    filled = [cell for cell in cells if cell]
    if len(filled) < 2 or _repeats_headings(table, cells) or any(number(it) is not None for it in filled[1:]):
        return False
    headings = [read_heading(cell) for cell in filled[1:]]
    return any(each and each.names_sound and each.statistic and not each.unknown_words for each in headings)
