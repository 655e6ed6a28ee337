"""Stores what has arrived, in one transaction, and later lets it go."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict, astuple, replace
from typing import Any

from daemon.common.localtime import DAY_S
from daemon.fleet import seals
from daemon.fleet.arrivals import Arrival, Farewell, Heard, Refusal, refusal
from daemon.fleet.database import Database, Indigestible, Row, marks, stamp, unstamp
from daemon.fleet.settings import FleetSettings
from daemon.fleet.tables import TABLES, Table, columns_of

_MOST_SET_ASIDE = 10_000

# Takes a message that was not there yet and, if it is a seal, any trouble that it brings to light.
OnNew = Callable[[Arrival, str | None], None]


def store(database: Database, batch: Sequence[Heard], on_new: OnNew) -> None:
    """`on_new` is called before the commit."""
    try:
        _store_whole(database, batch, on_new)
    except Indigestible as error:
        if len(batch) > 1:
            for half in (batch[: len(batch) // 2], batch[len(batch) // 2 :]):
                store(database, half, on_new)
        elif not isinstance(one := batch[0], Farewell):
            aside = (
                refusal(one.topic, one.text.encode(), str(error), one.received)
                if isinstance(one, Arrival)
                else one
            )
            # In ASCII, which a database in any encoding takes.
            texts: dict[str, Any] = {
                key: ascii(text)[1:-1] for key, text in asdict(aside).items() if isinstance(text, str)
            }
            _store_whole(database, [replace(aside, **texts)], on_new)


def _store_whole(database: Database, batch: Sequence[Heard], on_new: OnNew) -> None:
    by_kind: dict[str, list[Arrival]] = defaultdict(list)
    for each in batch:
        if isinstance(each, Arrival):
            by_kind[each.kind].append(each)
    for kind, arrivals in by_kind.items():
        database.make_room(TABLES[kind], (each.end for each in arrivals))
    # Rows are always written in the same order, so that collectors do not deadlock.
    with database.transaction():
        new = [each for kind in sorted(by_kind) for each in _add(database, TABLES[kind], by_kind[kind])]
        _note_revisions(database, new)
        _note_latest(database, new)
        _note_stations(database, new, [each for each in batch if isinstance(each, Farewell)])
        _set_aside(database, [each for each in batch if isinstance(each, Refusal)])
        news = [(each, seals.check(database, each) if each.kind == "seal" else None) for each in new]
        for each, trouble in news:
            on_new(each, trouble)


def _add(database: Database, table: Table, arrivals: list[Arrival]) -> list[Arrival]:
    """The key holds the time too, so it would not by itself stop an id that came again with another."""
    ids = {each.id for each in arrivals}
    known = set(database.run(f"SELECT id, station FROM {table.stored} WHERE id IN ({marks(ids)})", *ids))
    new = []
    for each in arrivals:
        if (each.id, each.station) not in known:
            known.add((each.id, each.station))
            new.append(each)
    rows = [
        (m.id, m.station, stamp(m.start), stamp(m.end), stamp(m.received), m.replaces, m.text, *m.cells)
        for m in sorted(new, key=lambda each: (each.id, each.station))
    ]
    database.insert(table.stored, columns_of(table), rows, "ON CONFLICT DO NOTHING")
    return new


def _note_revisions(database: Database, new: list[Arrival]) -> None:
    rows = [
        (each.station, each.id, each.replaces, each.revision, stamp(_made(each)))
        for each in new
        if each.revision is not None
    ]
    columns = "station", "id", "replaces", "revision", "made_time"
    database.insert("revisions", columns, rows, "ON CONFLICT DO NOTHING")


def _made(revision: Arrival) -> float:
    """A revision's number is the time at which it was made, in ms, unless a clock was ahead before."""
    made = min(revision.revision / 1000, revision.received) if revision.revision else revision.received
    return max(made, revision.end)


