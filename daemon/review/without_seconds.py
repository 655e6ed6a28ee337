"""Judges time again whose seconds retention has deleted, from its intervals, as if they were a log."""

import math
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import pairwise
from typing import Any, cast

import numpy as np

from daemon.common.json_text import Json
from daemon.common.localtime import DAY_S, HOUR_S, instant
from daemon.common.spans import Span
from daemon.compliance.judge import hour_of
from daemon.measuring.record import EXCLUDED, FLAGS, NO_SIGNAL, Record
from daemon.pipeline.bodies import Body, IntervalBody, as_json
from daemon.pipeline.messages import Message
from daemon.review.rework import put_period, rework_verdicts
from daemon.storage import chores, writing
from daemon.storage.chores import Chore
from daemon.storage.holds import held_spans
from daemon.storage.rejudgings import Offsets
from daemon.storage.replay import Stretch, stretches
from daemon.storage.schema import MESSAGE_TABLES
from daemon.storage.soundness import read_message
from daemon.storage.store import Store

_LISTED_LEVELS = ("third_octave", "octave", "sectors", "rose")


def shift_periods(store: Store, chore: Chore, publish: bool) -> None:
    """Adds what a rejudging changed of the offset to the intervals and days that begin in the chore's span.

    The chore's progress is part of each transaction, so nothing is added twice.
    """
    number = chore.detail["rejudging"]
    before, after = (Offsets(store.connection, chore.start, chore.end, last) for last in (number - 1, number))
    messages = stretches(store, chore.start, chore.start + 1)[0].messages
    query = (
        "SELECT topic, start_s, end_s, body FROM {} WHERE end_s > ?1 AND end_s <= ?2 + 2 * 86400 "
        "AND start_s >= ?1 AND start_s < ?2 AND NOT superseded ORDER BY end_s"
    )
    while True:
        with store.transaction() as connection:
            start = store.one("SELECT start_s FROM chores WHERE number = ?", chore.number)
            if start is None or start >= chore.end:
                chores.finish(connection, chore)
                return
            span = start, min(chore.end, start + DAY_S)
            for kind in ("interval", "day"):
                found = connection.execute(query.format(MESSAGE_TABLES[kind]), span).fetchall()
                for topic, first, last, text in found:
                    if body := read_message(kind, text):
                        body = _shifted(body, after.at(first) - before.at(first))
                        body["id"] = messages.new_id(first)
                        put_period(store, Message(topic, first, last, cast(Body, body)), publish)
            writing.record_change(connection, time.time(), "rework", span, {"rejudging": number})
            chores.update(connection, replace(chore, start=span[1]))


def _shifted(body: Json, offset_db: float) -> Json:
    def moved(levels_db: Any) -> Any:
        if isinstance(levels_db, dict):
            return {name: moved(level_db) for name, level_db in levels_db.items()}
        if isinstance(levels_db, list):
            return [moved(level_db) for level_db in levels_db]
        return None if levels_db is None else round(levels_db + offset_db, 2)

    return body | {name: moved(body[name]) for name in body if name[0].isupper() or name in _LISTED_LEVELS}


def judge_again(store: Store, span: Span, publish: bool) -> None:
    """Whole hours. Those that were held as evidence still have their seconds, and are judged from them."""
    start, end = hour_of(span[0] + 0.001), hour_of(span[1]) + HOUR_S
    # The first hour of a hold is there for the windows that reach back into it.
    held = [(first + HOUR_S, last) for first, last in held_spans(store.connection)]
    edges = sorted({start, end, *(at for each in held for at in each if start < at < end)})
    for first, last in pairwise(edges):
        has_seconds = store.pruned_to(first, last) == -math.inf and any(a <= first < b for a, b in held)
        for stretch in stretches(store, first, last):
            if has_seconds:
                rework_verdicts(store, stretch, publish, lambda share: None)
            else:
                _judge_intervals(store, stretch, publish)


def _judge_intervals(store: Store, stretch: Stretch, publish: bool) -> None:
    step_s = int(min(stretch.site.settings.intervals, default=HOUR_S))
    context = stretch.site.context(replace(stretch.context.origin, step_s=step_s))
    with closing(_IntervalLog(store.directory)) as log:
        log.topic = f"interval/{step_s}"
        rework_verdicts(store, replace(stretch, context=context), publish, lambda share: None, source=log)


class _IntervalLog(Store):
    """A store whose records are its intervals of one length."""

    topic = ""

    def records(self, start: float, end: float, *, detail: bool = True) -> Iterator[Record]:
        exclusions = self.exclusions(start, end + DAY_S)
        for body in self.messages("interval", start, end + int(self.topic.partition("/")[2]), self.topic):
            first, last = instant(body["start"]), instant(body["end"])
            if start <= first < end and body["coverage"]:
                # One that was excluded after its seconds had gone still holds the sound that was set aside.
                is_stale = EXCLUDED not in body["flags"] and any(
                    each.start < last and each.end > first for each in exclusions
                )
                yield _as_record(body, is_stale)


def _as_record(body: IntervalBody, is_excluded: bool) -> Record:
    """It lasts as long as was measured of it."""
    fields = as_json(body)
    levels_db = {
        name: db for name, db in fields.items() if name[0] == "L" and name != "LAE" and db is not None
    }
    thirds, octaves = (np.array([*fields[name].values()], float) for name in ("third_octave", "octave"))
    flags = frozenset(body["flags"]).intersection(FLAGS) - {EXCLUDED, NO_SIGNAL}
    sectors = fields.get("sectors")
    return Record(
        int(instant(body["start"])), max(1, round(body["coverage"] * body["seconds"])), levels_db, (),
        None if np.isnan(thirds).all() else thirds, None if np.isnan(octaves).all() else octaves,
        flags | {EXCLUDED} if is_excluded else flags,
        sectors_db=sectors and {name: -math.inf if db is None else db for name, db in sectors.items()},
    )  # fmt: skip
