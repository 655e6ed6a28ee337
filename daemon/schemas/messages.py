"""A schema for each type of message.

They are strict about types and required keys, and open to what a later version may add:
new fields, and new words in `flags`, `reasons`, `caveats` and `source`.
"""

from collections.abc import Iterable, Mapping
from typing import Any, get_args

from daemon.compliance.verdict import Certainty
from daemon.events.event import EVENT_LEVELS
from daemon.events.kinds import KINDS, LABELS, SOURCES
from daemon.measuring.record import FLAGS, OCTAVE_KEYS, PETALS, THIRD_OCTAVE_KEYS
from daemon.measuring.totals import INTERVAL_LEVELS, PERCENTS
from daemon.pipeline.messages import SCHEMA
from daemon.pipeline.periods import DAY_LEVELS
from dsp.frame import LEVEL_NAMES

Schema = dict[str, Any]
Fields = Mapping[str, Schema]

_DATE = r"\d{4}-\d\d-\d\d"
_LEVELS = {
    "LAeq": "A-weighted energy average",
    "LCeq": "C-weighted energy average",
    "LZeq": "Unweighted energy average",
    "LAFmax": "A-weighted FAST maximum",
    "LAFmin": "A-weighted FAST minimum",
    "LASmax": "A-weighted SLOW maximum",
    "LCFmax": "C-weighted FAST maximum",
    "LCSmax": "C-weighted SLOW maximum",
    "LCpeak": "C-weighted peak",
    "LZpeak": "Unweighted peak",
    "LAE": "A-weighted sound exposure level",
    "Ldn": "Day-night level: 10 dB added from 22:00 to 07:00",
    "Lday": "LAeq from 07:00 to 22:00",
    "Lnight": "LAeq from 22:00 to 07:00",
    "Lden": "Day-evening-night level, by the site file's hours",
    "CNEL": "Community noise equivalent level",
    **{
        f"L{percent}": f"A-weighted FAST level equalled or exceeded {percent} % of the time"
        for percent in PERCENTS
    },
}


def _field(kind: str, description: str, **more: Any) -> Schema:
    """A `kind` that ends in ? may be null."""
    kinds = [kind[:-1], "null"] if kind.endswith("?") else kind
    return {"type": kinds, "description": description, **more}


def _record(required: Fields, optional: Fields | None = None) -> Schema:
    return {"type": "object", "required": [*required], "properties": {**required, **(optional or {})}}


def _one_of(description: str, *words: str) -> Schema:
    return {"enum": [*words], "description": description}


def _texts(description: str, *examples: str) -> Schema:
    return _field(
        "array", description, items={"type": "string"} | ({"examples": [*examples]} if examples else {})
    )


def _time(description: str, kind: str = "string") -> Schema:
    pattern = rf"^{_DATE}T\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$"
    return _field(kind, description, format="date-time", pattern=pattern)


def _levels(names: Iterable[str]) -> Fields:
    return {name: _field("number?", f"{_LEVELS[name]}, dB.") for name in names}


def _bands(keys: Iterable[str], width: str) -> Schema:
    return {
        "description": f"Unweighted Leq of each {width} band, dB, by nominal frequency in Hz.",
        **_record({key: {"type": ["number", "null"]} for key in keys}),
    }


def _message(kind: str, description: str, required: Fields, optional: Fields | None = None) -> Schema:
    header: Fields = {
        "schema": {"const": SCHEMA},
        "type": {"const": kind},
        "id": _field("string", "Unique, and unchanged when the message is sent again.", minLength=1),
        "station": _field("string", "The site file's station.id."),
        "start": _time("RFC 3339, with the station's offset."),
        "end": _time("RFC 3339, with the station's offset."),
    }
    notes = "Levels are dB re 20 uPa. What was not measured is null."
    return {
        "title": f"noisepost {kind} message",
        "description": f"{description} {notes}",
        **_record({**header, **required}, optional),
    }


_FLAGS = {"flags": _texts("What qualifies the levels.", *FLAGS)}
_THIRDS = {"third_octave": _bands(THIRD_OCTAVE_KEYS, "one-third-octave")}
_SPECTRUM = {**_THIRDS, "octave": _bands(OCTAVE_KEYS, "octave")}
_COVERAGE = {"coverage": _field("number", "The share of the time that was measured.", minimum=0, maximum=1)}
_REVISION = {"revision": _field("integer", "Of two revisions of one thing, the higher stands. Only on MQTT.")}
_REVISES = {
    "revises": _field("string", "After a review: the id of the message that this one replaces."),
    **_REVISION,
}
_BEARING = {
    "bearing_deg": _field(
        "number?",
        "Where the strongest sound came from, clockwise from north.",
        minimum=0,
        exclusiveMaximum=360,
    )
}
_SECTORS = {
    "sectors": _field(
        "object?",
        "The LAeq of each sector by name, and of unlocated; null for no sound. Null without a working array.",
        additionalProperties={"type": ["number", "null"]},
    )
}
_ROSE = {
    **_SECTORS,
    "rose": _field(
        "array?",
        f"The LAeq from each {360 // PETALS} degrees, clockwise; the first is centred on north.",
        items={"type": ["number", "null"]},
        minItems=PETALS,
        maxItems=PETALS,
    ),
}
_PLACE = {
    **_BEARING,
    "sector": _field("string?", "The sector that the sound of LAFmax surely came from."),
    "possible_sectors": _texts("")
    | _field("array?", "Those that it may have come from; null if not placed."),
}

