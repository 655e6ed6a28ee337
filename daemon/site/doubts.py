"""What a site file may hold, but is more likely a slip than meant."""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from daemon.common.localtime import HOUR_S
from daemon.compliance.ordinance.limit import Limit
from daemon.compliance.ordinance.use import LiveOrdinance
from daemon.site.load import Site
from daemon.yaml_files.document import Place
from daemon.yaml_files.doubts import typing_doubts
from daemon.yaml_files.units import format_duration

_NO_SUMMER_TIME = {"EST": "America/New_York", "MST": "America/Denver", "GMT": "Europe/London"}
_LIMITS_DB = (20, 150)  # quieter than a still night; louder than any rule allows
_NOISE_FLOORS_DB = (5, 60)
_HEIGHTS_M = (0.02, 100)
_OLDEST_LABORATORY = timedelta(days=3653)


def doubts_about(site: Site) -> list[str]:
    found = [*_zone(site), *_microphone(site), *_limits(site), *_durations(site)]
    if (height := site.settings.position.height) and not _HEIGHTS_M[0] <= height.m <= _HEIGHTS_M[1]:
        found.append((("position", "height"), f"{height} is an unusual height for a microphone"))
    typed = [doubt for name, text in site.texts.items() for doubt in typing_doubts(Path(name), text)]
    return typed + [
        f"{site.locate(*place)}: {'.'.join(part for part in place if isinstance(part, str))}: {doubt}"
        for place, doubt in found
    ]


def _zone(site: Site) -> Iterator[tuple[Place, str]]:
    station, place = site.settings.station, ("station", "timezone")
    name = station.timezone.key.removeprefix("Etc/")
    if "timezone" not in station.model_fields_set:
        return
    if city := _NO_SUMMER_TIME.get(name):
        yield place, f"{name} has no summer time, so night may begin an hour late; name a city, as in {city}"
    elif match := re.fullmatch(r"GMT([-+])([1-9]\d?)", name):
        side = "behind" if match[1] == "+" else "ahead of"
        yield place, f"Etc/{name} is {match[2]} h {side} UTC, all year; name a city, as in Europe/Berlin"


def _microphone(site: Site) -> Iterator[tuple[Place, str]]:
    microphone, today = site.settings.microphone, date.today()
    if day := microphone.laboratory_calibration:
        place = "microphone", "laboratory_calibration"
        if day > today + timedelta(days=1):
            yield place, f"{day} is in the future; give the date of the last calibration, not of the next"
        elif day < today - _OLDEST_LABORATORY:
            yield place, f"{day} is more than ten years ago"
    floor_db = microphone.noise_floor_db
    if floor_db is not None and not _NOISE_FLOORS_DB[0] <= floor_db <= _NOISE_FLOORS_DB[1]:
        yield (
            ("microphone", "noise_floor_db"),
            f"{floor_db:g} dB is unusual; self-noise is mostly 15 to 35 dBA",
        )


def _limits(site: Site) -> Iterator[tuple[Place, str]]:
    placed: list[tuple[Place, Limit]] = [
        (("limits", index, "max"), limit.resolved()) for index, limit in enumerate(site.limits)
    ]
    for index, use in enumerate(site.standards):
        if isinstance(use, LiveOrdinance):
            placed += [(("standards", index), limit) for limit in use.resolved_limits()]
    for place, limit in placed:
        lowest_db = 0 if limit.metric.kind == "band" else _LIMITS_DB[0]
        for level_db in dict.fromkeys(level_db for _, level_db in limit.levels_db):
            said = f"a limit of {level_db:g} dB on {limit.metric}"
            if level_db < lowest_db:
                yield place, f"{said} is below any real background, so it will always be exceeded"
            elif _LIMITS_DB[1] < level_db < float("inf"):
                yield place, f"{said} is above what a microphone can measure, so it will never be exceeded"


def _durations(site: Site) -> Iterator[tuple[Place, str]]:
    """`6 m` is six minutes, and may have been meant as months."""
    settings = site.settings
    for place, seconds in (
        (("microphone", "calibrate_every"), settings.microphone.calibrate_every),
        (("storage", "keep_clips"), settings.storage.keep_clips),
    ):
        if 0 < seconds < HOUR_S:
            yield place, f"{format_duration(seconds)} is very short; write months as days, as in 90 d"
