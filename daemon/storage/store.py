"""Reading what a station has stored. Reviews are applied on the way out; the rows stay as they were."""

import json
import math
import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

from daemon.calibration.calibration import Calibration
from daemon.common.errors import InputError, StationError
from daemon.common.localtime import instant
from daemon.compliance.conditions import Observation
from daemon.compliance.heard import LabelledSpan
from daemon.events.kinds import kind_of, source_of
from daemon.events.learning import Example
from daemon.measuring.record import EXCLUDED, Origin, Record
from daemon.pipeline.bodies import (
    AlertBody,
    Body,
    DayBody,
    EventBody,
    IntervalBody,
    VerdictBody,
)
from daemon.pipeline.messages import Message
from daemon.storage import seconds
from daemon.storage.outbox_rows import unpacked
from daemon.storage.rejudgings import Offsets
from daemon.storage.schema import FILE_NAME, MESSAGE_TABLES, REPLACED, connect
from daemon.storage.settings_times import settings_times
from daemon.storage.soundness import is_message, read_message

if TYPE_CHECKING:
    from daemon.storage.sealing.sealer import Sealer

CLIPS = "clips"  # the folder, beside the database, of <event id>.flac
PRUNED_TO = "pruned_to"  # the state that says before when seconds may have been deleted
_LONGEST_RECORD_S = 3600
# Conditions on a verdict's row. GLOB leaps to a rare first letter, where `instr` looks at every byte.
IS_EXCEEDED = """(body GLOB '*xceeded"*' AND instr(body, '"status":"exceeded"'))"""
IS_SUSPECTED = """(body GLOB '*y":"suspected"*' AND instr(body, '"certainty":"suspected"'))"""


@dataclass(frozen=True, slots=True)
class Review:
    """With a `source`, a label on an event or else on start..end. Without one, an exclusion of start..end."""

    number: int
    made: float
    author: str
    reason: str
    start: float
    end: float
    event_id: str | None
    source: str | None
    withdrawn: float | None
    exclusion: int  # what people call it by, if it is one. In format 1 that was its `number`


@dataclass(frozen=True, slots=True)
class SettingsInForce:
    since: float
    version: str  # of noisepost
    full_scale_db: float | None
    texts: dict[str, str]  # for site_from_texts


