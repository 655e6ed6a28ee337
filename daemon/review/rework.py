"""Works out again what reviews have changed. The first results stay on record."""

import json
import math
import time
from collections.abc import Callable, Container
from dataclasses import replace

from daemon.common.json_text import Json
from daemon.common.localtime import DAY_S, HOUR_S, instant
from daemon.common.spans import joined
from daemon.compliance.judge import hour_of, worst_by_hour
from daemon.compliance.verdict import Verdict
from daemon.pipeline.bodies import (
    VerdictBody,
    as_json,
)
from daemon.pipeline.messages import Message, worst_of
from daemon.pipeline.pipeline import period_series
from daemon.review.past_alerts import replace_alerts, revised_alerts
from daemon.storage import writing
from daemon.storage.lock import one_rework_at_a_time
from daemon.storage.replay import Stretch, rejudge, stretches
from daemon.storage.schema import MESSAGE_TABLES
from daemon.storage.soundness import read_message
from daemon.storage.store import PRUNED_TO, Store


def rework(
    store: Store,
    publish: bool,
    progress: Callable[[float], None] = lambda share: None,
    standing: Container[str] = (),
) -> list[VerdictBody]:
    """Works out again what reviews have changed, interrupted ones too. Returns each rule's worst new verdict.

    Only time whose seconds are still stored can be worked out. `standing` holds the ids of the alerts that
    stood when the reviews were made.
    """
    query = "SELECT number, start_s, end_s, source IS NULL, withdrawn_s FROM reviews WHERE NOT reworked"
    pending = store.connection.execute(query).fetchall()
    first, last = store.span() or (math.inf, -math.inf)
    first = max(first, store.state(PRUNED_TO, first))  # before that, only the hours of exceedances are left
    spans = [(max(start, first), min(end, last), excludes) for _, start, end, excludes, _ in pending]
    spans = [span for span in spans if span[0] < span[1]]
    revised: list[VerdictBody] = []
    for start, end in joined(affected(store, *span, last) for span in spans):
        for stretch in stretches(store, start, end):
            revised = worst_of([*revised, *rework_verdicts(store, stretch, publish, progress, standing)])
    for start, end in joined((start, end) for start, end, excludes in spans if excludes):
        for stretch in stretches(store, start, end):
            rework_periods(store, stretch, publish)
    with store.transaction() as connection:
        # One that was withdrawn meanwhile is still to be done.
        connection.executemany(
            "UPDATE reviews SET reworked = 1 WHERE number = ? AND withdrawn_s IS ?",
            [(row[0], row[-1]) for row in pending],
        )
    return revised


def affected(store: Store, start: float, end: float, is_exclusion: bool, last: float) -> tuple[float, float]:
    """Whole hours, from the review to the end of the last window that holds it."""
    lookbacks_s = [
        rule.lookback_s
        for stretch in stretches(store, start, end + DAY_S)
        for rule in stretch.site.rules(stretch.context)
        if is_exclusion or rule.reads_labels
    ]
    return hour_of(start + 0.001), min(last, hour_of(end + max(lookbacks_s, default=0) + 60) + HOUR_S)


def rework_verdicts(
    store: Store,
    stretch: Stretch,
    publish: bool,
    progress: Callable[[float], None],
    standing: Container[str] = (),
    source: Store | None = None,
) -> list[VerdictBody]:
    """`source` is read in place of the store."""
    with one_rework_at_a_time(store.directory):
        judged = _judged(source or store, stretch, progress)
        return _store_verdicts(store, stretch, *judged, publish, standing)


def _judged(
    store: Store, stretch: Stretch, progress: Callable[[float], None]
) -> tuple[list[Verdict], list[Verdict]]:
    """Each rule's worst of each hour, and those on single events."""
    worst: list[Verdict] = []
    singles = []
    for minutes, on_events in rejudge(store, stretch):
        worst = worst_by_hour([*worst, *minutes])
        singles += on_events
        if minutes:
            progress((minutes[-1].end - stretch.start) / (stretch.end - stretch.start))
    return worst, singles


