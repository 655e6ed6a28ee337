import json
import random
import shutil
import sqlite3
from contextlib import closing

import pytest

from daemon.storage import salvage
from daemon.storage.pages import Pages
from daemon.storage.schema import FILE_NAME
from tests.commands import noisepost
from tests.records import at
from tests.station.machine import NO_BROKER, Machine
from tests.storage.old_stores import contents, old_store
from tests.system.rig import wait_for

SITE = "intervals: [2 s]\nlimits: [{name: own, metric: LAFmax, max: 80}]\n" + f"mqtt: {{{NO_BROKER}}}\n"
PAGE = 1024


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """A database with 1,000 s, and 500 messages that wait for the broker."""
    with pytest.MonkeyPatch.context() as monkeypatch:
        machine = Machine(tmp_path_factory.mktemp("sound"), monkeypatch, SITE).start()
        return machine.bang().hear(960).bang().stop().directory / FILE_NAME


@pytest.fixture
def path(machine, sound):
    shutil.copytree(sound.parent, machine.write(SITE).boot("12:20").directory)
    return machine.directory / FILE_NAME


def spoil(path, at, size=PAGE, filler=b"\0"):
    with path.open("r+b") as file:
        file.seek(at)
        file.write((filler * size)[:size])


def place_of_second(path, start):
    with closing(sqlite3.connect(path)) as connection:
        (levels,) = connection.execute("SELECT levels FROM seconds WHERE start_s = ?", (start,)).fetchone()
    return path.read_bytes().index(levels)


def place_of_root(path, name):
    with closing(sqlite3.connect(path)) as connection:
        query = "SELECT rootpage FROM sqlite_master WHERE name = ?"
        return (connection.execute(query, (name,)).fetchone()[0] - 1) * PAGE


def missing(sound, machine):
    """How many of the rows that were stored are no longer there, by table."""
    machine.station.core.commit()
    before, after = contents(sound), contents(machine.directory / FILE_NAME)
    counts = {
        table: len(set(before[table][1]) - set(after[table][1]))
        for table in before.keys() - {"state", "next_seal"}
    }
    return {table: count for table, count in counts.items() if count}


def test_pages_give_the_rows_that_sqlite_gives(tmp_path):
    path, chance = tmp_path / "any.sqlite3", random.Random(1)
    values = [None, 0, 1, -1, 300, -(2**40), 2**63 - 1, 0.25, "", "é" * 3000, b"\0" * 990, "x" * 200]
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.executescript(
            "PRAGMA page_size = 1024; PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = 0;"
            "PRAGMA synchronous = OFF; CREATE TABLE a (x, y); CREATE TABLE b (x PRIMARY KEY, y) WITHOUT ROWID"
        )
        for number in range(-300, 300):
            connection.execute(
                "INSERT INTO a (rowid, x, y) VALUES (?, ?, ?)", (number, *chance.sample(values, 2))
            )
            connection.execute("INSERT INTO b VALUES (?, ?)", (number, chance.choice(values)))
            if number == 0:
                connection.execute("PRAGMA wal_checkpoint")  # the rest stays in the log
        for suffix in ("", "-wal"):
            shutil.copy(f"{path}{suffix}", f"{path}.copy{suffix}")
        expected = [connection.execute(f"SELECT * FROM {name}").fetchall()[::-1] for name in "ab"]
    with closing(Pages(tmp_path / "any.sqlite3.copy")) as pages:
        assert [[tuple(row.values) for row in pages.rows(root)] for root in (2, 3)] == expected
        assert [row.rowid for row in pages.rows(2)] == list(range(299, -301, -1))


