"""Time zones by name, this machine's own, and times as people type them."""

import os
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo, available_timezones

from daemon.common.errors import InputError, suggestion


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
