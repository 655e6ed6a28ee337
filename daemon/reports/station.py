"""The station as it was set up during a span: its description, its calibrations and what was changed."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from daemon.calibration.calibration import Calibration
from daemon.common.localtime import instant
from daemon.reports.scope import Scope
from daemon.site.load import site_from_texts
from daemon.storage.store import SettingsInForce
from daemon.yaml_files.document import fold

_DESCRIPTIONS = {
    "station": ("name", "location", "operator", "source", "notes"),
    "microphone": ("model", "serial", "calibrator", "windscreen"),
}
# They bear on no result, and a report goes to strangers.
_PRIVATE_SECTIONS = ("mqtt", "notify", "web", "storage")


class Fact(NamedTuple):
    text: str | None
    added_later: bool  # the site file did not say so at the time


class Change(NamedTuple):
    at: float
    what: str
    before: str | None
    after: str | None


@dataclass(frozen=True)
class Calibrations:
    before: Calibration | None
    during: list[Calibration]
    after: Calibration | None

    @property
    def rows(self) -> list[tuple[str, Calibration]]:
        rows = [("before", self.before), *(("during", each) for each in self.during), ("after", self.after)]
        return [(when, calibration) for when, calibration in rows if calibration]

    @property
    def drifted(self) -> list[Calibration]:
        """Those that found the sensitivity used in the span to be significantly off."""
        return [each for each in (*self.during, self.after) if each and each["significant"]]


def described(scope: Scope) -> dict[str, Fact]:
    """A description is often typed in only when a report is wanted, so the present file fills the blanks."""
    facts = {}
    for section, keys in _DESCRIPTIONS.items():
        for key in keys:
            then, now = (
                getattr(getattr(site.settings, section), key) for site in (scope.latest.site, scope.site)
            )
            facts[key] = Fact(then or now, bool(now and not then))
    return facts


def calibrations_around(scope: Scope) -> Calibrations:
    dated = sorted(
        ((instant(each["at"]), each) for each in scope.store.calibrations()), key=lambda pair: pair[0]
    )
    return Calibrations(
        next((each for at, each in reversed(dated) if at <= scope.start), None),
        [each for at, each in dated if scope.start < at < scope.end],
        next((each for at, each in dated if at >= scope.end), None),
    )


def changes(settings: list[SettingsInForce]) -> list[Change]:
    found = []
    for (_, before), (at, after) in pairwise((each.since, _flat(each)) for each in settings):
        for key in before | after:
            if before.get(key) != after.get(key):
                is_file = key.startswith("file ")
                found.append(
                    Change(at, key, *((None, "edited") if is_file else (before.get(key), after.get(key))))
                )
    return found


def _flat(settings: SettingsInForce) -> dict[str, str]:
    flat = {"noisepost version": settings.version}
    if settings.full_scale_db is not None:
        flat["full scale in use"] = f"{settings.full_scale_db:.2f} dB"
    for section, value in site_from_texts(settings.texts).document.data.items():
        if fold(section) not in _PRIVATE_SECTIONS:
            flat |= _leaves(fold(section), value)
    ordinances = list(settings.texts.items())[1:]
    return flat | {f"file {path.rpartition('/')[2]}": text for path, text in ordinances}


def _leaves(key: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(f"{key}.{name}", item)
    elif isinstance(value, list) and key in ("standards", "limits"):
        for entry in filter(None, value):
            options = (
                {fold(name): item for name, item in entry.items()}
                if isinstance(entry, dict)
                else {"use": entry}
            )
            yield from _leaves(f"{key}.{options.pop('name', None) or options['use']}", options)
    elif value is not None:
        yield key, ", ".join(map(str, value)) if isinstance(value, list) else str(value)