_SECOND = {
    **_levels(LEVEL_NAMES),
    "LAF": _field(
        "array",
        "The A-weighted FAST level at the end of each 100 ms.",
        items={"type": ["number", "null"]},
        minItems=10,
        maxItems=10,
    ),
    **_SPECTRUM,
    **_FLAGS,
}
_INTERVAL = {
    **_levels(INTERVAL_LEVELS),
    **_SPECTRUM,
    "seconds": _field("number", "From start to end.", exclusiveMinimum=0),
    **_COVERAGE,
    **_FLAGS,
}
_DAY = {
    "date": _field("string", "The local date.", format="date", pattern=f"^{_DATE}$"),
    **_levels(DAY_LEVELS),
    **_COVERAGE,
    **_FLAGS,
}
_EVENT = {
    **_levels(EVENT_LEVELS),
    "max_at": _time("When LAFmax was reached."),
    "background_db": _field("number?", "The tracked A-weighted background."),
    "rise_db": _field("number?", "LAFmax above the FAST level where the rise began."),
    "fall_db": _field("number?", "LAFmax above the FAST level that it fell back to."),
    **_THIRDS,
    "source": _field("string", "What made the sound.", examples=[*SOURCES]),
    "source_basis": _one_of("Who named the source.", "automatic", "reviewed"),
    "impulsive": _field("boolean", "Whether the sound lasted under 1 s."),
    "features": _field(
        "object",
        "Measures of its envelope, spectrum and tones.",
        additionalProperties={"type": ["number", "null"]},
    ),
    **_FLAGS,
}
_EVENT_DETAILS = {
    "sounds_like": _field("string?", "The kind of sound, whoever made it.", examples=[*KINDS]),
    "confidence": _field("number?", "The chance that sounds_like is right.", minimum=0, maximum=1),
    "parts": _field(
        "array",
        "Each sound of a merged event: its start, end and max_at in seconds after start, LAFmax and rise_db.",
        items={"type": "array", "items": {"type": "number"}, "minItems": 5},
    ),
    "course_db": _field(
        "array",
        "From 10 s long: its LAFmax in each clock second from that of start; null if another event took it.",
        items={"type": ["number", "null"]},
    ),
    "own_peak_db": _field(
        "array",
        "If impulsive: the least and the most LZpeak of the sound alone. Absent if both are LZpeak.",
        items={"type": "number"},
        minItems=2,
        maxItems=2,
    ),
}
_FINDING = {
    "standard": _field("string", "The entry's name, or else its use; station for the station's own faults."),
    "metric": _field("string", "The quantity that is judged."),
    "status": _one_of("The result.", "within", "exceeded", "inconclusive"),
    "value": _field("number?", "What is held against the limit, after corrections."),
    "limit": _field("number?", "The limit in force."),
    "citation": _field("string", "Where the limit comes from."),
    "reasons": _texts("Why it is inconclusive.", "coverage", "wind", "rain", "overload", "too_few_events"),
    "caveats": _texts("What qualifies it.", "weather_unchecked", "unrated_meter", "automatic_source"),
    "working": _field("object", "Each number and correction that led to value; the keys vary by standard."),
}
_CERTAINTY = {
    "certainty": _one_of(
        "What it rests on: total sound, a person's labels, direction, automatic labels alone, or automatic "
        "labels that the site file trusts. Absent from what the first release stored.",
        *get_args(Certainty),
    )
}
_VERDICT = _message(
    "verdict",
    "What one rule concludes.",
    _FINDING,
    {
        **_CERTAINTY,
        **_REVISION,
        "revised": _field("boolean", "True if it was worked out again after a review."),
    },
)
_ALERT = {
    "state": _one_of(
        "Each is sent once. A suspected alert is raised again when it is proven.", "raised", "cleared"
    ),
    "text": _field("string", "One line, for a person."),
    **_FINDING,
}
_SUMMARY = {
    **_levels(DAY_LEVELS),
    **_INTERVAL,
    "events": _field(
        "object?", "How many of each source; null for a log.", additionalProperties={"type": "integer"}
    ),
    "verdicts": _field("array", "The worst verdict of each rule.", items=_VERDICT),
    "warnings": _texts("What was wrong with the input."),
}
_PROBLEM = {"problem": _field("string?", "What is wrong, for a person.")}
_HEALTH = {
    "version": _field("string", "Of noisepost."),
    "uptime_s": _field("integer", "Since the daemon started."),
    "input": _record(
        {
            "state": _field(
                "string",
                "Only ok and doubtful give levels.",
                examples=["ok", "starting", "calibrating", "no_signal", "missing", "doubtful"],
            ),
            "device": _field("string?", "The input that is open."),
            "sample_rate": _field("integer", "Hz."),
            **_PROBLEM,
        }
    ),
    "gaps": _record(
        {
            "count": _field(
                "integer", "Breaks in measuring since the daemon started, with the stop before that."
            ),
            "seconds": _field("number", "Their total length."),
        }
    ),
    "clock": _record(
        {
            "synchronised": _field(
                "boolean?", "Whether NTP or GPS corrects it; null if the system does not say."
            ),
            "ahead_of_system_s": _field(
                "number", "How far the station's time is held ahead of a clock set back."
            ),
        }
    ),
    "calibration": _record(
        {
            "basis": _field(
                "string",
                "Where the sensitivity comes from.",
                examples=["calibrator", "stated", "datasheet", "estimate"],
            ),
            "full_scale_db": _field("number", "level = full_scale_db + 20 log10(rms)."),
            "at": _time("The last field calibration.", "string?"),
            "age_days": _field("number?", "Since then."),
            "due": _time("When the field or the laboratory calibration runs out.", "string?"),
            "overdue": _field("boolean", "Whether that has passed."),
        }
    ),
    "broker": _record({"connected": _field("boolean", "Whether it is now."), **_PROBLEM})
    | _field("object?", "Null without an mqtt section."),
    "outbox_depth": _field("integer", "Messages that the broker has not yet acknowledged."),
    "weather": _record({"fresh": _field("boolean", "Whether a recent report is in use."), **_PROBLEM})
    | _field("object?", "Null without a weather feed."),
    "disk": _record(
        {
            "free_bytes": _field("integer?", "On the store's file system."),
            "stored_bytes": _field("integer", "The database and clips."),
            "quota_bytes": _field("integer", "The site file's storage.quota."),
            **_PROBLEM,
        }
    ),
    "cpu_percent": _field("number?", "The main process's share of one core."),
    "temperature_c": _field("number?", "Of the processor."),
    "alerts": _field(
        "array",
        "Those that stand raised.",
        items=_record(
            {key: _ALERT[key] for key in ("standard", "metric", "text")}
            | {"since": _time("When it was raised.")},
            _CERTAINTY,
        ),
    ),
}

