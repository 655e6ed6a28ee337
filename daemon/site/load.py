"""Reads a site file, with every mistake in it reported at once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from daemon.common.errors import InputError, suggestion
from daemon.common.text import read_text
from daemon.compliance.catalog import find_standard
from daemon.compliance.ordinance.rules import rule_for
from daemon.compliance.ordinance.site_limit import SiteLimit
from daemon.compliance.rule import Context, Rule
from daemon.compliance.standard import LiveUse
from daemon.compliance.verdict import STATION
from daemon.measuring.record import LIVE, Origin
from daemon.site.model import Settings
from daemon.yaml_files.document import Document, fold, parse_yaml
from daemon.yaml_files.reading import MAX_BYTES
from daemon.yaml_files.section import validate

_MAX_ENTRIES = 100


@dataclass(frozen=True)
class Site:
    settings: Settings
    standards: tuple[LiveUse, ...]
    limits: tuple[SiteLimit, ...]
    document: Document
    texts: dict[str, str]  # the site file first, then the ordinances that it names, by absolute path

    @property
    def path(self) -> Path:
        return self.document.path

    @property
    def event_threshold_db(self) -> float:
        needed = [use.event_rise_db for use in self.standards if use.event_rise_db]
        return self.settings.events.threshold_db or min([10.0, *needed])

    def context(self, origin: Origin = LIVE) -> Context:
        settings = self.settings
        microphone = settings.microphone
        zone = settings.station.timezone
        return Context(
            zone,
            microphone.meter_type,
            settings.position,
            microphone.noise_floor_db,
            settings.lden,
            origin,
            self.event_threshold_db,
        )

    def rules(self, context: Context) -> list[Rule]:
        rules: list[Rule] = []
        for use in self.standards:
            caveats = {"position"} if use.position_warnings(context.position) else set()
            for rule in use.rules(context):
                rule.site_caveats |= caveats
                rule.site_reasons = ("position",) * use.is_misplaced(context.position)
                rules.append(rule)
        rules += [rule_for(limit.resolved(), context) for limit in self.limits]
        if context.meter_type == "unrated":
            for rule in rules:
                rule.site_caveats |= {"unrated_meter"}
        return rules

    def locate(self, *place: str | int) -> str:
        return f"{self.path}, line {self.document.line_of(place)}"


def load_site(path: Path) -> Site:
    site, document = read_site(path)
    document.raise_mistakes()
    assert site is not None
    return site


def site_from_texts(texts: Mapping[str, str]) -> Site:
    """A site as it was when its `texts` were stored, whatever has become of the files."""
    site, document = read_site(Path(next(iter(texts))), texts)
    document.raise_mistakes()
    assert site is not None
    return site


def read_site(path: Path, known: Mapping[str, str] | None = None) -> tuple[Site | None, Document]:
    """The site as far as it is sound, and its document with the mistakes noted."""
    texts: dict[str, str] = {}

    def read(file: Path) -> Document:
        name = str(file.absolute())
        texts[name] = known[name] if known and name in known else read_text(file, MAX_BYTES)
        return parse_yaml(texts[name], file)

    document = read(path)
    settings = validate(Settings, document.data, document)
    named: list[tuple[tuple[str | int, ...], str]] = []
    standards, limits = [], []
    for place, entry in _entries(document, "standards"):
        if use := _standard(entry, document, place, read):
            standards.append(use)
            named.append((place, use.label))
            _check_sector(use.sector, settings, document, place)
    for place, entry in _entries(document, "limits"):
        if limit := validate(SiteLimit, entry, document, place):
            limits.append(limit)
            named.append((place, limit.name))
            _check_sector(limit.sector, settings, document, place)
    _check_names(named, document)
    return Site(settings, tuple(standards), tuple(limits), document, texts) if settings else None, document


def _entries(document: Document, section: str) -> list[tuple[tuple[str | int, ...], Any]]:
    entries = next((value for key, value in document.data.items() if fold(key) == section), None)
    if not isinstance(entries, list):
        return [] if entries is None else [((section,), entries)]
    return [
        ((section, index), entry) for index, entry in enumerate(entries[:_MAX_ENTRIES]) if entry is not None
    ]


def _standard(
    entry: Any, document: Document, place: tuple[str | int, ...], read: Callable[[Path], Document]
) -> LiveUse | None:
    entry = {"use": entry} if isinstance(entry, str) else entry
    key = next((key for key in entry if fold(key) == "use"), None) if isinstance(entry, dict) else None
    if key is None or not isinstance(entry[key], str):
        document.note(place, "each entry needs `use:` and a name from `noisepost standards`")
        return None
    try:
        standard = find_standard(entry[key], lambda name: read(document.path.parent / name))
    except (ValueError, InputError) as error:
        document.note((*place, "use"), str(error))
        return None
    if standard.live is None:
        document.note((*place, "use"), f"{standard.use} is an attended test; run it with `noisepost assess`")
        return None
    return validate(standard.live, entry | {key: standard.use}, document, place)


def _check_sector(
    sector: str | None, settings: Settings | None, document: Document, place: tuple[str | int, ...]
) -> None:
    if sector is None or settings is None:
        return
    if settings.direction is None or not settings.direction.sectors:
        document.note((*place, "sector"), "needs a `direction` section with `sectors`")
    elif sector not in settings.direction.sectors:
        known = settings.direction.sectors
        document.note(
            (*place, "sector"), f"'{sector}' is not in direction.sectors; {suggestion(sector, known)}"
        )


def _check_names(named: list[tuple[tuple[str | int, ...], str]], document: Document) -> None:
    first_line: dict[str, int] = {}
    for place, name in named:
        if fold(name) == STATION:
            document.note((*place, "name"), f"'{name}' is kept for the station's own faults")
        elif fold(name) in first_line:
            document.note(
                place, f"{name} is already on line {first_line[fold(name)]}; give each its own `name`"
            )
        first_line.setdefault(fold(name), document.line_of(place))