class Store:
    def __init__(self, directory: Path, *, writable: bool = False) -> None:
        self.directory = directory
        self.path = directory / FILE_NAME
        self.connection = connect(self.path, writable=writable)

    @cached_property
    def sealer(self) -> "Sealer":
        from daemon.storage.sealing.sealer import Sealer  # readers are spared the library that signs

        return Sealer(self.connection, self.directory)

    def close(self) -> None:
        self.connection.close()

    @contextmanager
    def transaction(self, *, sealed: bool = True) -> Iterator[sqlite3.Connection]:
        """History that is written outside one, or without `sealed`, counts as tampered with."""
        watching = self.sealer.watching() if sealed else nullcontext()
        self.connection.execute("BEGIN IMMEDIATE")
        with self.connection, watching:
            yield self.connection
        if sealed:
            self.sealer.committed()

    def span(self) -> tuple[int, float] | None:
        """From the first stored second to the end of the last."""
        last = self.end_before(math.inf)
        return None if last is None else (self.one("SELECT min(start_s) FROM seconds"), last)

    def end_before(self, at: float) -> float | None:
        """The end of the last stored second that began before then."""
        query = "SELECT start_s + ifnull(duration_s, 1) FROM seconds WHERE start_s < ? ORDER BY start_s DESC"
        end: float | None = self.one(f"{query} LIMIT 1", at)
        return end

    def second_rows(
        self, start: float, end: float, chunk: int = 600, *, corrected: bool = True
    ) -> Iterator[list[seconds.Row]]:
        """Packed seconds that begin in start..end, in order, with the flag `excluded` where it applies.

        Unless they are not to be `corrected`, their levels have the offset that `rejudge` gave them.
        Each chunk is its own query, so a slow reader does not keep the journal from being emptied.
        """
        offsets = self.offsets(start, end)
        exclusions, bit = self.exclusions(start, end), seconds.flag_bits(frozenset({EXCLUDED}))
        query = f"SELECT {seconds.FIELDS} FROM seconds WHERE start_s >= ? AND start_s < ? ORDER BY 1 LIMIT ?"
        while rows := self.connection.execute(query, (start, end, chunk)).fetchall():
            start = rows[-1][0] + 1
            for review in exclusions:
                if review.start < start + _LONGEST_RECORD_S and review.end > rows[0][0]:
                    rows = [
                        (row[0], row[1] | bit, *row[2:])
                        if review.start - (row[2] or 1) < row[0] < review.end
                        else row
                        for row in rows
                    ]
            yield offsets.rows(rows) if corrected else rows

    def unbroken_seconds(self, start: float, end: float) -> tuple[int, bytes] | None:
        """The flags and the joined levels, if every second is there, alike in its flags, and not excluded.

        Most hours are, and SQLite joins their rows in a third of the time that fetching them takes.
        """
        query = (
            "SELECT flags, CAST(group_concat(levels, '') AS BLOB) FROM seconds WHERE start_s >= ?1 AND "
            "start_s < ?2 AND duration_s IS NULL AND flags = (SELECT flags FROM seconds WHERE start_s = ?1)"
        )
        flags, joined = self.connection.execute(query, (start, end)).fetchone()
        whole = joined is not None and len(joined) == (end - start) * seconds.COLUMNS * 2
        plain = whole and not self.exclusions(start, end)
        return (flags, joined) if plain and not self.offsets(start, end) else None

    def records(self, start: float, end: float, *, detail: bool = True) -> Iterator[Record]:
        for rows in self.second_rows(start, end):
            yield from seconds.unpack(rows) if detail else seconds.unpack_laeq(rows)

    @overload
    def messages(
        self, kind: Literal["interval"], start: float, end: float, topic: str | None = None
    ) -> Iterator[IntervalBody]: ...
    @overload
    def messages(
        self, kind: Literal["day"], start: float, end: float, topic: str | None = None
    ) -> Iterator[DayBody]: ...
    @overload
    def messages(
        self, kind: Literal["verdict"], start: float, end: float, topic: str | None = None
    ) -> Iterator[VerdictBody]: ...
    @overload
    def messages(
        self, kind: Literal["alert"], start: float, end: float, topic: str | None = None
    ) -> Iterator[AlertBody]: ...
    @overload
    def messages(self, kind: str, start: float, end: float, topic: str | None = None) -> Iterator[Body]: ...
    def messages(self, kind: str, start: float, end: float, topic: str | None = None) -> Iterator[Body]:
        """Current intervals, days, verdicts or alerts that end after `start` and by `end`, in order."""
        query = (
            f"SELECT body FROM {MESSAGE_TABLES[kind]} WHERE end_s > ? AND end_s <= ? AND NOT superseded "
            "AND topic = ifnull(?, topic) ORDER BY end_s"
        )
        found = self.connection.execute(query, (start, end, topic))
        return (body for (text,) in found if (body := read_message(kind, text)))

    def withdrawn_period(self, period: Message, end: float) -> str | None:
        """The id of the interval or day of this kind that held `end`, if a wrong clock had closed it."""
        query = (
            f"SELECT id FROM {MESSAGE_TABLES[period.type]} WHERE end_s >= ?1 AND end_s < ?1 + ?2 "
            f"AND topic = ?3 AND superseded > {REPLACED} ORDER BY rowid DESC LIMIT 1"
        )
        found: str | None = self.one(query, end, period.end - period.start, period.topic)
        return found

    def events(
        self, start: float, end: float, *, newest_first: bool = False, maybe: str | None = None
    ) -> Iterator[EventBody]:
        """Events that end after `start` and by `end`, as reviewed.

        With `maybe`, those that were neither given that source nor reviewed are not read.
        """
        query = "SELECT start_s, end_s, body FROM events WHERE end_s > ? AND end_s <= ? AND NOT superseded"
        query += " AND (?3 = '' OR instr(body, ?3) OR id IN (SELECT event_id FROM reviews))"
        order = " ORDER BY end_s DESC" if newest_first else " ORDER BY end_s"
        reviews = self.reviews(start - _LONGEST_RECORD_S, end)
        rows = self.connection.execute(query + order, (start, end, f'"source":"{maybe}"' if maybe else ""))
        offsets = self.offsets(-math.inf, end)
        return (
            _reviewed(first, last, offsets.event(first, body), reviews)
            for first, last, body in _sound_events(rows)
        )

    def find_events(self, id_prefix: str, limit: int = 2) -> list[EventBody]:
        query = "SELECT start_s, end_s, body FROM events WHERE id >= ? AND id < ? AND NOT superseded LIMIT ?"
        rows = self.connection.execute(query, (id_prefix, id_prefix + "~", limit)).fetchall()
        return [
            _reviewed(start, end, self.offsets(start, end).event(start, body), self.reviews(start, end))
            for start, end, body in _sound_events(rows)
        ]

    def clip(self, event_id: str) -> Path | None:
        path = self.directory / CLIPS / f"{event_id}.flac"
        return path if event_id.isalnum() and len(event_id) < 64 and path.is_file() else None

    def reviews(self, start: float = -math.inf, end: float = math.inf) -> list[Review]:
        """Labels and exclusions that touch start..end, the oldest first, withdrawn ones too."""
        query = (
            "SELECT number, made_s, author, reason, start_s, end_s, event_id, source, withdrawn_s, "
            "ifnull(exclusion, number) FROM reviews WHERE end_s >= ? AND start_s <= ? ORDER BY number"
        )
        return [Review(*row) for row in self.connection.execute(query, (start, end))]

    def offsets(self, start: float, end: float) -> Offsets:
        return Offsets(self.connection, start, end)

    def pruned_to(self, start: float, end: float) -> float:
        """Before when seconds may have been deleted, unless retention has spared all of start..end."""
        pruned_to = float(self.state(PRUNED_TO, -math.inf))
        query = (
            "SELECT 1 FROM changes WHERE kind = 'retention' AND end_s > ? AND start_s < ? "
            """AND instr(detail, '"seconds"')"""
        )
        # The first release kept no record of what it deleted, but it spared nothing either.
        is_spared = start < pruned_to and self.end_before(start + 1) and not self.one(query, start, end)
        return -math.inf if is_spared else pruned_to

    def examples(self) -> list[Example]:
        """The sounds to learn from, by their latest review: the newest few hundred of each label."""
        query = (
            "SELECT fingerprint, source FROM (SELECT number, fingerprint, source, "
            "row_number() OVER (PARTITION BY source ORDER BY number DESC) AS age FROM reviews "
            "WHERE number IN (SELECT max(number) FROM reviews WHERE withdrawn_s IS NULL GROUP BY event_id) "
            "AND typeof(fingerprint) = 'blob') WHERE age <= 300 ORDER BY number DESC"
        )
        return [Example(*row) for row in self.connection.execute(query)]

    def exclusions(self, start: float = -math.inf, end: float = math.inf) -> list[Review]:
        return [review for review in self.reviews(start, end) if not review.source and not review.withdrawn]

    def labelled_spans(self, start: float) -> list[LabelledSpan]:
        query = (
            "SELECT start_s, end_s, source FROM reviews WHERE end_s > ? AND event_id IS NULL "
            "AND source IS NOT NULL AND withdrawn_s IS NULL ORDER BY number"
        )
        return [LabelledSpan(*row) for row in self.connection.execute(query, (start,))]

    def weather(self, start: float, end: float) -> Iterator[Observation]:
        """Reports that speak for any of start..end."""
        first = self.one("SELECT max(at_s) FROM weather WHERE at_s <= ? AND at_s > ?", start, start - 86400)
        query = (
            "SELECT at_s, until_s, wind_mph, gust_mph, raining FROM weather "
            "WHERE at_s >= ? AND at_s < ? AND until_s > ? ORDER BY at_s"
        )
        for at, until, wind, gust, raining in self.connection.execute(query, (first or start, end, start)):
            yield Observation(at, until, wind, gust, None if raining is None else bool(raining))

    def gaps(self, start: float, end: float) -> list[tuple[float, float, str]]:
        """Start, end and cause."""
        query = "SELECT start_s, end_s, cause FROM gaps WHERE end_s > ? AND start_s < ? ORDER BY end_s"
        return self.connection.execute(query, (start, end)).fetchall()

    def calibrations(self) -> list[Calibration]:
        return [
            json.loads(body)
            for (body,) in self.connection.execute("SELECT body FROM calibrations ORDER BY rowid")
        ]

    def settings(self, start: float, end: float) -> list[SettingsInForce]:
        """The settings in force at `start` (or else the earliest), and each change up to `end`."""
        times = settings_times(self.connection)
        first = max((rowid for rowid, at in times.items() if at <= start), default=min(times, default=0))
        found = []
        for rowid, at in times.items():
            if rowid == first or (rowid > first and at < end):
                query = "SELECT version, full_scale_db, texts FROM settings WHERE rowid = ?"
                version, scale, texts = self.connection.execute(query, (rowid,)).fetchone()
                found.append(SettingsInForce(at, version, scale, json.loads(texts)))
        return found

    def state(self, key: str, default: Any = None) -> Any:
        value = self.one("SELECT value FROM state WHERE key = ?", key)
        with suppress(TypeError, ValueError):  # there is none, or it is spoilt
            found = json.loads(value)
            return default | found if isinstance(default, dict) else found
        return default

    def origin(self) -> Origin:
        return Origin(**self.state("data", {}))

    def raised_alerts(self) -> list[AlertBody]:
        """Each has a state of its own, which spares the card. The first release kept them in one list."""
        listed = [alert for alert in self.state("raised", []) if is_message("alert", alert)]
        raised = {raised_key(alert["standard"], alert["metric"]): alert for alert in listed}
        keys = self.connection.execute("SELECT key FROM state WHERE key GLOB 'raised/*'").fetchall()
        raised |= {key: self.state(key) for (key,) in keys}
        alerts = [alert for alert in raised.values() if is_message("alert", alert)]
        return sorted(alerts, key=lambda alert: instant(alert["end"]))

    def outbox(self, urgent: bool, after: int, limit: int) -> list[tuple[int, str, int, str]]:
        """The number, topic, retain flag and payload of the next messages to send."""
        query = (
            f"SELECT number, topic, retain, payload FROM outbox WHERE {'urgent' if urgent else 'NOT urgent'}"
        )
        rows = self.connection.execute(f"{query} AND number > ? ORDER BY number LIMIT ?", (after, limit))
        return [(number, topic, retain, unpacked(payload)) for number, topic, retain, payload in rows]

    def outbox_depth(self) -> int:
        return int(self.one("SELECT count(*) FROM outbox"))

    def one(self, query: str, *parameters: Any) -> Any:
        row = self.connection.execute(query, parameters).fetchone()
        return row and row[0]