def _ended(arrival: Arrival) -> float:
    """A message from a clock that is ahead must not stay the latest for ever."""
    return min(arrival.end, arrival.received)


def _note_latest(database: Database, new: list[Arrival]) -> None:
    """Each station's health, and the last alert of each of its rules."""
    latest: dict[Row, Row] = {}
    for each in (each for each in new if each.kind in ("health", "alert")):
        name = f"{each.cell('standard')}/{each.cell('metric')}" if each.kind == "alert" else ""
        key = each.station, each.kind, name
        order = stamp(_ended(each)), -1 if each.revision is None else each.revision, stamp(each.received)
        if order >= latest.get(key, order)[:3]:
            latest[key] = *order, each.text
    database.insert(
        "latest",
        ("station", "type", "name", "end_time", "revision", "received_time", "body"),
        [key + latest[key] for key in sorted(latest)],
        "ON CONFLICT (station, type, name) DO UPDATE SET end_time = excluded.end_time, "
        "revision = excluded.revision, received_time = excluded.received_time, body = excluded.body "
        "WHERE (excluded.end_time, excluded.revision, excluded.received_time) "
        ">= (latest.end_time, latest.revision, latest.received_time)",
    )


def _note_stations(database: Database, new: list[Arrival], farewells: list[Farewell]) -> None:
    rows: dict[str, tuple[float, float, int]] = {}
    for each in sorted(new, key=_ended):
        heard = max(_ended(each) if each.retained else each.received, rows.get(each.station, (0,))[0])
        rows[each.station] = heard, _ended(each), each.utc_offset_s
    later = "CASE WHEN excluded.{1} >= stations.{1} THEN excluded.{0} ELSE stations.{0} END"
    updates = {"heard_time": "heard_time", "end_time": "end_time", "utc_offset_s": "end_time"}
    database.insert(
        "stations",
        ("station", *updates),
        [(name, stamp(heard), stamp(end), offset_s) for name, (heard, end, offset_s) in sorted(rows.items())],
        "ON CONFLICT (station) DO UPDATE SET "
        + ", ".join(f"{column} = {later.format(column, by)}" for column, by in updates.items()),
    )
    for station, received in sorted(map(astuple, farewells)):
        database.run("UPDATE stations SET offline_time = ? WHERE station = ?", stamp(received), station)


def _set_aside(database: Database, refusals: list[Refusal]) -> None:
    if not refusals:
        return
    database.insert(
        "set_aside_counts",
        ("station", "messages"),
        sorted(Counter(each.station for each in refusals).items()),
        "ON CONFLICT (station) DO UPDATE SET messages = set_aside_counts.messages + excluded.messages",
    )
    database.insert(
        "set_aside",
        ("received_time", "station", "topic", "reason", "bytes", "beginning"),
        [(stamp(r.received), r.station, r.topic, r.reason, r.bytes, r.beginning) for r in refusals],
    )
    database.run(
        "DELETE FROM set_aside WHERE number <= (SELECT max(number) FROM set_aside) - ?", _MOST_SET_ASIDE
    )


def drop_old(database: Database, settings: FleetSettings, now: float) -> None:
    """Seals are kept for ever. The rest must be old by this clock, and by half of the stations' too."""
    ends = [unstamp(end) for (end,) in database.run("SELECT end_time FROM stations ORDER BY end_time")]
    if not ends:
        return
    now = min(now, ends[len(ends) // 2])
    kept_s = {"health": settings.keep_health, "verdict": settings.keep_verdicts, "seal": math.inf}
    for kind, table in TABLES.items():
        if (keep_s := kept_s.get(kind, settings.keep_history)) < now:
            database.drop_before(table, now - keep_s)
    # A revision's note must outlast the partition that holds what it replaces.
    if (outlasting_s := max(settings.keep_history, settings.keep_verdicts) + 90 * DAY_S) < now:
        database.run("DELETE FROM revisions WHERE made_time < ?", stamp(now - outlasting_s))
