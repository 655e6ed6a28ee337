"""Judges a stored period again, under today's site file and with its levels corrected."""

import json
import math
from collections.abc import Callable, Iterator

from daemon import __version__
from daemon.common.errors import InputError
from daemon.common.formats import clock
from daemon.common.localtime import DAY_S, day_span, rfc3339
from daemon.common.spans import Span
from daemon.pipeline.messages import Messages
from daemon.review.corrections import publish_again
from daemon.review.work_out import work_out
from daemon.site.load import Site, site_from_texts
from daemon.site.secrets import without_secrets
from daemon.storage import chores, writing
from daemon.storage.rejudgings import rejudgings
from daemon.storage.store import PRUNED_TO, Store


def span_to_rejudge(store: Store, site: Site, start: float, end: float) -> Span:
    """As much of start..end as is stored."""
    station = site.settings.station
    if not (stored := store.span()):
        raise InputError(f"{store.path}: holds no measurements yet")
    (first, last), oldest = stored, None
    if store.state(PRUNED_TO) is not None:
        oldest = store.one("SELECT start_s FROM intervals WHERE NOT superseded ORDER BY end_s LIMIT 1")
    if oldest is not None and oldest < store.state(PRUNED_TO):
        first = day_span(min(oldest, first), station.timezone)[0]
    span = math.floor(max(start, first)), math.ceil(min(end, last))
    query = "SELECT 1 FROM seconds WHERE start_s >= ?1 AND start_s < ?2 "
    query += "UNION ALL SELECT 1 FROM intervals WHERE end_s > ?1 AND end_s <= ?2"
    if span[0] >= span[1] or not store.one(query, *span):
        held = f"{_time(first, site)} to {_time(last, site)}"
        raise InputError(f"{store.path}: has nothing for that time; it holds {held}")
    used = {each.sector for each in (*site.standards, *site.limits) if each.sector}
    for settings in store.settings(*span):
        earlier = site_from_texts(settings.texts).settings
        then = earlier.station
        if (then.id, then.timezone.key) != (station.id, station.timezone.key):
            raise InputError(
                f"{site.locate('station')}: that time was stored as {then.id} in {then.timezone}; "
                "rejudge cannot change a station's id or time zone"
            )
        if earlier.direction and (unknown := used - earlier.direction.sectors.keys()):
            raise InputError(
                f"{site.locate('direction', 'sectors')}: there was no sector '{min(unknown)}' at that time, "
                "and sound is placed in sectors only as it is measured"
            )
    return span


def check_whole_days(store: Store, site: Site, span: Span) -> None:
    """Without its seconds, a day can take an offset only as a whole."""
    pruned_to, zone = store.state(PRUNED_TO, -math.inf), site.settings.station.timezone
    earlier = [each for each in rejudgings(store.connection, *span) if each.offset_db is not None]
    edges = [("--from", span[0]), ("--to", span[1])]
    edges += [("an earlier --offset", at) for each in earlier for at in (each.start, each.end)]
    for name, at in edges:
        day = day_span(at, zone)
        if (
            span[0] <= at <= span[1]
            and day[0] < min(at, pruned_to)
            and at < (store.end_before(math.inf) or 0)
        ):
            raise InputError(
                f"{name}: {_time(at, site)} is within a day whose seconds have been deleted, and such a day "
                f"can take an offset only as a whole, from {_time(day[0], site)} to {_time(day[1], site)}"
            )


def limitations(store: Store, site: Site, span: Span, offset_db: float | None) -> Iterator[str]:
    """What a user may expect of today's site file, and will not get."""
    in_force = store.settings(*span)
    then = [site_from_texts(each.texts) for each in in_force]
    stated_db, used_db = (
        site.settings.microphone.full_scale_db,
        {each.full_scale_db for each in in_force} - {None},
    )
    if offset_db is None and stated_db is not None and used_db and stated_db not in used_db:
        yield "full_scale_db is not what it was then, but only --offset changes stored levels"
    if others_db := {each.event_threshold_db for each in then} - {site.event_threshold_db}:
        yield f"events stay as they were found, by a rise of {max(others_db):g} dB"
    arcs = site.settings.direction and site.settings.direction.arcs
    if arcs and any(each.settings.direction and each.settings.direction.arcs != arcs for each in then):
        yield "sound stays in the sectors that it was placed in then, whose edges were not today's"
    if span[0] < (pruned_to := store.state(PRUNED_TO, -math.inf)):
        yield (
            f"the seconds before {_time(pruned_to, site)} have been deleted, but for any that were kept as "
            "evidence; that time is judged from its intervals and events, which prove less"
        )


def _time(at: float, site: Site) -> str:
    return clock(rfc3339(at, site.settings.station.timezone))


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
        if offset_db is not None and span[0] < (pruned_to := store.state(PRUNED_TO, -math.inf)):
            detail = {"rejudging": number, "shifts_periods": True}
            chores.add(connection, "work_out", (span[0], min(span[1], pruned_to)), detail)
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
