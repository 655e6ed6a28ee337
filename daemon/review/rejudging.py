"""Judges a stored period again, under today's site file and with its levels corrected."""

import json
import math
from collections.abc import Callable

from daemon import __version__
from daemon.common.errors import InputError
from daemon.common.formats import clock
from daemon.common.localtime import DAY_S, rfc3339
from daemon.common.spans import Span
from daemon.pipeline.messages import Messages
from daemon.review.corrections import publish_again
from daemon.review.work_out import work_out
from daemon.site.load import Site, site_from_texts
from daemon.site.secrets import without_secrets
from daemon.storage import chores, writing
from daemon.storage.store import PRUNED_TO, Store


def span_to_rejudge(store: Store, site: Site, start: float, end: float) -> Span:
    """As much of start..end as is stored."""
    station = site.settings.station

    def time(at: float) -> str:
        return clock(rfc3339(at, station.timezone))

    if not (stored := store.span()):
        raise InputError(f"{store.path}: holds no measurements yet")
    first, last = stored
    span = math.floor(max(start, first)), math.ceil(min(end, last))
    if (pruned_to := store.state(PRUNED_TO)) is not None and start < pruned_to:
        raise InputError(
            f"--from: the seconds before {time(pruned_to)} have been deleted; begin there or later"
        )
    if not store.one("SELECT 1 FROM seconds WHERE start_s >= ? AND start_s < ?", *span):
        raise InputError(f"{store.path}: has nothing for that time; it holds {time(first)} to {time(last)}")
    for settings in store.settings(*span):
        then = site_from_texts(settings.texts).settings.station
        if (then.id, then.timezone.key) != (station.id, station.timezone.key):
            raise InputError(
                f"{site.locate('station')}: that time was stored as {then.id} in {then.timezone}; "
                "rejudge cannot change a station's id or time zone"
            )
    return span


def record_rejudging(
    store: Store, site: Site, span: Span, offset_db: float | None, reason: str, author: str, now: float
) -> int:
    """Its results are queued as a chore, so that a station finishes them if this process does not."""
    query = (
        "INSERT INTO rejudgings (made_s, author, reason, start_s, end_s, offset_db, version, texts) "
        "VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
    )
    row = now, author, reason, *span, offset_db, __version__, json.dumps(without_secrets(site.texts))
    with store.transaction() as connection:
        number = connection.execute(query, row).lastrowid or 0
        writing.record_change(connection, now, "rejudge", span, {"rejudging": number})
        chores.add(connection, "work_out", span, {"rejudging": number})
    return number


def publish_events(store: Store, span: Span, messages: Messages) -> None:
    """Those whose levels have been corrected, a day of them in each transaction."""
    query = "SELECT id FROM events WHERE end_s BETWEEN ?1 AND ?2 + 86400 AND start_s >= ?1 AND start_s < ?2"
    for start in range(int(span[0]), math.ceil(span[1]), DAY_S):
        with store.transaction() as connection:
            for (event_id,) in connection.execute(query, (start, min(span[1], start + DAY_S))).fetchall():
                publish_again(store, event_id, messages)


def work_out_rejudgings(store: Store, publish: bool, progress: Callable[[float], None]) -> None:
    """Interrupted ones too."""
    for chore in chores.pending(store.connection):
        if "rejudging" in chore.detail:
            work_out(store, chore, publish, progress)
