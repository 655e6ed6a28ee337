"""Works out intervals, days and verdicts anew, where they were lost or their seconds have moved."""

import math
from collections.abc import Callable
from dataclasses import replace

from daemon.common.localtime import DAY_S, HOUR_S
from daemon.compliance.judge import hour_of
from daemon.review import without_seconds
from daemon.review.rework import affected, rework_periods, rework_verdicts
from daemon.storage import chores
from daemon.storage.chores import Chore
from daemon.storage.replay import JUDGED_TO, stretches
from daemon.storage.store import PRUNED_TO, Store


def work_out(
    store: Store, chore: Chore, publish: bool, progress: Callable[[float], None] = lambda share: None
) -> None:
    """A day at a time, so that a restart does not begin it all again."""
    if "shifts_periods" in chore.detail:
        without_seconds.shift_periods(store, chore, publish)
        return
    first, last = store.span() or (math.inf, -math.inf)
    pruned_to, start, end = store.state(PRUNED_TO, -math.inf), chore.start, min(chore.end, last)
    while "rejudging" in chore.detail and start < min(end, pruned_to):
        until = min(end, pruned_to, hour_of(start + DAY_S))
        without_seconds.judge_again(store, (start, until), publish)
        progress((until - chore.start) / (end - chore.start))
        chores.update(store.connection, replace(chore, start=(start := until)))
    start = max(start, first, pruned_to)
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
            rework_periods(store, stretch, publish, chore.detail)
        start = store.one("SELECT min(start_s) FROM seconds WHERE start_s >= ?", until) or end
        progress((until - chore.start) / (end - chore.start))
        chores.update(store.connection, replace(chore, start=start))
    chores.finish(store.connection, chore)
