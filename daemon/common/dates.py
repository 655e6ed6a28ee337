"""Dates and times as meters and spreadsheets spell them."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Literal

DateOrder = Literal["dmy", "mdy", "ymd"]

DAY_S = 86_400
LONGEST_STAMP = 80
_EPOCH = date(1970, 1, 1).toordinal()

# How their names begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan ene gen", "feb fev", "mar mrz mrt maa", "apr avr abr", "may mai mag mei", "jun juin giu",
    "jul juil lug", "aug aou ago", "sep set", "oct okt ott out", "nov", "dec dez dic",
)  # fmt: skip
_FILLER = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so|st|nd|rd|th|t|at|of|de")
_PLAINLY_NO_TIME = re.compile(r"\D*| *-?\d{1,5}(?:[.,]\d+)? *")
_CLOCK = re.compile(
    r"(?<![\d:+])(?P<hour>\d{1,4})[:h](?P<minute>\d\d?)(?:[:m](?P<second>\d\d?(?:[.,:]\d+)?)s?|(?P<tenths>\.\d+))?"
    r"(?![\d:])|(?:^|(?<=[ t_]))(?P<h>\d\d?)[.-](?P<m>\d\d)[.-](?P<s>\d\d(?:[.,]\d+)?)$"
)
_COMPACT = re.compile(r"((?:19|20)\d{6}|\d{4}-\d\d-\d\d)[t _-]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)?(z|[+-]\d{4})?")
# Norsonic puts a time in brackets, and Rion puts a count of days before a length.
_WRAPPING = re.compile(r"^(?:\(|0+d )(\d[^()]*)\)?$")
_BARE_HOUR = re.compile(r"(?:^|(?<= ))(\d\d?) ?(?=[ap]\.?m\.?$)")
_AFTER_CLOCK = re.compile(
    r" ?(?:(?P<half>[ap])\.? ?m\b\.?|uhr\b|h\b)? ?(?:(?P<zone>z|utc|gmt|[a-z]{1,3}t)\b)? ?"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>[0-5]\d)?(?![\d/.-]))?(?: ?[(\[].*[)\]]| [a-z]{2,3}t$)?"
)
# Abbreviations that mean one thing. CST, BST and IST do not.
_ZONE_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3,
    "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "aest": 10, "aedt": 11,
}  # fmt: skip


@dataclass(frozen=True, slots=True)
class Spelling:
    """A stamp taken apart. Its date is left as text, because reading it may need the whole file."""

    date: str
    clock_s: float | None = None
    offset_s: int | None = None
    wraps_s: int = DAY_S


@dataclass(frozen=True, slots=True)
class DateParts:
    year: int
    first: int
    second: int
    order: DateOrder | None  # of first and second, where the spelling leaves no doubt
    short_year: bool = False


def take_apart(stamp: str) -> Spelling | None:
    """None if it is neither a date nor a time of day."""
    if len(stamp) > LONGEST_STAMP or _PLAINLY_NO_TIME.fullmatch(stamp):
        return None
    text = stamp.lower()
    text = " ".join(unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip(" '\"=").split())
    text = _WRAPPING.sub(r"\1", text)
    if date_parts(text):
        return Spelling(text)
    if compact := _COMPACT.fullmatch(text):
        text = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or '00'}{compact[5] or ''}"
    elif ":" not in text:
        text = _BARE_HOUR.sub(r"\1:00", text)
    clock = _CLOCK.search(text)
    after = clock and _AFTER_CLOCK.match(text, clock.end())
    if not clock or not after:
        return None
    day = f"{text[: clock.start()]} {text[after.end() :]}".strip(" ,_-")
    hour, minute = int(clock["hour"] or clock["h"]), int(clock["minute"] or clock["m"])
    if clock["tenths"]:  # mm:ss.0, which is what a spreadsheet shows of a time with a fraction
        return None if day else Spelling("", hour * 60 + minute + float(clock["tenths"]), wraps_s=3600)
    second = float(re.sub("[,:]", ".", clock["second"] or clock["s"] or "0"))
    if minute > 59 or second >= 61 or (after["half"] and hour > 12):
        return None
    if after["half"]:
        hour = hour % 12 + (12 if after["half"] == "p" else 0)
    clock_s = hour * 3600 + minute * 60 + second
    if day and (clock_s > DAY_S or not date_parts(day)):
        return None
    offset_s = _ZONE_HOURS[after["zone"]] * 3600 if after["zone"] in _ZONE_HOURS else None
    if after["sign"]:
        if int(after["hours"]) > 14:
            return None
        offset_s = int(f"{after['sign']}1") * (int(after["hours"]) * 3600 + int(after["minutes"] or 0) * 60)
    return Spelling(day, clock_s, offset_s)


@lru_cache(maxsize=64)
def date_parts(text: str) -> DateParts | None:
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    if re.search(r"[^a-z\d ,./_年月日-]", text) or not re.fullmatch(
        r"[^\d]*(?:[0-9]+[^\d]*){1,3}", text[:40]
    ):
        return None
    numbers = re.findall("[0-9]+", text)
    names = [name for name in re.findall("[a-z]+", text) if not _FILLER.fullmatch(name)]
    if len(numbers) == 1 and re.fullmatch(r"(?:19|20)\d\d[01]\d[0-3]\d", text):
        numbers = [text[:4], text[4:6], text[6:]]
    order: DateOrder | None = None
    if names:
        months = (n for n, starts in enumerate(_MONTHS, 1) if names[-1].startswith(tuple(starts.split())))
        numbers.insert(1, str(next(months, 0)))
        order = "dmy"
    if len(numbers) != 3:
        return None
    if len(numbers[0]) == 4:
        numbers, order = numbers[::-1], "dmy"
    first, second, year = map(int, numbers)
    if len(numbers[2]) not in (2, 4) or not (0 < first <= 31 and 0 < second <= 31) or min(first, second) > 12:
        return None
    short_year = len(numbers[2]) == 2
    return DateParts(
        year + (0 if not short_year else 2000 if year < 70 else 1900), first, second, order, short_year
    )


def evident_order(parts: DateParts) -> DateOrder | None:
    return "dmy" if parts.first > 12 else "mdy" if parts.second > 12 else None


def day_start_s(text: str, order: DateOrder | None) -> int:
    """The date's midnight, counted as if the clock kept UTC. ValueError says why there is none."""
    parts = date_parts(text)
    if parts is None:
        raise ValueError("is not a date")
    if order == "ymd" and parts.short_year and not parts.order:
        parts = DateParts(2000 + parts.first, parts.year % 100, parts.second, "dmy")
    elif order == "ymd" and not parts.order:
        order = evident_order(parts)
    if not (parts.order or order or parts.first == parts.second):
        orders = ("dmy", "mdy", "ymd") if parts.short_year else ("dmy", "mdy")
        choices = " or ".join(f"--date-order {each}" for each in orders)
        raise ValueError(f"could be day-first or month-first; settle it with {choices}")
    day, month = (
        (parts.second, parts.first) if (parts.order or order) == "mdy" else (parts.first, parts.second)
    )
    if not 1970 <= parts.year <= 2200:
        raise ValueError("is not between 1970 and 2200")
    try:
        return (date(parts.year, month, day).toordinal() - _EPOCH) * DAY_S
    except ValueError:
        hint = "" if parts.order else f" when read as --date-order {order}"
        raise ValueError(f"is not a date{hint}") from None
