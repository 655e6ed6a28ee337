"""Decides which columns say when a row was measured, mostly from what they hold."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from daemon.common.dates import take_apart
from daemon.logs import stamp_cells
from daemon.logs.cells import is_nothing, length_s, number
from daemon.logs.headings import read_heading, words
from daemon.logs.stamp_cells import FIRST_DAY, SERIAL_DAYS, Stamp, as_written, converted
from daemon.logs.table import Cells, Table

_END = r"\b(?:end|ending|stop|ende|fin|fine|until)(?:time|date|zeit)?\b|^(?:to|bis)$"
_DURATION = (
    r"duration|dauer|dur[eé]e|duraci|durata|run ?time|measure?(?:ment)? time|length|^seconds$|^period$"
)
_ELAPSED = r"elapsed|timer|offset|relative"
_TIME = r"time|date|stamp|unix|epoch|zeit|datum|temps|heure|fecha|hora|start|^(?:t|ts|sec\w*|ms)\b"
_OTHER_TIME = r"max|peak|calib|export"
_UNITS_S = {r"ms|msec|millis\w*": 0.001, "s|secs?|seconds?": 1.0, "min|minutes?": 60.0, "h|hours?": 3600.0}
_DAY_PARTS = ("year|yyyy|jahr", "month|monat", "day|tag")
_CLOCK_PARTS = ("hour|hr|hh|stunde|heure|hora|ora", "minute|min", "second|sec")
_CELLS_JUDGED = 30


@dataclass(slots=True)
class TimeColumns:
    stamp: Stamp
    meanings: dict[int, str] = field(default_factory=dict)
    dated: bool = True
    counted_s: float = 0  # the unit, where the stamp is a plain count: Unix time or time elapsed
    elapsed: bool = False
    at_end: bool = False  # by its heading
    offset_s: int | None = None  # by its heading
    end: "TimeColumns | None" = None
    duration: tuple[int, float] | None = None  # its column and unit


@dataclass(frozen=True, slots=True)
class _Column:
    place: int
    name: str  # with the group above it
    heading: str  # with its unit
    cells: Cells
    kind: str  # what most of them are: datetime, date, clock, number, or empty for anything else
    given: bool

    def named(self, pattern: str) -> bool:
        return bool(re.search(pattern, self.name))

    @property
    def numbers(self) -> list[float]:
        return [value for value in map(number, self.cells) if value is not None]

    @property
    def unit_s(self) -> float:
        heading = words(self.heading)
        return next((size for unit, size in _UNITS_S.items() if re.search(rf"\b(?:{unit})\b", heading)), 0)


def choose_time_columns(table: Table, sample: list[Cells], given: Collection[int]) -> TimeColumns | None:
    """`given` are the columns that the user named."""
    columns = [each for each in _columns(table, sample, given) if each.kind]
    lengths = [each for each in columns if _is_length(each) and not each.given]
    ends = [each for each in columns if each.named(_END) and each not in lengths]
    starts = [each for each in columns if each not in ends + lengths and (each.given or not given)]
    if given and not starts:
        ends, lengths = [each for each in ends if each.given], []
    half_day = next((place for place, cell in enumerate(sample[0]) if words(cell) in ("am", "pm")), None)

    chosen, end = _choose(starts, half_day), _choose(ends, None)
    if chosen and end and chosen.counted_s == end.counted_s:
        chosen.end = end
        chosen.meanings |= {place: f"end {meaning}" for place, meaning in end.meanings.items()}
    elif not chosen and (chosen := _choose(starts + ends, half_day)):
        chosen.at_end = True
    elif not chosen and not (chosen := _choose(lengths, half_day)):
        return None
    for column in lengths if not chosen.end else ():
        # A number without a unit could be minutes, and a length that grows is the time elapsed.
        if (
            (column.unit_s or column.kind == "clock")
            and column.place not in chosen.meanings
            and not _grows(column)
        ):
            chosen.duration, chosen.meanings[column.place] = (column.place, column.unit_s or 1), "duration"
            break
    heading = " ".join(table.columns[place].heading for place in chosen.meanings).lower()
    if not chosen.counted_s and (
        zone := re.search(r"(?<![a-z])(?:utc|gmt)(?![a-z]) ?([+-][\d:]+)?", heading)
    ):
        spelling = take_apart(f"0:00{zone[1] or 'z'}")
        chosen.offset_s = spelling.offset_s if spelling else None
    if (
        chosen.elapsed
        and chosen.counted_s
        and not any(each.unit_s for each in columns if each.place in chosen.meanings)
    ):
        table.file.remark("its time column names no unit, and was assumed to be in seconds")
    return chosen


def _columns(table: Table, sample: list[Cells], given: Collection[int]) -> Iterator[_Column]:
    for place, column in enumerate(table.columns):
        heading = read_heading(column.heading)
        group = column.group if re.search(_END, words(column.group)) else ""
        name = words(f"{group} {column.name}")
        is_level = heading and heading.names_sound and (heading.statistic or heading.band_hz)
        if place in given or not (is_level or re.search(_OTHER_TIME, name)):
            cells = [row[place] for row in sample if row[place] and not is_nothing(row[place])]
            yield _Column(place, name, column.heading, cells, _kind(cells), place in given)


def _is_length(column: _Column) -> bool:
    # Brüel & Kjær's `Elapsed Time` is that of the row alone.
    steady = column.named("elapsed") and column.cells.count(column.cells[0]) > max(1, len(column.cells) / 2)
    return column.kind in ("clock", "number") and (steady or column.named(_DURATION))


def _kind(cells: Cells) -> str:
    kinds: Counter[str] = Counter()
    for cell in cells[:_CELLS_JUDGED]:
        if spelling := take_apart(cell):
            kinds["clock" if not spelling.date else "date" if spelling.clock_s is None else "datetime"] += 1
        elif number(cell) is not None:
            kinds["number"] += 1
    if kinds["datetime"]:
        kinds["datetime"] += kinds.pop("date", 0)  # midnight is often written as the date alone
    kind = max(kinds, key=lambda kind: kinds[kind], default="")
    return kind if kinds[kind] > len(cells[:_CELLS_JUDGED]) / 5 else ""


def _choose(columns: list[_Column], half_day: int | None) -> TimeColumns | None:
    # A spreadsheet may add its first day to a column of times, and midnight to a column of dates.
    clocks = [
        each
        for each in columns
        if each.kind == "clock" or (FIRST_DAY.match(each.cells[0][:80]) and each.kind == "datetime")
    ]
    clocks.sort(key=lambda column: column.named(_ELAPSED))
    moments = [each for each in columns if each.kind == "datetime" and each not in clocks]
    for column in moments:
        times_of_day = {spelling.clock_s for spelling in map(take_apart, column.cells) if spelling}
        if times_of_day - {0, None} or not (clocks or _parts(columns, _CLOCK_PARTS)):
            return TimeColumns(as_written(column.place), {column.place: "date and time"})
    counts = [each for each in columns if each.kind == "number" and _counts_time(each)]
    serials = [each for each in counts if _is_serial(each)]
    day = _day(columns, moments, [each for each in serials if all(days % 1 == 0 for days in each.numbers)])
    if day and (clock := _clock(columns, clocks, counts)):
        meanings = dict.fromkeys(day[1], "date") | dict.fromkeys(clock[1], "time")
        return TimeColumns(stamp_cells.day_and_clock(day[0], clock[0], half_day), meanings)
    for column in serials:
        return TimeColumns(
            converted(stamp_cells.from_serial, column.place), {column.place: "spreadsheet time"}
        )
    for column in counts:
        for unit_s in (1, 1e-3, 1e-6, 1e-9):
            if 3e8 < column.numbers[0] * unit_s < 7e9:
                return TimeColumns(
                    as_written(column.place), {column.place: "Unix time"}, counted_s=unit_s, offset_s=0
                )
    return None if day else _undated(clocks, counts)


def _undated(clocks: list[_Column], counts: list[_Column]) -> TimeColumns | None:
    for column in clocks:
        elapsed = column.named(f"{_ELAPSED}|{_DURATION}")
        stamp = converted(stamp_cells.without_first_day, column.place)
        return TimeColumns(
            stamp, {column.place: "time elapsed" if elapsed else "time"}, False, elapsed=elapsed
        )
    for column in counts:
        if column.given or column.named(f"{_TIME}|{_ELAPSED}|{_END}"):
            meanings = {column.place: "time elapsed"}
            return TimeColumns(as_written(column.place), meanings, False, column.unit_s or 1, elapsed=True)
    return None


def _counts_time(column: _Column) -> bool:
    first = column.place == 0 and not read_heading(column.name)
    return first or column.given or column.named(f"{_TIME}|{_ELAPSED}|{_END}")


def _is_serial(column: _Column) -> bool:
    days = column.numbers
    if column.unit_s or column.named(_ELAPSED) or not SERIAL_DAYS[0] < days[0] < SERIAL_DAYS[1]:
        return False
    return len(days) == 1 or len({day // 1 for day in days}) < len(days)


def _day(
    columns: list[_Column], moments: list[_Column], serials: list[_Column]
) -> tuple[Stamp, list[int]] | None:
    for column in [each for each in columns if each.kind == "date"] + moments:
        return converted(stamp_cells.without_midnight, column.place), [column.place]
    for column in serials:
        return converted(stamp_cells.day_from_serial, column.place), [column.place]
    parts = _parts(columns, _DAY_PARTS)
    return (stamp_cells.day_from_parts(parts), parts) if len(parts) == len(_DAY_PARTS) else None


def _clock(
    columns: list[_Column], clocks: list[_Column], counts: list[_Column]
) -> tuple[Stamp, list[int]] | None:
    for column in clocks:
        if not column.named(_ELAPSED):
            return converted(stamp_cells.without_first_day, column.place), [column.place]
    if parts := _parts(columns, _CLOCK_PARTS):
        return stamp_cells.clock_from_parts(parts), parts
    for column in counts:
        if not column.unit_s and all(0 <= days <= 1 for days in column.numbers):
            return converted(stamp_cells.from_fraction, column.place), [column.place]
    return None


def _parts(columns: list[_Column], names: tuple[str, ...]) -> list[int]:
    """The columns of numbers with these names, up to the first that is missing."""
    places: list[int] = []
    for name in names:
        found = [
            each for each in columns if each.kind == "number" and each.named(f"^(?:{name})s?(?: ending)?$")
        ]
        # After an hour, `min` may as well be the lowest level.
        if not found or (found[0].name == "min" and any(value % 1 for value in found[0].numbers)):
            break
        places.append(found[0].place)
    return places


def _grows(column: _Column) -> bool:
    lengths_s = [length_s(cell, 1) or 0 for cell in column.cells[:_CELLS_JUDGED]]
    return len(lengths_s) > 2 and sorted(set(lengths_s)) in (lengths_s, lengths_s[::-1])
