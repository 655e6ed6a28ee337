"""Dates, local hours and days of the week, as people type them."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated, Any

from daemon.common.typed_times import WEEKDAYS, parse_day, parse_moment
from daemon.yaml_files.units import typed_as

_DAY_GROUPS = {"weekday": "mon-fri", "weekend": "sat-sun", "daily": "mon-sun", "all": "mon-sun"}
_RANGE = r"\s*(?:-|\u2013|\u2014|\bto\b|\buntil\b)\s*"


@dataclass(frozen=True, slots=True)
class Hours:
    """From `first` up to but excluding `last`, in minutes after midnight. It may run past midnight."""

    first: int
    last: int

    def __contains__(self, minute: int) -> bool:
        return (minute - self.first) % 1440 < self.minutes

    @property
    def minutes(self) -> int:
        return (self.last - self.first) % 1440 or 1440

    def __str__(self) -> str:
        return "-".join(f"{minute // 60:02}:{minute % 60:02}" for minute in (self.first, self.last))


def _minute_of_day(text: str) -> int:
    text = {"midnight": "12am", "noon": "12pm"}.get(text, text)
    match = re.fullmatch(r"(\d{1,2}?)(?:[:.h]?([0-5]\d)(?::00)?|h)?\s*(?:([ap])\.?m?\.?)?", text)
    if match:
        hour, minute = int(match[1]), int(match[2] or 0)
        if match[3] and 1 <= hour <= 12:
            return (hour % 12 + 12 * (match[3] == "p")) * 60 + minute
        if not match[3] and hour * 60 + minute <= 1440:
            return hour * 60 + minute
    raise ValueError(f"'{text}' is not a time of day such as 22:00 or 10pm")


def parse_hours(value: Any) -> Hours:
    ends = re.split(_RANGE, str(value).strip().casefold())
    if len(ends) != 2:
        raise ValueError(f"'{value}' needs a start and an end, as in 22:00-07:00 or 10pm-7am")
    first, last = map(_minute_of_day, ends)
    # `10-7` and `10-7am` could each mean two things; `22-7`, `10:00-19:00` and `09:00-05:00` cannot.
    loose = [bool(re.fullmatch(r"(?:[1-9]|1[0-2])(?::\d\d)?", end)) for end in ends]
    twelve_hour = any(end[-1] in "amp." for end in ends)
    if (all(loose) and first > last) or (any(loose) and twelve_hour):
        raise ValueError(f"'{value}' is ambiguous; give am or pm at both ends, or use 22:00-07:00")
    if first == last:
        raise ValueError(f"'{value}' starts and ends at the same time; leave hours out for the whole day")
    return Hours(first, last)


def _weekday(word: str) -> int:
    matches = [index for index, day in enumerate(WEEKDAYS) if len(word) > 1 and f"{day}s".startswith(word)]
    if len(matches) != 1:
        raise ValueError(f"'{word}' is not a day; write mon-fri, [sat, sun], weekdays or weekends")
    return matches[0]


def parse_days(value: Any) -> frozenset[int]:
    """Days of the week, with Monday as 0."""
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    days: set[int] = set()
    for part in re.split(r"(?:[,;/&\s]|\band\b)+", re.sub(_RANGE, "-", text.strip(", ").casefold())):
        start, _, end = _DAY_GROUPS.get(part.removesuffix("s"), part).partition("-")
        first, last = _weekday(start), _weekday(end or start)
        days.update((first + offset) % 7 for offset in range((last - first) % 7 + 1))
    return frozenset(days)


@dataclass(frozen=True, slots=True)
class Schedule:
    """When a limit is in force. Hours that run past midnight belong to the day on which they begin."""

    hours: Hours | None = None
    days: frozenset[int] | None = None

    def holds(self, weekday: int, minute: int) -> bool:
        if self.hours is not None:
            if minute not in self.hours:
                return False
            weekday -= minute < self.hours.first
        return self.days is None or weekday % 7 in self.days


Day = Annotated[date, *typed_as(lambda value: parse_day(str(value)), "2026-03-31")]
Moment = Annotated[datetime, *typed_as(lambda value: parse_moment(str(value)), "2026-03-31 22:15")]
HoursOfDay = Annotated[Hours, *typed_as(parse_hours, "22:00-07:00", "10pm-7am")]
DaysOfWeek = Annotated[frozenset[int], *typed_as(parse_days, "mon-fri", ["sat", "sun"])]
TimeOfDay = Annotated[
    int, *typed_as(lambda text: _minute_of_day(str(text).casefold()) % 1440, "07:00", "7am")
]