def _store_verdicts(
    store: Store,
    stretch: Stretch,
    worst: list[Verdict],
    singles: list[Verdict],
    publish: bool,
    standing: Container[str],
) -> list[VerdictBody]:
    """A station waits while the transaction lasts, so all that can be is read and built before it."""
    span, messages = (stretch.start, stretch.end), stretch.messages
    hourly, on_events = (
        [_as_revised(messages.verdict(each)) for each in found] for found in (worst, singles)
    )
    before = {_finding(body) for body in store.messages("verdict", *span)} if publish else set()
    news = [message for message in hourly if publish and _finding(message.body) not in before]
    alerts = revised_alerts(store, stretch, [*worst, *singles], standing)
    with store.transaction() as connection:
        connection.execute(
            "UPDATE verdicts SET superseded = 1 WHERE end_s > ? AND end_s <= ? AND NOT superseded", span
        )
        if stretch.is_cut and (hour := hour_of(stretch.end)) >= stretch.start:
            # The hour's old worst may lie in the next stretch, and must not outdo the new ones of this.
            query = "UPDATE verdicts SET superseded = 1 WHERE end_s > ? AND end_s <= ? AND hour_s = ?"
            connection.execute(f"{query} AND NOT superseded", (stretch.end, hour + HOUR_S, hour))
        detail = {"verdicts": len(hourly) + len(singles)}
        writing.record_change(connection, time.time(), "rework", span, detail)
        writing.keep_worst(connection, hourly)
        for verdict in on_events:
            writing.add_message(connection, verdict)
        replace_alerts(store, alerts, publish)
        for message in news:  # not retained: the topic's retained message is the present
            writing.post(connection, message, retain=False)
    return [message.body for message in hourly]


def _finding(verdict: VerdictBody) -> str:
    keys = "standard", "metric", "status", "value", "reasons", "caveats"
    return json.dumps(
        [hour_of(instant(verdict["end"])), verdict.get("certainty"), *(as_json(verdict)[key] for key in keys)]
    )


def rework_periods(store: Store, stretch: Stretch, publish: bool, chore_detail: Json | None = None) -> None:
    for series in period_series(stretch.site, stretch.context, stretch.messages):
        start, end = series.span(stretch.start)[0], series.span(stretch.end - 0.5)[1]
        read_to = store.end_before(end) or start
        closed = [message for record in store.records(start, end) for message in series.add(record)]
        with store.transaction() as connection:
            # One that retention has begun to delete, or that the station has added to, would lack seconds.
            whole = [
                message
                for message in closed + series.close(math.inf)
                if message.start >= store.state(PRUNED_TO, 0)
                and (store.end_before(message.end) or 0) <= read_to
            ]
            if sum(put_period(store, message, publish, chore_detail) for message in whole):
                writing.record_change(
                    connection, time.time(), "rework", (start, end), {"topic": series.topic}
                )


def put_period(store: Store, message: Message, publish: bool, chore_detail: Json | None = None) -> bool:
    """Stores an interval or a day in place of the one that stands. False if the store needs nothing.

    Only a chore adds one that is missing, and one that makes up for `lost` rows does nothing else.
    """
    connection, table, body = store.connection, MESSAGE_TABLES[message.type], as_json(message.body)
    query = f"SELECT rowid, id, body FROM {table} WHERE end_s = ? AND topic = ? AND NOT superseded"
    if row := connection.execute(query, (message.end, message.topic)).fetchone():
        stored = read_message(message.type, row[2])
        if stored and ("lost" in (chore_detail or ()) or stored | body | {"id": row[1]} == stored):
            return False
        connection.execute(f"UPDATE {table} SET superseded = 1 WHERE rowid = ?", row[:1])
        body["revises"] = row[1]
    elif chore_detail is None or message.end >= (store.end_before(math.inf) or 0):
        return False  # if it is still open, the station will close it
    else:
        ends = message.end, message.end - chore_detail.get("shift_s", 0)
        if withdrawn := next(filter(None, (store.withdrawn_period(message, end) for end in ends)), None):
            body["revises"] = withdrawn
    writing.add_message(connection, message)
    if publish:
        is_latest = not store.one(f"SELECT 1 FROM {table} WHERE end_s > ? AND NOT superseded", message.end)
        writing.post(connection, message, retain=message.type == "day" and is_latest)
    return True


def _as_revised(verdict: Message[VerdictBody]) -> Message[VerdictBody]:
    return replace(verdict, body=verdict.body | {"revised": True})
