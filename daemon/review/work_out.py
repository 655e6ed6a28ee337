"""Works out intervals, days and verdicts anew, where they were lost or their seconds have moved."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from sqlite3 import Connection

from daemon.common.localtime import DAY_S, HOUR_S
from daemon.compliance.judge import hour_of
from daemon.pipeline.bodies import as_json
from daemon.pipeline.messages import Message
from daemon.review.rework import affected, revise_period, rework_periods, rework_verdicts
from daemon.storage import chores, writing
from daemon.storage.chores import Chore
from daemon.storage.replay import JUDGED_TO, stretches
from daemon.storage.schema import MESSAGE_TABLES
from daemon.storage.soundness import read_message
from daemon.storage.store import PRUNED_TO, Store


def work_out(
    store: Store, chore: Chore, publish: bool, progress: Callable[[float], None] = lambda share: None
) -> None:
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
            rework_periods(store, stretch, publish, partial(_put_period, store, chore))
        start = store.one("SELECT min(start_s) FROM seconds WHERE start_s >= ?", until) or end
        progress((until - chore.start) / (end - chore.start))
        chores.update(store.connection, replace(chore, start=start))
    chores.finish(store.connection, chore)


def _put_period(store: Store, chore: Chore, connection: Connection, message: Message, publish: bool) -> bool:
    """False if the store needs nothing."""
    table, body = MESSAGE_TABLES[message.type], as_json(message.body)
    query = f"SELECT body FROM {table} WHERE end_s = ? AND topic = ? AND NOT superseded"
    if stored := read_message(message.type, store.one(query, message.end, message.topic)):
        if "lost" in chore.detail or stored | body | {"id": stored["id"]} == stored:
            return False
        return revise_period(connection, message, publish)
    if message.end >= (store.end_before(math.inf) or 0):
        return False  # still open: the station will close it
    ends = message.end, message.end - chore.detail.get("shift_s", 0)
    if withdrawn := next(filter(None, (store.withdrawn_period(message, end) for end in ends)), None):
        body["revises"] = withdrawn
    writing.add_message(connection, message)
    if publish:
        is_latest = not store.one(f"SELECT 1 FROM {table} WHERE end_s > ? AND NOT superseded", message.end)
        writing.post(connection, message, retain=message.type == "day" and is_latest)
    return True
