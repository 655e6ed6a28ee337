"""Dates, times and durations in a test file."""

import re
from datetime import date, datetime
from typing import Annotated, Any

from daemon.common.localtime import DAY_S
from daemon.yaml_files.units import parse_duration, typed_as

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_WITH_TIME = re.compile(r"(.*?)(?:[T, ]+(\d\d?):(\d\d)(:\d\d(?:\.\d+)?)?\s*([AP]M)?\s*(\S*))?")
_LONGEST_TEXT = 60


def _day(text: str) -> date:
    """Raises ValueError for what is not a date, and LookupError if its day and month could be swapped."""
    numbers = re.findall(r"\d+", text)
    (year,) = (number for number in numbers if len(number) == 4)
    rest = [int(number) for number in numbers if number != year]
    if names := [word[:3] for word in re.findall(r"[A-Z]{3,}", text) if word[:3] in _MONTHS]:
        (day,) = rest
        return date(int(year), _MONTHS.index(names[0]) + 1, day)
    month, day = rest
    if numbers[0] != year:
        if month != day and max(rest) <= 12:
            raise LookupError
        month, day = sorted(rest)
    return date(int(year), month, day)


def _moment(value: Any, *, with_time: bool = True) -> datetime:
    example = "2026-03-31 22:15" if with_time else "2026-03-31"
    text = str(value).strip().upper()[: _LONGEST_TEXT + 1]
    parts = _WITH_TIME.fullmatch(text.replace("A.M.", "AM").replace("P.M.", "PM"))
    try:
        if not parts or (with_time and not parts[2]):
            raise ValueError
        day, hour, minute, seconds, half, offset = parts.groups("")
        hours = int(hour) % 12 + 12 * (half == "PM") if half else int(hour or 0)
        offset = "Z" if offset in ("UTC", "GMT") else offset
        moment = datetime.fromisoformat(f"{_day(day)}T{hours:02}:{minute:0>2}{seconds}{offset}")
        if not 1970 <= moment.year <= 2200:
            raise ValueError
    except LookupError:
        raise ValueError(f"'{value}' could be day-first or month-first; write it like {example}") from None
    except (ValueError, OverflowError):
        raise ValueError(f"'{text}' should be like {example}") from None
    return moment


def _period(value: Any) -> float:
    seconds = parse_duration(value)
    if not 0 < seconds <= 31 * DAY_S:
        raise ValueError(f"'{value}' must be more than zero, and 31 d at most")
    return seconds


Moment = Annotated[datetime, *typed_as(_moment, "2026-03-31 22:15")]
Day = Annotated[date, *typed_as(lambda value: _moment(value, with_time=False).date(), "2026-03-31")]
Period = Annotated[float, *typed_as(_period, "76 min")]
