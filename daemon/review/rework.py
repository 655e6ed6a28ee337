"""Works out again what reviews have changed. The first results stay on record."""

import json
import math
import time
from collections.abc import Callable, Container
from dataclasses import replace
from sqlite3 import Connection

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
from daemon.review.past_alerts import revise_alerts
from daemon.storage import writing
from daemon.storage.lock import one_rework_at_a_time
from daemon.storage.replay import Stretch, rejudge, stretches
from daemon.storage.schema import MESSAGE_TABLES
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
) -> list[VerdictBody]:
    with one_rework_at_a_time(store.directory):
        return _rework_verdicts(store, stretch, publish, progress, standing)


def _rework_verdicts(
    store: Store, stretch: Stretch, publish: bool, progress: Callable[[float], None], standing: Container[str]
) -> list[VerdictBody]:
    worst: list[Verdict] = []
    singles, messages = [], stretch.messages
    for minutes, on_events in rejudge(store, stretch):
        worst = worst_by_hour([*worst, *minutes])
        singles += on_events
        if minutes:
            progress((minutes[-1].end - stretch.start) / (stretch.end - stretch.start))
    hourly = [_as_revised(messages.verdict(verdict)) for verdict in worst]
    span = stretch.start, stretch.end
    with store.transaction() as connection:
        before = {_finding(body) for body in store.messages("verdict", *span)}
        connection.execute(
            "UPDATE verdicts SET superseded = 1 WHERE end_s > ? AND end_s <= ? AND NOT superseded", span
        )
        if stretch.is_cut and (hour := hour_of(stretch.end)) >= stretch.start:
            # The hour's old worst may lie in the next stretch, and must not outdo the new ones of this.
            query = "UPDATE verdicts SET superseded = 1 WHERE end_s > ? AND end_s <= ? AND hour_s = ?"
            connection.execute(f"{query} AND NOT superseded", (stretch.end, hour + HOUR_S, hour))
        writing.record_change(
            connection, time.time(), "rework", span, {"verdicts": len(hourly) + len(singles)}
        )
        writing.keep_worst(connection, hourly)
        for verdict in singles:
            writing.add_message(connection, _as_revised(messages.verdict(verdict)))
        revise_alerts(store, stretch, [*worst, *singles], standing, publish)
        # Not retained: the topic's retained message is the present, and these are the past.
        for message in hourly if publish else ():
            if _finding(message.body) not in before:
                writing.post(connection, message, retain=False)
    return [message.body for message in hourly]


def _finding(verdict: VerdictBody) -> str:
    keys = "standard", "metric", "status", "value", "reasons", "caveats"
    return json.dumps(
        [hour_of(instant(verdict["end"])), verdict.get("certainty"), *(as_json(verdict)[key] for key in keys)]
    )


def rework_periods(
    store: Store,
    stretch: Stretch,
    publish: bool,
    put: Callable[[Connection, Message, bool], bool] | None = None,
) -> None:
    """`put` takes the place of `revise_period`."""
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
            if sum((put or revise_period)(connection, message, publish) for message in whole):
                writing.record_change(
                    connection, time.time(), "rework", (start, end), {"topic": series.topic}
                )


def revise_period(connection: Connection, message: Message, publish: bool) -> bool:
    table = MESSAGE_TABLES[message.type]
    query = f"SELECT rowid, id FROM {table} WHERE end_s = ? AND topic = ? AND NOT superseded"
    original = connection.execute(query, (message.end, message.topic)).fetchone()
    if original is None:
        return False  # still open: the daemon will close it
    connection.execute(f"UPDATE {table} SET superseded = 1 WHERE rowid = ?", original[:1])
    as_json(message.body)["revises"] = original[1]
    writing.add_message(connection, message)
    if publish:
        is_latest = not connection.execute(
            f"SELECT 1 FROM {table} WHERE end_s > ? AND NOT superseded", (message.end,)
        ).fetchone()
        writing.post(connection, message, retain=message.type == "day" and is_latest)
    return True


def _as_revised(verdict: Message[VerdictBody]) -> Message[VerdictBody]:
    return replace(verdict, body=verdict.body | {"revised": True})
