"""Finds the events of a span without reading them all."""

import heapq
import math

from daemon.common.clock import Clock
from daemon.common.localtime import DAY_S, HOUR_S, instant
from daemon.common.spans import Span, without
from daemon.reports.day_files import Peak, Sounds, day_files
from daemon.storage.store import Store

MOST_SEARCHED = 8000  # the newest of a span's rows
_WITHIN = "FROM events WHERE end_s > ? AND end_s <= ?"


def survey(store: Store, clock: Clock, span: Span, most: int) -> tuple[Sounds, int]:
    """With how many of them were searched. Whole days of a long span come from their files."""
    files = day_files(store, clock, span[0], span[1] - HOUR_S) if span[1] - span[0] > 2 * DAY_S else []
    # A file's events are those that ended in the hours of UTC that began on its day.
    days = {
        (math.ceil(file.day[0] / HOUR_S) * HOUR_S, math.ceil(file.day[1] / HOUR_S) * HOUR_S): sounds
        for file in files
        if (sounds := file.sounds())
    }
    count, peaks = (
        sum(day.events for day in days.values()),
        [peak for day in days.values() for peak in day.loudest],
    )
    searched, left = count, MOST_SEARCHED
    for part in reversed(without([span], [*days])):
        own = count_events(store, part)
        peaks += loudest(store, part, most, searched=left)
        count, searched, left = count + own, searched + min(own, left), max(0, left - own)
    return Sounds(count, heapq.nlargest(most, peaks, key=lambda peak: peak.level_db)), searched


def count_events(store: Store, span: Span) -> int:
    """Exact up to MOST_SEARCHED. Beyond that it is read from the index, so it takes in any set aside."""
    count: int = store.one(f"SELECT count(*) {_WITHIN}", *span)
    return (
        count if count > MOST_SEARCHED else store.one(f"SELECT count(*) {_WITHIN} AND NOT superseded", *span)
    )


def loudest(
    store: Store, span: Span, most: int, *, unreviewed: bool = False, searched: int = MOST_SEARCHED
) -> list[Peak]:
    newest = f"SELECT id, start_s, body {_WITHIN} AND NOT superseded ORDER BY end_s DESC LIMIT {searched}"
    max_db = store.offsets(0, span[1]).event_max_sql
    labelled = "SELECT event_id FROM reviews WHERE event_id NOT NULL AND withdrawn_s IS NULL"
    query = (
        f"SELECT id, json_extract(body, '$.max_at'), {max_db} FROM ({newest}) "
        f"WHERE json_valid(body) {f'AND id NOT IN ({labelled})' * unreviewed} ORDER BY 3 DESC LIMIT ?"
    )
    rows = filter(all, store.connection.execute(query, (*span, most)))
    return [Peak(event_id, instant(at), level_db) for event_id, at, level_db in rows]
