"""Works out intervals, days and verdicts anew, where they were lost or their seconds have moved."""

import math
from dataclasses import replace

from daemon.common.localtime import DAY_S, HOUR_S
from daemon.compliance.judge import hour_of
from daemon.pipeline.bodies import as_json
from daemon.pipeline.messages import Message
from daemon.pipeline.pipeline import period_series
from daemon.review.rework import affected, revise_period, rework_verdicts
from daemon.storage import chores, writing
from daemon.storage.chores import Chore
from daemon.storage.replay import JUDGED_TO, Stretch, stretches
from daemon.storage.schema import MESSAGE_TABLES
from daemon.storage.soundness import read_message
from daemon.storage.store import PRUNED_TO, Store


def work_out(store: Store, chore: Chore, now: float, publish: bool) -> None:
    """A day at a time, so that a restart does not begin it all again."""
    first, last = store.span() or (math.inf, -math.inf)
    start, end = max(chore.start, first, store.state(PRUNED_TO, first)), min(chore.end, last)
    lost = chore.detail.get("lost")  # the table; its rows have been published before
    publish = publish and not lost
    while start < end:
        until = min(end, hour_of(start + DAY_S))
        if lost in (None, "verdicts"):
            span = affected(store, start, until, True, last)
            # Later verdicts are the running station's to store.
            reach = min(
                span[1] if until == end and not lost else hour_of(until) + HOUR_S,
                store.state(JUDGED_TO, last),
                last,
            )
            for stretch in stretches(store, span[0], reach):
                rework_verdicts(store, stretch, publish, lambda share: None)
        for stretch in stretches(store, start, until) if lost != "verdicts" else ():
            _work_out_periods(store, stretch, chore, now, publish)
        start = store.one("SELECT min(start_s) FROM seconds WHERE start_s >= ?", until) or end
        chores.update(store.connection, replace(chore, start=start))
    chores.finish(store.connection, chore)


def _work_out_periods(store: Store, stretch: Stretch, chore: Chore, now: float, publish: bool) -> None:
    for series in period_series(stretch.site, stretch.context, stretch.messages):
        start, end = series.span(stretch.start)[0], series.span(stretch.end - 0.5)[1]
        closed = [message for record in store.records(start, end) for message in series.add(record)]
        with store.transaction() as connection:
            closed += series.close(math.inf)
            whole = [message for message in closed if message.start >= store.state(PRUNED_TO, -math.inf)]
            if sum(_put_period(store, each, chore, publish) for each in whole):
                writing.record_change(connection, now, "rework", (start, end), {"topic": series.topic})


def _put_period(store: Store, message: Message, chore: Chore, publish: bool) -> bool:
    """False if the store needs nothing."""
    table, body = MESSAGE_TABLES[message.type], as_json(message.body)
    query = f"SELECT body FROM {table} WHERE end_s = ? AND topic = ? AND NOT superseded"
    if stored := read_message(message.type, store.one(query, message.end, message.topic)):
        if "lost" in chore.detail or stored | body | {"id": stored["id"]} == stored:
            return False
        revise_period(store.connection, message, publish)
        return True
    if message.end >= (store.end_before(math.inf) or 0):
        return False  # still open: the station will close it
    ends = message.end, message.end - chore.detail.get("shift_s", 0)
    if withdrawn := next(filter(None, (store.withdrawn_period(message, end) for end in ends)), None):
        body["revises"] = withdrawn
    writing.add_message(store.connection, message)
    if publish:
        is_latest = not store.one(f"SELECT 1 FROM {table} WHERE end_s > ? AND NOT superseded", message.end)
        writing.post(store.connection, message, retain=message.type == "day" and is_latest)
    return True