def raised_key(standard: str, metric: str) -> str:
    return f"raised/{standard}/{metric}"


def _sound_events(rows: Iterable[tuple[float, float, str]]) -> Iterator[tuple[float, float, EventBody]]:
    """A spoilt row is passed over. The station's check takes it out, and raises an alert."""
    return ((start, end, body) for start, end, text in rows if (body := read_message("event", text)))


def _reviewed(start: float, end: float, body: EventBody, reviews: list[Review]) -> EventBody:
    if EXCLUDED in body["flags"]:
        body["flags"].remove(EXCLUDED)  # it was heard in excluded time, which may since have been withdrawn
    for review in reviews:
        if review.withdrawn:
            continue
        if review.source and review.event_id == body["id"]:
            body.setdefault("automatic_source", body["source"])
            body |= {"source": source_of(review.source), "source_basis": "reviewed", "label": review.source}
            if kind := kind_of(review.source):
                body |= {"sounds_like": kind, "confidence": 1.0}
        elif not review.source and review.start < end and review.end > start:
            body["flags"] = sorted({*body["flags"], EXCLUDED})
    return body


@contextmanager
def open_store(directory: Path, *, writable: bool = False) -> Iterator[Store]:
    """An existing store, for a command. This is where SQLite's errors become ours."""
    path = directory / FILE_NAME
    try:
        if not path.exists():
            raise InputError(
                f"{path}: nothing has been stored yet; `noisepost run` or `analyze --store` creates it"
            )
        store = Store(directory, writable=writable)
        try:
            if writable:
                store.sealer.require_key()
            yield store
            if writable and store.sealer.has_written:
                with suppress(sqlite3.OperationalError), store.transaction():  # or the next seal takes it
                    store.sealer.seal(time.time())
        finally:
            store.close()
    except PermissionError as error:
        raise StationError(f"{error.filename}: {error.strerror}; run this as the station's user") from error
    except sqlite3.Error as error:
        raise StationError(f"{path}: {error}") from error
