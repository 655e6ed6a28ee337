"""The rose of energy by direction, as shapes for a drawing. The report and the status page both show it."""

import math
from dataclasses import dataclass

from daemon.common.formats import decibels
from daemon.common.localtime import HOUR_S, instant
from daemon.measuring.direction_totals import DirectionTotals
from daemon.measuring.record import PETALS
from daemon.pipeline.messages import rounded
from daemon.site.model import Settings
from daemon.storage.store import Store
from dsp.direction.geometry import towards

_RADIUS = 100
_RINGS, _RING_DB = 3, 10
_VIEW = "-190 -140 380 280"
_FEWEST_INTERVALS = 20
_LONGEST_LABEL = 11


@dataclass(frozen=True, slots=True)
class Shape:
    style: str  # sector, ring or petal
    outline: str  # an SVG path
    title: str


@dataclass(frozen=True, slots=True)
class Label:
    style: str  # point, scale or name
    x: float
    y: float
    anchor: str
    text: str


@dataclass(frozen=True, slots=True)
class Rose:
    view: str  # the SVG's viewBox
    shapes: list[Shape]
    labels: list[Label]
    sectors: list[tuple[str, str, float | None]]  # name, bearings and LAeq; then the same for `unlocated`


def rose_of(store: Store, settings: Settings, start: float, end: float) -> Rose | None:
    """None if no array worked in that time."""
    return rose_from(direction_totals(store, settings, start, end), settings) if settings.direction else None


def rose_from(totals: DirectionTotals, settings: Settings) -> Rose | None:
    sectors_db, petals_db = totals.sectors_db(), totals.rose_db()
    if not settings.direction or sectors_db is None or petals_db is None:
        return None
    arcs = settings.direction.arcs
    top_db = 5 * math.ceil(max(*petals_db, *sectors_db.values(), 0) / 5)
    shapes = [Shape("sector", _wedge(arc.from_deg, arc.width_deg, 1.06), name) for name, arc in arcs.items()]
    labels = [_label("point", 90 * quarter, 1.13, point) for quarter, point in enumerate("NESW")]
    for ring in range(1, _RINGS + 1):
        level_db = top_db - _RING_DB * (_RINGS - ring)
        shapes.append(Shape("ring", _wedge(0, 360, ring / _RINGS), f"{level_db} dB"))
        labels.append(_label("scale", 0, ring / _RINGS - 0.08, f"{level_db} dB"))
    width_deg = 360 / PETALS
    for petal, petal_db in enumerate(petals_db):
        if (reach := 1 + (petal_db - top_db) / (_RINGS * _RING_DB)) > 0:
            title = f"{petal * width_deg:g}°: {decibels(petal_db)} dB"
            shapes.append(Shape("petal", _wedge((petal - 0.5) * width_deg, width_deg, reach), title))
    for name, arc in arcs.items():
        short = name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
        labels.append(_label("name", arc.middle_deg, 1.26, short))
    bearings = {name: f"{arc.from_deg:g}° to {arc.to_deg:g}°" for name, arc in arcs.items()}
    rows = [(name, bearings.get(name, ""), rounded(level_db)) for name, level_db in sectors_db.items()]
    return Rose(_VIEW, shapes, labels, rows)


def direction_totals(store: Store, settings: Settings, start: float, end: float) -> DirectionTotals:
    """From stored intervals where they fit, which is quick and outlasts the seconds; else from seconds."""
    totals, done_to = DirectionTotals(), start
    longest_s = min(HOUR_S, (end - start) / _FEWEST_INTERVALS)
    length_s = max((int(each) for each in settings.intervals if each <= longest_s), default=HOUR_S)

    def add_seconds(until: float) -> None:
        for record in store.records(done_to, until, detail=False):
            totals.add(record)

    for interval in store.messages("interval", start, end, f"interval/{length_s}"):
        if instant(interval["start"]) >= done_to and interval["LAeq"] is not None:
            add_seconds(instant(interval["start"]))
            measured_s, rose_db = interval["seconds"] * interval["coverage"], interval.get("rose") or []
            totals.add_levels(measured_s, interval["LAeq"], interval.get("sectors"), dict(enumerate(rose_db)))
            done_to = instant(interval["end"])
    add_seconds(end)
    return totals


def _point(bearing_deg: float, reach: float) -> tuple[float, float]:
    east, north, _ = (towards(bearing_deg) * reach * _RADIUS).tolist()
    return round(east, 1) + 0.0, round(-north, 1) + 0.0


def _wedge(from_deg: float, width_deg: float, reach: float) -> str:
    """In two halves, since one arc cannot close a circle."""
    first, middle, last = (
        "{} {}".format(*_point(from_deg + width_deg * part, reach)) for part in (0, 0.5, 1)
    )
    arc = f"A{reach * _RADIUS:.1f} {reach * _RADIUS:.1f} 0 0 1"
    return f"{'M' if width_deg == 360 else 'M0 0L'}{first}{arc} {middle}{arc} {last}Z"


def _label(style: str, bearing_deg: float, reach: float, text: str) -> Label:
    x, y = _point(bearing_deg, reach)
    anchor = "middle" if style != "name" or abs(x) < 30 else "start" if x > 0 else "end"
    return Label(style, x, round(y + 4, 1), anchor, text)
