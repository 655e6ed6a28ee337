"""Time zones by name, and this machine's own."""

import os
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo, available_timezones

from daemon.common.errors import suggestion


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


def zone_with_offset(moment: datetime) -> ZoneInfo:
    """A named zone for a time that came with only its offset."""
    hours = (moment.utcoffset() or timedelta()) / timedelta(hours=1)
    if hours % 1 == 0 and -12 <= hours <= 14:
        return ZoneInfo(f"Etc/GMT{-hours:+.0f}" if hours else "UTC")  # these names have the sign reversed
    zones = map(ZoneInfo, sorted(available_timezones()))
    return next(
        (zone for zone in zones if moment.astimezone(zone).utcoffset() == moment.utcoffset()), ZoneInfo("UTC")
    )