@pytest.mark.parametrize("time", ["12:16:30", "12:03"], ids=["recent", "old"])
def test_a_kilobyte_of_seconds_costs_those_seconds(machine, sound, path, time):
    spoil(path, place_of_second(path, at(time)) // PAGE * PAGE)
    damaged = path.read_bytes()
    machine.start().hear(20)
    lost = missing(sound, machine)
    assert list(lost) == ["seconds"]
    assert lost["seconds"] <= PAGE // 128
    assert [file.read_bytes() for file in machine.directory.glob("damaged-*.sqlite3")] == [damaged]
    assert f"Lost: seconds after 2026-06-10 {time[:4]}" in machine.faults["database"]
    assert machine.query("SELECT end_s - start_s FROM gaps WHERE cause = 'damage'") == [(lost["seconds"],)]
    assert machine.query("SELECT kind FROM changes") == [("salvage",)]


@pytest.mark.parametrize("part", ["header", "schema", "seconds", "outbox", "events_by_id", "map"])
def test_a_page_that_only_points_to_others_costs_nothing(machine, sound, path, part):
    if part == "schema":
        path.write_bytes(
            path.read_bytes().replace(b"CREATE TABLE gaps (start_s", b"CREATE TABLE gaps (stbrt_s")
        )
    else:
        spoil(
            path, {"header": 0, "map": PAGE}[part] if part in ("header", "map") else place_of_root(path, part)
        )
    machine.start().hear(20)
    assert "nothing is found to be lost" in machine.faults["database"]
    assert missing(sound, machine) == {}


@pytest.mark.parametrize("seed", range(8))
def test_damage_anywhere_costs_a_few_rows(machine, sound, path, seed):
    chance = random.Random(seed)
    spoil(
        path,
        chance.randrange(path.stat().st_size - PAGE),
        filler=chance.choice([b"\0", chance.randbytes(PAGE)]),
    )
    machine.start().hear(20)
    lost = missing(sound, machine)
    assert sum(lost.values()) <= 16
    assert "database" in machine.faults or not lost
    assert machine.query("PRAGMA integrity_check") == [("ok",)]
    assert machine.query("SELECT count(*) FROM intervals WHERE NOT superseded")[0][0] >= 500 + 9


def test_a_file_that_is_cut_short_keeps_what_is_left(machine, path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert "Lost:" in machine.start().hear(20).faults["database"]
    assert machine.errors_s()[0] > 400


def test_an_empty_file_raises_an_alert(machine, path):
    path.write_bytes(b"")
    assert "Lost: all that it held" in machine.start().hear(20).faults["database"]
    assert machine.errors_s() == {0: 20}


@pytest.mark.parametrize(
    ("old", "new"),
    [(b'"rise_db"', b'"rise_dc"'), (b'"max_at":"2', b'"max_at":"z'), (b'"impulsive":', b'"impuls\xffve":')],
)
def test_a_changed_letter_costs_one_event(machine, sound, path, old, new):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE events SET body = replace(body, ?, ?) WHERE rowid = 2", (old, new))
    assert len(noisepost("events", machine.path, "--json").messages()) == 1
    assert "one of the events, at 2026-06-10 12:16:3" in machine.start().hear(20).faults["database"]
    assert missing(sound, machine) == {"events": 1}
    assert machine.query("SELECT source FROM removed_rows") == [("events",)]


@pytest.mark.parametrize("share", [0, 0.7], ids=["header", "frame"])
def test_damage_to_the_log_costs_no_later_commits(machine, share):
    machine.start().hear(300).kill()
    log = machine.directory / f"{FILE_NAME}-wal"
    spoil(log, int(log.stat().st_size * share), 30, b"x")
    assert "database" in machine.start().hear(10).faults
    assert machine.errors_s()[0] > 290


def test_damage_under_a_running_station_is_noticed(machine):
    machine.start().hear(100)
    for path in machine.directory.glob("*.sqlite3*"):
        if not path.name.endswith("shm"):
            path.write_bytes(b"x" * path.stat().st_size)
    assert "database" in machine.hear(40).faults
    assert machine.errors_s()[0] >= 40
    assert machine.query("SELECT count(*) FROM settings") == [(1,)]


def test_a_damaged_store_of_format_1_is_carried_over(machine):
    path = old_store(machine.directory)
    before = contents(path)
    spoil(path, 0)
    machine.boot("2026-06-11 01:00").start().hear(10)
    after = contents(path, like=before)
    assert all(
        set(before[table][1]) <= set(after[table][1]) for table in ("seconds", "events", "reviews", "days")
    )


def test_older_rows_follow_in_another_process_and_outlast_a_kill(machine, sound, path, monkeypatch):
    for name, value in {"_FIRST_SECONDS": 100, "_FIRST_ROWS": 30}.items():
        monkeypatch.setattr(salvage, name, value)
    monkeypatch.setattr("daemon.station.upkeep.SMALL_STORE_BYTES", 0)
    spoil(path, place_of_second(path, at("12:03")) // PAGE * PAGE)
    machine.start()
    wait_for(lambda: "database" in machine.hear(1).faults, "the check", 120)
    machine.hear(1).kill().start()
    wait_for(lambda: "Lost: seconds" in machine.hear(1).faults["database"], "the older rows", 120)
    assert list(missing(sound, machine)) == ["seconds"]


def test_a_power_cut_while_the_newest_rows_are_carried_loses_none(machine, sound, path, monkeypatch):
    spoil(path, 0)
    with monkeypatch.context() as patched, pytest.raises(SystemExit):
        patched.setattr(salvage, "_record", lambda *_, **__: exit())
        machine.start()
    assert "database" in machine.start().hear(10).faults
    assert missing(sound, machine) == {}


def test_a_lost_first_seal_is_not_taken_for_tampering(machine):
    for _ in range(4):
        machine.start().hear(10).stop()
    path = machine.directory / FILE_NAME
    with closing(sqlite3.connect(path)) as connection:
        (body,) = connection.execute("SELECT body FROM seals WHERE number = 1").fetchone()
    spoil(path, path.read_bytes().index(json.loads(body)["signature"].encode()) // PAGE * PAGE)
    assert "some seals" in machine.start().hear(10).faults["database"]
    assert noisepost("verify", machine.stop().path).status == 0
