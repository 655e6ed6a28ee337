"""The JSON messages, the same on MQTT, in the store and from `--json`."""

import hashlib
import math
import secrets
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any, Generic, Literal, Self

from typing_extensions import TypeVar

from daemon.common.json_text import Json
from daemon.common.localtime import instant, rfc3339
from daemon.compliance.verdict import OUTSIDE_HOURS, Outcome, Verdict, severity
from daemon.events.event import EVENT_LEVELS, Event, Part
from daemon.measuring.record import LN_FROM_LEQ, OCTAVE_KEYS, THIRD_OCTAVE_KEYS, Record
from daemon.pipeline.bodies import (
    AlertBody,
    Body,
    EventBody,
    SecondBody,
    VerdictBody,
    VerdictFields,
    level_in,
)
from daemon.site.model import Station
from dsp.frame import LEVEL_NAMES, Floats

SCHEMA = 1


BodyT = TypeVar("BodyT", bound=Body, default=Body, covariant=True)


@dataclass(frozen=True, slots=True)
class Message(Generic[BodyT]):
    topic: str  # under <prefix>/<station>/
    start: float
    end: float
    body: BodyT
    fingerprint: bytes = b""  # of an event; stored beside it, and never sent

    @property
    def type(self) -> str:
        return self.body["type"]


def rounded(value: float | None) -> float | None:
    return round(value, 2) + 0.0 if value is not None and math.isfinite(value) else None


def named_levels(names: Iterable[str], levels_db: Mapping[str, float]) -> Json:
    return {name: rounded(levels_db.get(name)) for name in names}


def band_levels(keys: Sequence[str], levels_db: Floats | None) -> Json:
    if levels_db is None:
        return dict.fromkeys(keys)
    levels = zip(keys, levels_db.round(2).tolist(), strict=True)
    return {key: level_db if math.isfinite(level_db) else None for key, level_db in levels}


def sector_levels(sectors_db: Mapping[str, float] | None) -> Json | None:
    return None if sectors_db is None else named_levels(sectors_db, sectors_db)