_SEAL_STEP = {
    "table": _field("string", "Of the store."),
    "hour": _field("integer", "Its beginning, in Unix time."),
    "rows_before": _field("integer", "How many rows that hour had before the station wrote to it."),
    "digest_before": _field("string", "Their SHA-256; empty for no rows."),
    "rows": _field("integer", "How many it has now."),
    "digest": _field("string", "Their SHA-256; empty for no rows."),
}
_SEALED_CHANGE = {
    "number": _field("integer", "Of its row in the table changes."),
    "kind": _field("string", "What was done.", examples=["review", "retention", "clips_deleted", "salvage"]),
    **{name: _field("integer", "Unix time.") for name in ("made_s", "start_s", "end_s")},
    "detail": _field("string", "A JSON object, as text."),
}
_SEAL = {
    "number": _field("integer", "Its place in the chain.", minimum=1),
    "previous": _field("string", "The hash of the seal before it; empty in the first."),
    "steps": _field(
        "array",
        "Each hour of each table that was written to.",
        items=_record(_SEAL_STEP, {"damaged": _field("integer", "1 if damage is why it is sealed anew.")}),
    ),
    "changes": _field("array", "What was done to stored history.", items=_record(_SEALED_CHANGE)),
    "key": _field("string", "The station's Ed25519 public key, in hexadecimal."),
    "hash": _field("string", "The SHA-256 of all fields but this and signature; see docs/evidence.md."),
    "signature": _field("string", "Of the same bytes."),
}
_SEAL_NOTES = {
    "sealed_from": _field("integer", "In the first seal: the Unix time up to which data was already stored."),
    "broken": _field("string", "Why the station could not take up its chain."),
}

MESSAGES = {
    "second": _message("second", "The levels of one second.", _SECOND, _BEARING | _SECTORS),
    "interval": _message(
        "interval", "The levels of one interval of the local clock.", _INTERVAL, _REVISES | _ROSE
    ),
    "day": _message("day", "The levels from one local midnight to the next.", _DAY, _REVISES),
    "event": _message(
        "event",
        "A sound that rose above the background.",
        _EVENT,
        {
            **_REVISES,
            **_PLACE,
            **_EVENT_DETAILS,
            "label": _field("string", "After a review: what the person called it.", examples=[*LABELS]),
            "automatic_source": _field("string", "After a review: the label that it had."),
            "reviewer": _field("string", "Only in an export: who gave the label."),
            "review_reason": _field("string", "Only in an export: the reason that they gave."),
        },
    ),
    "verdict": _VERDICT,
    "alert": _message(
        "alert",
        "A rule became exceeded or suspected, or stopped being so; or a fault began or ended.",
        _ALERT,
        {**_CERTAINTY, **_REVISES},
    ),
    "health": _message("health", "The state of the station.", _HEALTH),
    "seal": _message("seal", "A signed link in the chain of hashes over what is stored.", _SEAL, _SEAL_NOTES),
    "summary": _message("summary", "The whole input of `noisepost analyze`.", _SUMMARY, _ROSE),
}
