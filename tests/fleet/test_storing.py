"""Each test runs on SQLite and on PostgreSQL."""

import itertools
import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import pytest

from daemon.common.errors import StationError
from daemon.common.localtime import DAY_S, HOUR_S
from daemon.fleet import database as database_module
from daemon.fleet.database import unstamp
from daemon.fleet.storing import drop_old
from daemon.fleet.tables import SCRIPTS, TABLES
from daemon.pipeline.messages import Message
from daemon.storage import writing
from daemon.storage.outbox_rows import unpacked
from daemon.storage.store import Store
from tests.fleet.rig import Keeper, alert, event, health, interval, parcel, verdict, write_fleet
from tests.system.rig import CHECKOUT

NOON = int(datetime(2026, 6, 10, 12, tzinfo=UTC).timestamp())


def test_a_message_is_stored_once_by_its_id(keeper):
    first = interval(NOON, 61.25)
    later = interval(NOON + 90 * DAY_S, 70) | {"id": first["id"]}
    keeper.take(first, first)
    keeper.take(first, later, first | {"station": "south"})
    rows = keeper.database.run(
        "SELECT station, start_time, end_time, LAeq, L90, body FROM intervals ORDER BY 1"
    )
    assert [row[0] for row in rows] == [each.station for each in keeper.new] == ["north", "south"]
    _, start, end, laeq_db, l90_db, body = rows[0]
    assert (unstamp(start), unstamp(end), laeq_db, l90_db) == (NOON, NOON + 60, 61.25, None)
    assert json.loads(body) == first


def in_every_order(keeper, view, bodies, standing):
    """Each order is another station's, so a revision that reached across stations would show too."""
    for number, order in enumerate(itertools.permutations(bodies)):
        keeper.take(*(body | {"station": f"post-{number}"} for body in order))
    keeper.take(bodies[0])
    expected = [body["id"] for body in standing] * (number + 1) + [bodies[0]["id"]]
    assert keeper.ids(view) == sorted(expected)


def test_a_chain_of_revised_intervals_leaves_its_last(keeper):
    first = interval(NOON, 70)
    second = interval(NOON, None, revises=first["id"])
    third, other = interval(NOON + 40 * DAY_S, 60, revises=second["id"]), interval(NOON + 60)
    in_every_order(keeper, "intervals", [first, second, third, other], [third, other])


def test_of_an_events_revisions_the_highest_stands(keeper):
    first = event(NOON)
    horn, other = (
        event(NOON, source, revises=first["id"], revision=n) for n, source in ((7, "horn"), (8, "other"))
    )
    in_every_order(keeper, "events", [first, horn, other], [other])


def test_revisions_without_a_number_count_in_the_order_of_their_first_arrival(keeper):
    first = event(NOON)
    horn, other = (event(NOON, source, revises=first["id"]) for source in ("horn", "other"))
    horn["id"], other["id"] = "b", "a"
    keeper.take(horn, other, first)
    keeper.take(horn)
    assert keeper.ids("events") == ["a"]


def test_a_revised_verdict_replaces_its_rules_hour_up_to_the_review(keeper):
    reviewed_ms = (NOON + 1800) * 1000
    before, after = verdict(NOON + 60), verdict(NOON + HOUR_S)
    once = verdict(NOON + 120, "inconclusive", revised=True, revision=reviewed_ms)
    twice = verdict(NOON + 60, "within", revised=True, revision=reviewed_ms + 1)
    in_every_order(keeper, "verdicts", [before, after, once, twice], [after, twice])

    apart = verdict(NOON, station="post-0"), verdict(NOON + 60, standard="day", station="post-0")
    keeper.take(*apart)
    assert {body["id"] for body in apart} <= set(keeper.ids("verdicts"))


def test_what_the_released_version_sent_is_read(keeper):
    with closing(sqlite3.connect(":memory:")) as old:
        old.executescript((CHECKOUT / "tests/storage/format-1.sql").read_text())
        for view in ("intervals", "days", "events", "alerts", "verdicts"):
            rows = old.execute(f"SELECT topic, body FROM {view}").fetchall()
            keeper.take(*((f"test/{topic}", body.encode()) for topic, body in rows))
            standing = sorted(id_ for (id_,) in old.execute(f"SELECT id FROM {view} WHERE NOT superseded"))
            assert standing and keeper.ids(view) == standing
    assert keeper.database.run("SELECT * FROM set_aside") == []


GOOD = interval(NOON)
TOPIC, TEXT = parcel(GOOD)
BAD = {
    "not JSON": [b"{", b"\xff\xfe", b"[" * 100_000, TEXT.replace(b": 50", b": NaN"), b"\0" * 9, b"1" * 5000],
    "not a JSON object": [b"[]", b"null"],
    "nested more than": [{"note": json.loads("[" * 20 + "]" * 20)}],
    "over 256 KB": [TEXT + b" " * 262_144],
    "station is not its topic's": [{"station": "south"}],
    "type is not its topic's": [{"type": "event"}, {"type": ["interval"]}],
    "schema": [{"schema": 2}],
    "its id": [{"id": None}, {"id": 7}, {"id": "a\0b"}, {"id": "\ud800"}, {"id": "x" * 201}],
    "its start": [{"start": "2026-06-10T12:00:00"}, {"start": 5}, {"start": "0001-01-01T00:00:00+01:00"}],
    "ends before": [{"end": "2020-01-01T00:00:00Z"}],
    "no seconds": [{"seconds": None}],
    "its LAeq": [{"LAeq": "50"}, {"LAeq": True}, {"LAeq": 1e300}, TEXT.replace(b": 50", b": 1e999")],
    "its revises": [{"revises": {}}],
    "revises itself": [{"revises": GOOD["id"]}],
    "its revision": [{"revises": "a", "revision": 10**30}],
}


