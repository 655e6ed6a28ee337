"""Dates and times that a person types, in a file or on the command line."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from daemon.common.dates import DateOrder, Spelling, date_parts, day_start_s, evident_order, take_apart
from daemon.common.errors import InputError
from daemon.common.localtime import DAY_S

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_EPOCH = datetime(1970, 1, 1)
_EXAMPLES = "'2026-03-31 22:15', 31.03.2026, yesterday or 2am"
_DAY_WORD = re.compile(rf"\b(?:last )?(today|yesterday|tomorrow|{'|'.join(WEEKDAYS)})\b,?(?: at)?")
_DAYS_AHEAD = {"today": 0, "yesterday": -1, "tomorrow": 1}
_AGO = re.compile(r"(\d{1,4}) ?(min|h|d|w)(?:utes?|s|ours?|rs?|ays?|eeks?)? ago")
_UNIT_S = {"min": 60, "h": 3600, "d": DAY_S, "w": 7 * DAY_S}
_ZONE_WORD = re.compile(r"(?<![a-z])(?!sat|sept|oct|okt|ott|out|mrt|aout)[a-z]{2,3}t$")


class AmbiguousDate(ValueError):
    pass


def parse_day(text: str) -> date:
    return _read(text, "2026-03-31")[0].date()


def parse_moment(text: str, order: DateOrder | None = None) -> datetime:
    """A date with a time of day. It has a zone only if the text gives one."""
    moment, has_clock = _read(text, "2026-03-31 22:15", order)
    if not has_clock:
        raise ValueError(f"'{text}' should be like 2026-03-31 22:15")
    return moment


def parse_time(
    text: str,
    zone: tzinfo,
    option: str,
    *,
    end: bool = False,
    after: datetime | None = None,
    now: datetime | None = None,
) -> datetime:
    """A time typed on the command line. With `end`, a bare date means the end of that day.

    A time of day alone is the first one `after` that time, or else the latest that has been.
    """
    now = (now or datetime.now(UTC)).astimezone(zone).replace(microsecond=0)
    typed = " ".join(text.lower().split()).replace("noon", "12:00").replace("midnight", "00:00")
    if typed == "now":
        return now
    if ago := _AGO.fullmatch(typed):
        return datetime.fromtimestamp(now.timestamp() - int(ago[1]) * _UNIT_S[ago[2]], zone)
    try:
        moment, has_clock = _read(text, _EXAMPLES, spelt=_with_date(typed, now, after))
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
    if end and not has_clock:
        moment += timedelta(days=1)
    if moment.tzinfo is not None:
        return moment
    earlier, later = moment.replace(tzinfo=zone), moment.replace(tzinfo=zone, fold=1)
    if has_clock and earlier.astimezone(UTC) != later.astimezone(UTC):
        raise InputError(f"{option}: '{text}' is skipped or repeated by a clock change; add its offset")
    return earlier


def _with_date(typed: str, now: datetime, after: datetime | None) -> str:
    """Puts a date in place of `yesterday` or `monday`, or before a time of day that has none."""
    word = _DAY_WORD.search(typed)
    rest = _DAY_WORD.sub("", typed).strip()
    spelling = take_apart(rest)
    if rest and (spelling is None or spelling.date or spelling.wraps_s != DAY_S):
        return typed
    if word and word[1] in _DAYS_AHEAD:
        return f"{now.date() + timedelta(days=_DAYS_AHEAD[word[1]])} {rest}"
    if word:
        back = (now.weekday() - WEEKDAYS.index(word[1])) % 7 or 7 * word[0].startswith("last")
        return f"{now.date() - timedelta(days=back)} {rest}"
    if spelling is None:
        return typed
    beside = (after or now).astimezone(_zone_of(spelling) or now.tzinfo)
    has_been = (spelling.clock_s or 0) <= beside.hour * 3600 + beside.minute * 60 + beside.second
    return f"{beside.date() + timedelta(days=has_been - (after is None))} {rest}"


def _read(text: str, example: str, order: DateOrder | None = None, spelt: str = "") -> tuple[datetime, bool]:
    """The moment, and whether it has a time of day. `spelt` is the text with its date written out."""
    spelt = (spelt or text).strip().lower()
    spelling = take_apart(spelt) or _iso(spelt)
    parts = date_parts(spelling.date) if spelling else None
    if not spelling or not parts:
        raise ValueError(f"'{text[:60]}' should be like {example}")
    if spelling.clock_s is not None and spelling.offset_s is None and _ZONE_WORD.search(spelt):
        raise ValueError(f"'{text}' ends in a time zone that is not clear; give its offset, as in -05:00")
    order = evident_order(parts) or order
    if not (parts.order or order or parts.first == parts.second):
        raise AmbiguousDate(f"'{text}' could be day-first or month-first; write it like {example}")
    if parts.short_year and not parts.order and "-" in spelling.date:
        raise ValueError(f"'{text}' could begin or end with its year; write it like {example}")
    try:
        seconds = day_start_s(spelling.date, order) + (spelling.clock_s or 0)
    except ValueError as error:
        raise ValueError(f"'{text}' {str(error).partition(' when')[0]}") from None
    moment = _EPOCH + timedelta(seconds=seconds)
    return moment.replace(tzinfo=_zone_of(spelling)), spelling.clock_s is not None


def _iso(text: str) -> Spelling | None:
    """The rarer forms of ISO 8601, such as 2026-03-31T22 and 2026-W14-2."""
    with suppress(ValueError):
        moment = datetime.fromisoformat(text.upper())
        clock_s = (moment - datetime.combine(moment, time(), moment.tzinfo)).total_seconds()
        offset = moment.utcoffset()
        offset_s = None if offset is None else round(offset.total_seconds())
        return Spelling(moment.date().isoformat(), clock_s if len(text) > 10 else None, offset_s)
    return None


def _zone_of(spelling: Spelling) -> tzinfo | None:
    return None if spelling.offset_s is None else timezone(timedelta(seconds=spelling.offset_s))
