"""Unix time and the station's local time."""

import os
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from pathlib import Path
from zoneinfo import ZoneInfo, available_timezones

from daemon.errors import InputError, suggestion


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


def find_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name.replace(" ", "_"))
    except (KeyError, ValueError, OSError):
        names = {known.casefold(): known for known in sorted(available_timezones())}
    folded = name.replace(" ", "_").casefold()
    if folded in names:
        return ZoneInfo(names[folded])
    by_city = [known for key, known in names.items() if key.endswith(f"/{folded}")]
    hint = suggestion(by_city[0] if by_city else name, names.values())
    hint = hint if hint.endswith("?") else "write it like America/Los_Angeles"
    raise ValueError(f"'{name}' is not a time zone; {hint}")


def system_zone() -> ZoneInfo:
    link = str(Path("/etc/localtime").resolve()).partition("zoneinfo/")[2]
    for name in (os.environ.get("TZ", "").lstrip(":"), link):
        try:
            return ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            continue
    return ZoneInfo("UTC")


def parse_time(text: str, zone: tzinfo | None, option: str, *, end: bool = False) -> datetime:
    """A time typed on the command line. With `end`, a bare date means the end of that day."""
    typed = text.strip().upper()
    try:
        moment = datetime.fromisoformat(typed)
    except ValueError:
        raise InputError(
            f"{option}: '{text}' is not a time like 2026-03-31, '2026-03-31 22:15' or 2026-03-31T22:15Z"
        ) from None
    if not 1970 <= moment.year <= 2200:
        raise InputError(f"{option}: '{text}' is not between 1970 and 2200")
    if end and len(typed) <= len("2026-03-31"):
        moment += timedelta(days=1)
    if moment.tzinfo is not None:
        return moment
    if zone is None:
        raise InputError(
            f"{option}: '{text}' needs an offset such as -07:00, or a site file with the time zone"
        )
    earlier, later = moment.replace(tzinfo=zone), moment.replace(tzinfo=zone, fold=1)
    if earlier.astimezone(UTC) != later.astimezone(UTC):
        raise InputError(f"{option}: '{text}' is skipped or repeated by a clock change; add its offset")
    return earlier


def zone_with_offset(moment: datetime) -> ZoneInfo:
    """A named zone for a time that came with only its offset."""
    hours = (moment.utcoffset() or timedelta()) / timedelta(hours=1)
    if hours % 1 == 0 and -12 <= hours <= 14:
        return ZoneInfo(f"Etc/GMT{-hours:+.0f}" if hours else "UTC")  # these names have the sign reversed
    zones = map(ZoneInfo, sorted(available_timezones()))
    return next(
        (zone for zone in zones if moment.astimezone(zone).utcoffset() == moment.utcoffset()), ZoneInfo("UTC")
    )