def test_a_bad_message_is_set_aside_with_its_reason(keeper):
    cases = [(reason, bad) for reason, kinds in BAD.items() for bad in kinds]
    payloads = [bad if isinstance(bad, bytes) else json.dumps(GOOD | bad).encode() for _, bad in cases]
    keeper.take(*((TOPIC, payload) for payload in payloads), GOOD, ("north/verdict/old/rule", b""))
    assert keeper.ids("intervals") == [GOOD["id"]]
    rows = keeper.database.run("SELECT reason, bytes FROM set_aside ORDER BY number")
    for (expected, _), payload, (reason, size) in zip(cases, payloads, rows, strict=True):
        assert expected in reason and size == len(payload)
    assert keeper.database.run("SELECT * FROM set_aside_counts") == [("north", len(cases))]


def test_odd_text_and_wild_clocks_are_kept(keeper):
    text = "'); DROP TABLE alerts; -- 100% ? %s {time} \\ é"
    keeper.take(alert(600, text=text), alert(4e9, text="a\0b\ud800"))
    assert keeper.database.run("SELECT text FROM alerts ORDER BY end_time") == [(text,), ("a b ",)]


@pytest.mark.parametrize(("encoding", "stored", "set_aside"), [("LATIN1", 5, 2), ("SQL_ASCII", 6, 1)])
def test_what_a_databases_encoding_lacks_holds_up_nothing_else(
    encoding, stored, set_aside, cluster, tmp_path
):
    keeper = Keeper(write_fleet(tmp_path, database=cluster.new_database(encoding)))
    with closing(keeper.database) as database:
        good = [interval(NOON + 60 * n) for n in range(5)]
        keeper.take(*good[:2], interval(NOON, station="北门"), *good[2:], ("北门/day", b"{"))
        assert (len(keeper.ids("intervals")), len(database.run("SELECT * FROM set_aside"))) == (
            stored,
            set_aside,
        )


def test_retention_drops_the_old_but_not_on_one_clocks_word(address, tmp_path):
    keeper = Keeper(write_fleet(tmp_path, database=address, more="keep_history: 100 d\nkeep_health: 10 d"))
    with closing(keeper.database) as database:
        intervals = [interval(NOON - days * DAY_S) for days in (135, 99, 0)]
        healths = [health(NOON - days * DAY_S) for days in (45, 9)]
        keeper.take(*intervals, *healths, now=NOON + 60)
        drop_old(database, keeper.fleet.settings, NOON + 3650 * DAY_S)
        assert keeper.ids("intervals") == sorted(body["id"] for body in intervals[1:])
        assert keeper.ids("health") == [healths[1]["id"]]
        keeper.take(intervals[0])  # its partition has gone
        assert len(keeper.ids("intervals")) == 3
        if address:
            months = database.run("SELECT DISTINCT tableoid::regclass::text FROM stored_intervals ORDER BY 1")
            assert months == [(f"stored_intervals_2026_{month}",) for month in ("01", "03", "06")]


def test_tables_are_migrated_once_and_newer_ones_are_refused(keeper, monkeypatch):
    keeper.take(GOOD)
    with monkeypatch.context() as patch:
        patch.setattr(
            database_module, "SCRIPTS", (*SCRIPTS, ["ALTER TABLE stored_intervals ADD later {number}"])
        )
        keeper.database.migrate()
        keeper.database.migrate()
    assert keeper.database.run("SELECT id, later FROM stored_intervals") == [(GOOD["id"], None)]
    with pytest.raises(StationError, match="newer noisepost"):
        keeper.database.migrate()


@pytest.mark.parametrize("kind", ["interval", "day", "event"])
def test_every_level_of_a_message_has_a_column(kind):
    schema = json.loads((CHECKOUT / f"config/schemas/{kind}.schema.json").read_text())
    assert {name for name in schema["properties"] if name[0].isupper()} <= TABLES[kind].fields.keys()


def test_a_station_numbers_its_revisions_even_if_its_clock_goes_back(keeper, tmp_path, monkeypatch):
    first = event(NOON)
    with closing(Store(tmp_path, writable=True)) as store:
        for source, now in (("horn", NOON + 60), ("train", NOON + 60), ("other", NOON)):
            with monkeypatch.context() as patch, store.transaction() as connection:
                patch.setattr(writing.time, "time", lambda now=now: now)
                writing.post(connection, Message("event", 0, 1, event(NOON, source, revises=first["id"])))
        sent = store.connection.execute(
            "SELECT payload FROM outbox WHERE topic = 'event' ORDER BY number DESC"
        )
        keeper.take(*(json.loads(unpacked(payload)) for (payload,) in sent), first)
    assert keeper.database.run("SELECT source FROM events") == [("other",)]
