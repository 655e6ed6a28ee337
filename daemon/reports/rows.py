"""Stored levels, an hour of the clock at a time: from the seconds, or from intervals where those are gone."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from daemon.common.localtime import HOUR_S, clock_span
from daemon.measuring.record import EXCLUDED, FLAGS, NO_SIGNAL
from daemon.measuring.totals import PERCENTS
from daemon.pipeline.bodies import (
    IntervalBody,
    level_in,
)
from daemon.reports.scope import Scope
from daemon.storage import seconds
from daemon.storage.soundness import decoded
from dsp.frame import LEVEL_NAMES, Floats

_UNCOUNTED = seconds.flag_bits(frozenset({NO_SIGNAL, EXCLUDED}))


@dataclass(frozen=True, slots=True)
class Rows:
    start: float
    end: float
    starts: Floats
    ends: Floats
    measured_s: Floats  # 0 for a row that does not count
    flags: NDArray[np.int64]
    table: Floats  # the columns of a packed second
    from_seconds: bool = True
    stored_ln_db: dict[str, float] = field(default_factory=dict)  # of an interval that fills the hour

    def flagged(self, flag: str) -> NDArray[np.bool_]:
        return (self.flags >> FLAGS.index(flag) & 1).astype(bool)


def hourly_rows(scope: Scope) -> Iterator[Rows]:
    """Hours that hold nothing are passed over. The first and the last are cut to the span."""
    at = used_to = scope.start
    while at < scope.end:
        first, last = clock_span(at, HOUR_S, scope.clock.zone)
        start, end = max(first, scope.start), min(last, scope.end)
        rows = _intervals(scope, start, end, used_to) if start < scope.pruned_to else None
        if rows := rows or _seconds(scope, start, end):
            used_to = end
            yield rows
        at = end if rows else max(end, _next_stored(scope, end))


def _next_stored(scope: Scope, after: float) -> float:
    query = "SELECT min(end_s) - 1 FROM intervals WHERE end_s > ?1 AND ?1 < ?2 "
    query += "UNION SELECT min(start_s) FROM seconds WHERE start_s >= ?1 - ?3"
    parameters = after, scope.pruned_to, scope.latest.context.origin.step_s // 2
    found = scope.store.connection.execute(query, parameters)
    return float(min((at for (at,) in found if at is not None), default=math.inf))


def _seconds(scope: Scope, start: float, end: float) -> Rows | None:
    store, step_s = scope.store, scope.latest.context.origin.step_s
    if start % 1 == 0 and (unbroken := store.unbroken_seconds(start, end)):
        starts = np.arange(start, end, dtype=float)
        flags = np.full(starts.size, unbroken[0])
        measured_s = (flags & _UNCOUNTED == 0).astype(float)
        return Rows(start, end, starts, starts + 1, measured_s, flags, seconds.unpack_levels(unbroken[1]))
    early_s = step_s // 2  # a log's row belongs where its middle is
    rows = [row for chunk in store.second_rows(start - early_s, end - early_s, HOUR_S) for row in chunk]
    if not rows:
        return None
    # Not zip(*rows), whose thousands of iterators keep the garbage collector busy.
    starts, flags = np.array([row[0] for row in rows], float), np.array([row[1] for row in rows])
    durations_s = np.array([row[2] or 1.0 for row in rows])
    # Only its interval keeps the Ln that an hourly log brought with it.
    own = (
        list(store.messages("interval", start, end + early_s, f"interval/{HOUR_S}"))
        if step_s == HOUR_S
        else []
    )
    return Rows(
        start, end, starts, starts + durations_s, durations_s * (flags & _UNCOUNTED == 0), flags,
        seconds.unpack_table(rows), stored_ln_db=_ln_db(own[:1]),
    )  # fmt: skip


def _intervals(scope: Scope, start: float, end: float, used_to: float) -> Rows | None:
    """Those of one length that end in start..end. One longer than an hour serves as a last resort."""
    connection = scope.store.connection
    where = "FROM intervals WHERE end_s > ? AND end_s <= ? AND start_s >= ? AND NOT superseded"
    covered_s: Counter[str] = Counter()
    for topic, length_s in connection.execute(
        f"SELECT topic, end_s - start_s {where}", (start, end, used_to)
    ):
        covered_s[topic] += length_s if length_s <= HOUR_S else 0
    if not covered_s:
        return None
    best = max(covered_s, key=lambda topic: (covered_s[topic], int(topic.partition("/")[2])))
    query = f"SELECT start_s, end_s, body {where} AND topic = ? ORDER BY end_s"
    starts, ends, texts = zip(*connection.execute(query, (start, end, used_to, best)), strict=True)
    bodies = [decoded(text) for text in texts]
    for first, last, body in zip(starts, ends, bodies, strict=True):
        # Excluded after its seconds had gone, it still holds the sound that was set aside.
        if EXCLUDED not in body["flags"] and any(
            review.start < last and review.end > first for review in scope.store.exclusions(first, last)
        ):
            body |= {"coverage": 0, "flags": [*body["flags"], EXCLUDED]}
    table = [
        [*map(body.get, LEVEL_NAMES), *body["third_octave"].values(), *body["octave"].values(), *[None] * 10]
        for body in bodies
    ]
    return Rows(
        min(start, starts[0]), end, np.array(starts), np.array(ends),
        np.array([round(body["coverage"] * body["seconds"], 1) for body in bodies], float),
        np.array([seconds.flag_bits(frozenset(body["flags"]).intersection(FLAGS)) for body in bodies]),
        np.array(table, float), from_seconds=False, stored_ln_db=_ln_db(bodies),
    )  # fmt: skip


def _ln_db(intervals: list[IntervalBody]) -> dict[str, float]:
    """The Ln of several intervals cannot be combined."""
    if len(intervals) != 1 or not intervals[0]["coverage"]:
        return {}
    names = (f"L{percent}" for percent in PERCENTS)
    return {name: db for name in names if (db := level_in(intervals[0], name)) is not None}
