"""Decides which columns say when a row was measured, mostly from what they hold."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from operator import itemgetter

from daemon.sources.logs.cells import is_nothing, number
from daemon.sources.logs.dates import DAY_S, take_apart
from daemon.sources.logs.headings import read_heading, words
from daemon.sources.logs.table import Cells, Table

_END = re.compile(r"\b(?:end|ending|stop|ende|fin|fine|to|until|bis)(?:time|date|zeit)?\b")
_DURATION = re.compile(
    r"duration|dauer|dur[eé]e|duraci|durata|run ?time|measurement time|length|^seconds$|^period$"
)
_ELAPSED = re.compile(r"elapsed|timer|offset|relative")
_TIME = re.compile(
    r"time|date|stamp|unix|epoch|elapsed|zeit|datum|temps|heure|fecha|hora|start|^(?:t|ts|sec\w*|ms)\b"
)
_OTHER_TIME = re.compile(r"max|peak|calib|export|creat|upload|receiv")
_UNITS_S = {"ms|msec|millis\\w*": 0.001, "s|secs?|seconds?": 1.0, "min|minutes?": 60.0, "h|hours?": 3600.0}
_PARTS = (
    "year|yyyy|jahr",
    "month|monat",
    "day|tag",
    "hour|hr|hh|stunde|heure|hora|ora",
    "minute|min",
    "second|sec",
)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_SERIAL_DAYS = (25_569, 80_000)  # 1970 to 2119

Stamp = Callable[[Cells], str]


@dataclass(slots=True)
class TimeColumns:
    stamp: Stamp
    dated: bool = True
    counted_s: float = 0  # the unit, where the stamp is a plain count: Unix time or time elapsed
    elapsed: bool = False
    at_end: bool = False  # by its heading
    offset_s: int | None = None  # by its heading
    end: Stamp | None = None
    end_is_clock: bool = False
    duration: tuple[int, float] | None = None  # its column and unit
    meanings: dict[int, str] = field(default_factory=dict)


def choose_time_columns(table: Table, sample: list[Cells]) -> TimeColumns:
    kinds = [_kind([cells[column] for cells in sample]) for column in range(len(table.names))]
    names = [words(f"{table.group(column)} {table.names[column]}") for column in range(len(kinds))]
    usable = [
        column
        for column, kind in enumerate(kinds)
        if kind and not _OTHER_TIME.search(words(table.names[column]))
    ]
    ends = [column for column in usable if _END.search(names[column])]
    lengths = [
        column
        for column in usable
        if _DURATION.search(words(table.names[column])) and kinds[column] in ("clock", "number")
    ]
    starts = [column for column in usable if column not in ends + lengths]
    chosen = _choose(table, sample, kinds, starts)
    end = _choose(table, sample, kinds, ends)
    if chosen and end and chosen.counted_s == end.counted_s:
        chosen.end, chosen.end_is_clock = end.stamp, not (end.dated or end.counted_s)
        chosen.meanings |= {column: f"end {meaning}" for column, meaning in end.meanings.items()}
    elif end and not chosen:
        chosen, end.at_end = end, True
    elif not chosen and lengths and (chosen := _choose(table, sample, kinds, lengths)):
        return chosen
    if not chosen:
        raise table.file.error(
            "no column holds a date and a time of day, a Unix time or the time elapsed", table.line
        )
    if lengths and not chosen.end:
        unit_s = _unit_s(table.heading(lengths[0]))
        # A number without a unit could be minutes, and a length that grows is the time elapsed.
        if (unit_s or kinds[lengths[0]] == "clock") and not _grows([cells[lengths[0]] for cells in sample]):
            chosen.duration, chosen.meanings[lengths[0]] = (lengths[0], unit_s or 1), "duration"
    heading = " ".join(table.heading(column) for column in chosen.meanings).lower()
    if zone := re.search(r"(?<![a-z])(?:utc|gmt)(?![a-z]) ?([+-][\d:]+)?", heading):
        spelling = take_apart(f"0:00{zone[1] or 'z'}")
        chosen.offset_s = spelling.offset_s if spelling else None
    return chosen


def _kind(cells: Cells) -> str:
    """What most of them are: datetime, date, clock, number, or empty for anything else."""
    kinds: Counter[str] = Counter()
    for cell in [cell for cell in cells if not is_nothing(cell)][:30]:
        if spelling := take_apart(cell):
            kinds["date" * bool(spelling.date) + "time" * (spelling.clock_s is not None)] += 1
        else:
            kinds["" if number(cell) is None else "number"] += 1
    if kinds["datetime"]:
        kinds["datetime"] += kinds.pop("date", 0)  # midnight is often written as the date alone
    kind = max(kinds, key=lambda kind: (kinds[kind], bool(kind)), default="")
    return "clock" if kind == "time" else kind


def _choose(table: Table, sample: list[Cells], kinds: list[str], columns: list[int]) -> TimeColumns | None:
    def of_kind(kind: str, name: str = "") -> list[int]:
        return [each for each in columns if kinds[each] == kind and re.search(name, words(table.names[each]))]

    def values(column: int) -> list[float]:
        return [value for cells in sample if (value := number(cells[column])) is not None]

    def varies(column: int, part: str) -> bool:
        return len({getattr(take_apart(cells[column]), part, None) for cells in sample[:30]} - {None}) > 1

    clocks = sorted(of_kind("clock"), key=lambda column: bool(_ELAPSED.search(words(table.names[column]))))
    # A spreadsheet may add midnight to a column of dates, and its first day to a column of times.
    padded = [column for column in of_kind("datetime") if re.search(r"1899|190[04]", sample[0][column][:11])]
    moments = [column for column in of_kind("datetime") if column not in padded]
    for column in moments:
        if varies(column, "clock_s") or not (clocks or padded):
            return TimeColumns(itemgetter(column), meanings={column: "date and time"})
    counts = [column for column in of_kind("number") if _counts_time(table, column)]
    serials = [column for column in counts if _is_serial(table.heading(column), values(column))]
    parts = [next(iter(of_kind("number", f"^(?:{name})s?(?: ending)?$")), None) for name in _PARTS]
    dates = [
        each
        for each in of_kind("date") + moments + serials
        if each not in serials or values(each)[0] % 1 == 0
    ]
    day, day_columns = _day(dates, serials, parts[:3])
    fractions = [column for column in counts if all(0 <= value <= 1 for value in values(column))]
    clock, clock_columns = _clock(
        clocks + padded + (fractions if day else []), fractions, parts[3:] if day else []
    )
    if day and clock:
        meanings = dict.fromkeys(day_columns, "date") | dict.fromkeys(clock_columns, "time")
        halves = [column for column, cell in enumerate(sample[0]) if cell.strip().lower() in ("am", "pm")]
        if halves:
            return TimeColumns(
                lambda cells: f"{day(cells)} {clock(cells)} {cells[halves[0]]}", meanings=meanings
            )
        return TimeColumns(lambda cells: f"{day(cells)} {clock(cells)}", meanings=meanings)
    if serials:
        return TimeColumns(
            lambda cells: _from_serial(cells[serials[0]]), meanings={serials[0]: "spreadsheet date and time"}
        )
    for column in counts:
        for unit_s in (1, 1e-3, 1e-6, 1e-9):
            if 3e8 < values(column)[0] * unit_s < 7e9:
                return TimeColumns(
                    itemgetter(column), counted_s=unit_s, offset_s=0, meanings={column: "Unix time"}
                )
    if clock:
        elapsed = bool(_ELAPSED.search(words(table.names[clock_columns[0]])))
        return TimeColumns(
            clock, False, elapsed=elapsed, meanings={clock_columns[0]: "time elapsed" if elapsed else "time"}
        )
    for column in (column for column in counts if _TIME.search(words(table.names[column]))):
        if not (unit_s := _unit_s(table.heading(column))):
            table.file.remark("its time column names no unit, and was assumed to be in seconds")
        return TimeColumns(itemgetter(column), False, unit_s or 1, True, meanings={column: "time elapsed"})
    return None


def _counts_time(table: Table, column: int) -> bool:
    name = words(table.names[column])
    return bool(_TIME.search(name) or _END.search(name) or (column == 0 and not read_heading(name)))


def _is_serial(heading: str, values: list[float]) -> bool:
    if (
        not _SERIAL_DAYS[0] < values[0] < _SERIAL_DAYS[1]
        or _unit_s(heading)
        or _ELAPSED.search(words(heading))
    ):
        return False
    return len(values) == 1 or len({value // 1 for value in values}) < len(values)


def _day(dates: list[int], serials: list[int], parts: list[int | None]) -> tuple[Stamp | None, list[int]]:
    if dates:
        column = dates[0]
        if column in serials:
            return lambda cells: _from_serial(cells[column]).partition("T")[0], [column]
        return lambda cells: _without_midnight(cells[column]), [column]
    columns = [column for column in parts if column is not None]
    if len(columns) == 3:
        return lambda cells: "-".join(_whole(cells[column]) for column in columns), columns
    return None, []


def _clock(
    clocks: list[int], fractions: list[int], parts: list[int | None]
) -> tuple[Stamp | None, list[int]]:
    if clocks:
        column = clocks[0]
        if column in fractions:
            return lambda cells: _from_fraction(cells[column]), [column]
        return lambda cells: _without_first_day(cells[column]), [column]
    if not parts or parts[0] is None:
        return None, []
    columns = [column for column in parts if column is not None]
    return lambda cells: ":".join([*(_whole(cells[column]) for column in columns), "00"][:3]), columns


def _whole(cell: str) -> str:
    return cell.strip().removesuffix(".0")


def _without_midnight(cell: str) -> str:
    return (cell if ":" not in cell else re.sub(r"[ T]+(?:0?0|12):00.*", "", cell)).strip()


def _without_first_day(cell: str) -> str:
    return (cell if len(cell) < 16 else re.sub(r"^\S*(?:1899|190[04])\S*?[ T]", "", cell)).strip()


def _from_serial(cell: str) -> str:
    days = number(cell)
    if days is None or not _SERIAL_DAYS[0] < days < _SERIAL_DAYS[1]:
        return cell
    return (_SPREADSHEET_EPOCH + timedelta(seconds=round(days * DAY_S, 3))).isoformat()


def _from_fraction(cell: str) -> str:
    days = number(cell)
    if days is None or not 0 <= days <= 1:
        return cell
    minutes, seconds = divmod(round(days * DAY_S, 3), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"


def _unit_s(heading: str) -> float:
    return next((size for unit, size in _UNITS_S.items() if re.search(rf"\b(?:{unit})\b", words(heading))), 0)


def length_s(cell: str, unit_s: float) -> float | None:
    """A duration, written as a number or as h:mm:ss."""
    if (count := number(cell)) is not None:
        return count * unit_s
    spelling = take_apart(cell)
    return spelling.clock_s if spelling and not spelling.date else None


def _grows(cells: Cells) -> bool:
    lengths_s = [length_s(cell, 1) or 0 for cell in cells[:30]]
    return len(lengths_s) > 2 and sorted(set(lengths_s)) in (lengths_s, lengths_s[::-1])
