"""Unix time and the station's local time."""

from datetime import date, datetime, time, timedelta, tzinfo
from functools import lru_cache

HOUR_S = 3600
DAY_S = 86400


def rfc3339(instant: float, zone: tzinfo) -> str:
    precision = "seconds" if instant % 1 == 0 else "milliseconds"
    return datetime.fromtimestamp(round(instant, 3), zone).isoformat(timespec=precision)


def weekday_and_minute(instant: float, zone: tzinfo) -> tuple[int, int]:
    return _weekday_and_minute(int(instant // 60), zone)


@lru_cache(maxsize=16)
def _weekday_and_minute(unix_minute: int, zone: tzinfo) -> tuple[int, int]:
    local = datetime.fromtimestamp(unix_minute * 60, zone)
    return local.weekday(), local.hour * 60 + local.minute


def midnight(day: date, zone: tzinfo) -> int:
    return int(datetime.combine(day, time(), zone).timestamp())


def day_span(instant: float, zone: tzinfo) -> tuple[int, int]:
    """The local day that holds `instant`: 23, 24 or 25 hours."""
    day = datetime.fromtimestamp(instant, zone).date()
    return midnight(day, zone), midnight(day + timedelta(days=1), zone)


def clock_span(instant: float, length_s: int, zone: tzinfo) -> tuple[int, int]:
    """The interval of the local clock that holds `instant`.

    Up to an hour, intervals keep their length, so a repeated hour gives two of them. Longer ones
    keep their clock times and are an hour longer or shorter across a change.
    """
    local = datetime.fromtimestamp(int(instant), zone)
    into_s = (local.hour * 3600 + local.minute * 60 + local.second) % length_s
    if length_s <= 3600:
        return int(instant) - into_s, int(instant) - into_s + length_s
    start = local.replace(fold=0) - timedelta(seconds=into_s)
    first, last = int(start.timestamp()), int((start + timedelta(seconds=length_s)).timestamp())
    if instant < first:  # its nominal start fell in the skipped hour
        return clock_span(first - 7200, length_s, zone)[0], first
    if instant >= last:  # its nominal end fell in the repeated hour
        return last, int((start + timedelta(seconds=2 * length_s)).timestamp())
    return first, last


def instant(text: str) -> float:
    """The Unix time of a message's `start` or `end`."""
    return datetime.fromisoformat(text).timestamp()
