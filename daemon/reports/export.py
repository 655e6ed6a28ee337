"""What a station has stored, as CSV or JSON Lines."""

import csv
import math
import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import tzinfo
from functools import partial
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from daemon.common.errors import InputError, StationError
from daemon.common.json_text import to_json
from daemon.common.localtime import clock_span, instant, rfc3339
from daemon.events.event import EVENT_LEVELS
from daemon.measuring.record import OCTAVE_KEYS, THIRD_OCTAVE_KEYS, Record
from daemon.measuring.totals import INTERVAL_LEVELS
from daemon.pipeline.bodies import (
    Body,
    EventBody,
    as_json,
)
from daemon.pipeline.messages import Messages, sector_levels
from daemon.pipeline.periods import DAY_LEVELS, Intervals
from daemon.site.model import Station
from daemon.storage import seconds
from daemon.storage.directions import with_directions
from daemon.storage.store import Store
from daemon.yaml_files.units import format_duration
from dsp.frame import LEVEL_NAMES

_THIRDS = tuple(f"third_octave_{key}" for key in THIRD_OCTAVE_KEYS)
_BANDS = (*_THIRDS, *(f"octave_{key}" for key in OCTAVE_KEYS))
_SAMPLES = tuple(f"LAF_sample_{count}" for count in range(1, 11))
_FINDING = ("standard", "metric", "status", "value", "limit", "citation", "reasons", "caveats", "working")
_EVENT = ("max_at", "source", "source_basis", "automatic_source", "impulsive", *EVENT_LEVELS)
_PLACE = ("bearing_deg", "sector", "possible_sectors")

# What follows station, start and end. Spreadsheets refer to columns by place, so new ones go at the end.
COLUMNS = {
    "second": ("flags", *LEVEL_NAMES, *_BANDS, *_SAMPLES, "bearing_deg", "sectors"),
    "interval": ("seconds", "coverage", "flags", *INTERVAL_LEVELS, *_BANDS, "sectors"),
    "day": ("date", "coverage", "flags", *DAY_LEVELS),
    "event": (
        "id",
        "flags",
        *_EVENT,
        "background_db",
        "rise_db",
        "fall_db",
        *_THIRDS,
        "features",
        *_PLACE,
        "sounds_like",
        "confidence",
        "label",
        "reviewer",
        "review_reason",
    ),
    "verdict": (*_FINDING, "certainty"),
    "alert": ("state", "text", *_FINDING, "certainty"),
}

_QUERY_SPAN_S = 6 * 3600
# A spreadsheet that splits at semicolons starts a new cell after one, whatever the quotes say.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[ "]*[-=+@]|^[\t\r\n])""")


def stored_messages(
    store: Store, kind: str, start: float, end: float, topic: str | None = None
) -> Iterator[Body]:
    """A few hours at a time, so that a slow reader does not keep the station's journal from being emptied."""
    read: Callable[[float, float], Iterator[Body]]
    read = partial(_events, store) if kind == "event" else partial(store.messages, kind, topic=topic)
    while start < end and (first := next(read(start, end), None)):
        until = min(end, max(start, instant(first["end"])) + _QUERY_SPAN_S)
        batch: list[Body] = list(read(start, until))
        yield from batch
        start = until


def _events(store: Store, start: float, end: float) -> Iterator[EventBody]:
    """With who labelled each, and why. Messages and the page do not tell that."""
    query = (
        "SELECT event_id, author, reason FROM reviews WHERE end_s > ? AND end_s <= ? "
        "AND withdrawn_s IS NULL ORDER BY number"
    )
    reviews = {event_id: rest for event_id, *rest in store.connection.execute(query, (start - 1, end + 1))}
    for event in store.events(start, end):
        if event["id"] in reviews:
            event["reviewer"], event["review_reason"] = reviews[event["id"]]
        yield event


def interval_messages(
    store: Store, station: Station, lengths_s: Iterable[int], start: float, end: float
) -> Iterator[Body]:
    """The shortest of the lengths that was stored. If none was, the shortest, worked out from the seconds."""
    lengths_s = sorted(lengths_s)
    for topic in (f"interval/{length_s}" for length_s in lengths_s):
        if next(store.messages("interval", start, end, topic), None):
            return stored_messages(store, "interval", start, end, topic)
    return _worked_out(store, station, lengths_s[0], start, end) if lengths_s else iter(())


