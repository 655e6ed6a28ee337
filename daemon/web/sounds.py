"""Finds the events of a span without reading them all."""

from dataclasses import dataclass

from daemon.common.spans import Span
from daemon.storage.store import Store

MOST_SEARCHED = 10_000  # the newest of a span
_WITHIN = "FROM events WHERE end_s > ? AND end_s <= ?"


@dataclass(frozen=True, slots=True)
class Peak:
    id: str
    at: str
    level_db: float


def count_events(store: Store, span: Span) -> int:
    """Exact up to MOST_SEARCHED. Beyond that it is read from the index, so it takes in any set aside."""
    count: int = store.one(f"SELECT count(*) {_WITHIN}", *span)
    return (
        count if count > MOST_SEARCHED else store.one(f"SELECT count(*) {_WITHIN} AND NOT superseded", *span)
    )


def loudest(store: Store, span: Span, most: int, *, unreviewed: bool = False) -> list[Peak]:
    newest = (
        f"SELECT id, start_s, body {_WITHIN} AND NOT superseded ORDER BY end_s DESC LIMIT {MOST_SEARCHED}"
    )
    max_db = store.offsets(0, span[1]).event_max_sql
    labelled = "SELECT event_id FROM reviews WHERE event_id NOT NULL AND withdrawn_s IS NULL"
    query = (
        f"SELECT id, json_extract(body, '$.max_at'), {max_db} FROM ({newest}) "
        f"WHERE json_valid(body) {f'AND id NOT IN ({labelled})' * unreviewed} ORDER BY 3 DESC LIMIT ?"
    )
    return [Peak(*row) for row in store.connection.execute(query, (*span, most)) if all(row)]
