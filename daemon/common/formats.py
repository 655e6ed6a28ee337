"""Numbers, times and users' text, as people read them."""

import math
import re

from daemon.common.decibels import round_half_up


def printable(text: object) -> str:
    """Users' text, without the control characters that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in str(text))


def without_urls(text: str) -> str:
    """A URL can hold a password or a token, so a message shows only its scheme."""
    return re.sub(r"://[^\s']+", "://...", text)


def decibels(level_db: float | None, decimals: int = 1) -> str:
    """Every printed level: half up, from the two decimals that a message would give it."""
    if level_db is None or not math.isfinite(level_db):
        return "-"
    return f"{round_half_up(round_half_up(level_db, 2), decimals):z.{decimals}f}"


def clock(time: str) -> str:
    """A message's time without its offset."""
    return time[:19].replace("T", " ")


def elapsed(seconds: float) -> str:
    if seconds < 60:
        return f"{round(seconds, 2):g} s"
    minutes, rest_s = divmod(round(seconds), 60)
    parts = (minutes // 1440, "d"), (minutes // 60 % 24, "h"), (minutes % 60, "min"), (rest_s, "s")
    return " ".join([f"{count} {unit}" for count, unit in parts if count][:2])


def against(value_db: float | None, limit_db: float | None, absent: str = "-") -> str:
    """A level beside its limit. One decimal would show 50.04 as not exceeding 50, so it gets two."""
    if value_db is None:
        return absent
    close = limit_db is not None and 0 < abs(value_db - limit_db) < 0.1
    return decibels(value_db, 2 if close else 1)


def whence(bearing_deg: float | None, sector: str | None) -> str:
    """Where a sound came from; empty if that is not known."""
    bearing = None if bearing_deg is None else f"{round(bearing_deg) % 360} degrees"
    place = " at ".join(filter(None, (sector, bearing)))
    return place and f"from {place}"
