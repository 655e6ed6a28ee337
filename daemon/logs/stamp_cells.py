"""Joins the cells that hold the parts of a time into one stamp."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta

from daemon.common.dates import DAY_S
from daemon.logs.cells import number
from daemon.logs.table import Cells

SERIAL_DAYS = (25_569, 80_000)  # a spreadsheet's count of days, from 1970 to 2119
FIRST_DAY = re.compile(r"^\S*(?:1899|190[04])\S*?[ T]")  # what it puts before a time that has no date
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)

Stamp = Callable[[Cells], str]


def converted(convert: Callable[[str], str], column: int) -> Stamp:
    return lambda cells: convert(cells[column])


def day_and_clock(day: Stamp, clock: Stamp, half_day: int | None) -> Stamp:
    """A missing time must not read as midnight, so it leaves a mark that will not parse."""
    if half_day is None:
        return lambda cells: f"{day(cells)} {clock(cells) or '?'}"
    return lambda cells: f"{day(cells)} {clock(cells) or '?'} {cells[half_day]}"


def day_from_parts(columns: list[int]) -> Stamp:
    return lambda cells: "-".join(_whole(cells[column]) for column in columns)


def clock_from_parts(columns: list[int]) -> Stamp:
    return lambda cells: ":".join([*(_whole(cells[column]) for column in columns), "00"][:3])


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