def _worked_out(store: Store, station: Station, length_s: int, start: float, end: float) -> Iterator[Body]:
    series = Intervals(length_s, Messages(station.id, station.timezone, f"interval/{length_s}"))
    first = clock_span(start, length_s, station.timezone)[0] if math.isfinite(start) else start
    for record in store.records(first, end):
        if record.duration_s > length_s:
            raise InputError(
                f"--interval: {format_duration(length_s)} is shorter than the stored log's rows of "
                f"{format_duration(record.duration_s)}"
            )
        yield from (message.body for message in series.add(record) if message.end <= end)
    yield from (message.body for message in series.close(end))


def second_messages(store: Store, station: Station, start: float, end: float) -> Iterator[Body]:
    for record in store.records(start, end):
        # A builder of its own makes the id depend on the time alone, so every export gives the same.
        body = Messages(station.id, station.timezone, "second").second(record).body
        # Samples flagged ln_from_leq are kept too: without them, Ln would not read back the same.
        body["LAF"] = [*record.laf_db, *[None] * (len(_SAMPLES) - len(record.laf_db))]
        yield body


def write_json_lines(bodies: Iterable[Body], output: TextIO) -> int:
    count = 0
    for body in bodies:
        output.write(to_json(body) + "\n")
        count += 1
    return count


def write_csv(kind: str, bodies: Iterable[Body], output: TextIO) -> int:
    names = ("station", "start", "end", *COLUMNS[kind])
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(names)
    count = 0
    for body in bodies:
        fields = as_json(body)
        bands = {
            f"{bank}_{key}": level_db
            for bank in ("third_octave", "octave")
            for key, level_db in fields.get(bank, {}).items()
        }
        writer.writerow(map(_cell, map((fields | bands).get, names)))
        count += 1
    return count


def write_seconds_csv(store: Store, station: Station, start: float, end: float, output: TextIO) -> int:
    """Straight from the packed rows: a month has 166 million levels, too many to format one by one."""
    write_csv("second", (), output)
    spelt = np.array(["", *(f"{hundredths / 100:.2f}" for hundredths in range(-32767, 32768))], object)
    name, count = _cell(station.id), 0
    for rows in store.second_rows(start, end):
        places = np.nan_to_num(np.rint(seconds.unpack_table(rows) * 100) + 32768).astype(int)
        output.write(
            "".join(
                f"{name},{_when_and_flags(row, station.timezone)},{','.join(levels)},{_directions(row)}\n"
                for row, levels in zip(rows, spelt[places].tolist(), strict=True)
            )
        )
        count += len(rows)
    return count


def _when_and_flags(row: seconds.Row, zone: tzinfo) -> str:
    start, bits, duration_s = row[:3]
    flags = " ".join(sorted(seconds.flag_names(bits)))
    return f"{rfc3339(start, zone)},{rfc3339(start + (duration_s or 1), zone)},{flags}"


def _directions(row: seconds.Row) -> str:
    if row[4] is None:
        return ","
    record = with_directions(Record(row[0], 1), row[4])
    sectors = to_json(sector_levels(record.sectors_db)).replace('"', '""')
    return f'{"" if record.bearing_deg is None else record.bearing_deg},"{sectors}"'


def _cell(value: Any) -> Any:
    """Numbers stay numbers. Text that a spreadsheet would run as a formula gets an apostrophe first."""
    if isinstance(value, bool | dict):
        value = to_json(value)
    elif isinstance(value, list):
        value = " ".join(value)
    return _FORMULA.sub(r"\1'", value).replace("\r", " ") if isinstance(value, str) else value


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """A file that takes the place of `path` only once it is whole."""
    if path.exists() and not path.is_file():  # a pipe or a device
        with path.open("w", encoding="utf-8", newline="") as output:
            yield output
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        with draft.open("x", encoding="utf-8", newline="") as output:
            if target.exists():
                shutil.copymode(target, draft)
            yield output
            output.flush()
            os.fsync(output.fileno())
        draft.replace(target)
    except OSError as error:
        raise StationError(f"{path}: was not written: {error.strerror}") from error
    finally:
        if draft.exists():
            draft.unlink()
