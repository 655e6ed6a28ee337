"""Joins the cells that hold the parts of a time into one stamp."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta

from daemon.common.dates import DAY_S
from daemon.logs.cells import number
from daemon.logs.table import Block

SERIAL_DAYS = (25_569, 80_000)  # a spreadsheet's count of days, from 1970 to 2119
FIRST_DAY = re.compile(r"^\S*(?:1899|190[04])\S*?[ T]")  # what it puts before a time that has no date
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)

Stamp = Callable[[Block], list[str]]  # of each row


def as_written(column: int) -> Stamp:
    return lambda block: block.column(column)


def converted(convert: Callable[[str], str], column: int) -> Stamp:
    def stamps(block: Block) -> list[str]:
        cells = block.column(column)
        return list(map({cell: convert(cell) for cell in set(cells)}.__getitem__, cells))

    return stamps


def day_and_clock(day: Stamp, clock: Stamp, half_day: int | None) -> Stamp:
    """A missing time must not read as midnight, so it leaves a mark that will not parse."""
    halves = [] if half_day is None else [as_written(half_day)]
    return _joined(" ", [day, lambda block: [text or "?" for text in clock(block)], *halves])


def day_from_parts(columns: list[int]) -> Stamp:
    return _joined("-", [converted(_whole, column) for column in columns])


def clock_from_parts(columns: list[int]) -> Stamp:
    parts = [converted(_whole, column) for column in columns]
    return _joined(":", [*parts, lambda block: ["00"] * len(block)][:3])


def _joined(between: str, parts: list[Stamp]) -> Stamp:
    return lambda block: list(map(between.join, zip(*(part(block) for part in parts), strict=True)))


def _whole(cell: str) -> str:
    return cell.strip().removesuffix(".0")


def without_midnight(cell: str) -> str:
    return (cell if ":" not in cell else re.sub(r"[ T]+(?:0?0|12):00.*", "", cell)).strip()


def without_first_day(cell: str) -> str:
    return (cell if len(cell) < 16 else FIRST_DAY.sub("", cell[:80])).strip()


def from_serial(cell: str) -> str:
    days = number(cell)
    if days is None or not SERIAL_DAYS[0] < days < SERIAL_DAYS[1]:
        return cell
    return (_SPREADSHEET_EPOCH + timedelta(seconds=round(days * DAY_S, 3))).isoformat()


def day_from_serial(cell: str) -> str:
    return from_serial(cell).partition("T")[0]


def from_fraction(cell: str) -> str:
    days = number(cell)
    if days is None or not 0 <= days <= 1:
        return cell
    minutes, seconds = divmod(round(days * DAY_S, 3), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