def plain(value: Any) -> Any:
    """`working` as strict JSON. Ratios such as n/T need a third decimal, so it keeps that."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return round(float(value), 3) + 0.0 if math.isfinite(value) else None
    return value


def verdict_topic(standard: str, metric: str) -> str:
    return f"verdict/{standard}/{metric}"


def outcome_of(verdict: VerdictFields) -> Outcome:
    return "suspected" if verdict.get("certainty") == "suspected" else verdict["status"]


def status_word(verdict: VerdictFields) -> str:
    """What people are shown in place of `status`."""
    return "not in force" if verdict["reasons"] == [OUTSIDE_HOURS] else outcome_of(verdict)


def severity_of(verdict: VerdictFields) -> tuple[int, float]:
    return severity(outcome_of(verdict), verdict["reasons"], verdict["value"], verdict["limit"])


def worst_of(verdicts: Iterable[VerdictBody]) -> list[VerdictBody]:
    """The worst verdict of each rule; of equals, the last."""
    worst: dict[tuple[str, str], VerdictBody] = {}
    for verdict in verdicts:
        rule = verdict["standard"], verdict["metric"]
        if rule not in worst or severity_of(verdict) >= severity_of(worst[rule]):
            worst[rule] = verdict
    return list(worst.values())


def event_from(body: EventBody) -> Event:
    """As much of a stored event as rules need."""
    return Event(
        instant(body["start"]),
        instant(body["end"]),
        instant(body["max_at"]),
        {name: level_db for name in EVENT_LEVELS if (level_db := level_in(body, name)) is not None},
        _or_infinite(body["background_db"]),
        _or_infinite(body["rise_db"]),
        _or_infinite(body["fall_db"]),
        body["source"],
        body["impulsive"],
        features=body["features"],
        flags=frozenset(body["flags"]),
        reviewed=body["source_basis"] == "reviewed",
        id=body["id"],
        sounds_like=body.get("sounds_like"),
        confidence=body.get("confidence"),
        label=body.get("label"),
        parts=_parts_from(body),
        course_db=tuple(body.get("course_db", ())),
        own_peak_db=(peak_db[0], peak_db[1]) if (peak_db := body.get("own_peak_db")) else None,
        bearing_deg=body.get("bearing_deg"),
        sector=body.get("sector"),
        possible_sectors=None if (names := body.get("possible_sectors")) is None else frozenset(names),
    )


def _or_infinite(level_db: float | None) -> float:
    """JSON has null for it. A sound in the very first second may have no background yet: any is possible."""
    return math.inf if level_db is None else level_db


def _parts_from(body: EventBody) -> tuple[Part, ...]:
    return tuple(
        Part._make([*(instant(body["start"]) + after_s for after_s in row[:3]), *row[3:]])
        for row in body.get("parts", ())
    )


def _details(event: Event) -> Json:
    """The fields that only some events have. Parts are bare rows, since a minute may hold hundreds."""
    parts = [[*(rounded(time - event.start) for time in part[:3]), *part[3:]] for part in event.parts]
    details = {"parts": parts, "course_db": event.course_db, "own_peak_db": event.own_peak_db}
    return {name: list(values) for name, values in details.items() if values}


class Messages:
    """Builds one station's messages.

    `run` goes into every id, so that ids stay unique even if a faulty clock repeats a time.
    """

    def __init__(self, station: str, zone: tzinfo, run: str = "") -> None:
        self.station = station
        self.zone = zone
        self._run = run
        self._count = 0

    @classmethod
    def unique(cls, station: Station) -> Self:
        return cls(station.id, station.timezone, secrets.token_hex(8))

    def new_id(self, start: float) -> str:
        """It begins with the time, so that the index of ids grows at one end and spares the card."""
        self._count += 1
        seed = f"{self.station} {self._run} {self._count} {start}"
        return f"{int(start) % 2**32:08x}{hashlib.blake2b(seed.encode(), digest_size=8).hexdigest()}"

    def build(
        self, kind: str, start: float, end: float, fields: Json, topic: str | None = None
    ) -> Message[Any]:
        body: Any = {
            "schema": SCHEMA,
            "type": kind,
            "id": self.new_id(start),
            "station": self.station,
            "start": rfc3339(start, self.zone),
            "end": rfc3339(end, self.zone),
        }
        return Message(topic or kind, start, end, body | fields)

    def second(self, record: Record) -> Message[SecondBody]:
        trace: list[float | None] = [*record.laf_db] if LN_FROM_LEQ not in record.flags else []
        fields = {name: record.levels_db.get(name) for name in LEVEL_NAMES} | {
            "LAF": (trace + [None] * 10)[:10],
            "third_octave": band_levels(THIRD_OCTAVE_KEYS, record.third_octave_db),
            "octave": band_levels(OCTAVE_KEYS, record.octave_db),
            "flags": sorted(record.flags),
            "bearing_deg": record.bearing_deg,
            "sectors": sector_levels(record.sectors_db),
        }
        return self.build("second", record.start, record.end, fields)

    def event(self, event: Event) -> Message[EventBody]:
        fields = named_levels(EVENT_LEVELS, event.levels_db) | {
            "max_at": rfc3339(event.max_at, self.zone),
            "background_db": rounded(event.background_db),
            "rise_db": rounded(event.rise_db),
            "fall_db": rounded(event.fall_db),
            "third_octave": band_levels(THIRD_OCTAVE_KEYS, event.third_octave_db),
            "source": event.source,
            "source_basis": "reviewed" if event.reviewed else "automatic",
            "sounds_like": event.sounds_like,
            "confidence": event.confidence,
            "impulsive": bool(event.impulsive),
            "features": plain(event.features),
            "flags": sorted(event.flags),
            "bearing_deg": event.bearing_deg,
            "sector": event.sector,
            "possible_sectors": None if event.possible_sectors is None else sorted(event.possible_sectors),
        }
        message = self.build("event", event.start, event.end, fields | _details(event))
        return replace(message, fingerprint=event.fingerprint)

    def verdict(self, verdict: Verdict) -> Message[VerdictBody]:
        topic = verdict_topic(verdict.standard, verdict.metric)
        return self.build("verdict", verdict.start, verdict.end, verdict_fields(verdict), topic)

    def alert(self, state: Literal["raised", "cleared"], text: str, verdict: Verdict) -> Message[AlertBody]:
        return self.build(
            "alert", verdict.start, verdict.end, {"state": state, "text": text} | verdict_fields(verdict)
        )


def verdict_fields(verdict: Verdict) -> Json:
    return {
        "standard": verdict.standard,
        "metric": verdict.metric,
        "status": verdict.status,
        "certainty": verdict.certainty,
        "value": rounded(verdict.value),
        "limit": rounded(verdict.limit),
        "citation": verdict.citation,
        "reasons": list(verdict.reasons),
        "caveats": list(verdict.caveats),
        "working": plain(verdict.working),
    }
