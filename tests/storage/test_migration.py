import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from daemon.storage import schema
from daemon.storage.store import Store
from tests.commands import noisepost
from tests.records import STATION
from tests.station.cores import Post
from tests.storage.old_stores import contents, old_store
from tests.system.mounts import read_only
from tests.system.rig import CHECKOUT

# Migrates copy after copy, each in a process that kills itself some statements later than the last, until one
# gets to the end. The small cache puts pages on the disk early.
KILLED = """
import itertools, os, pathlib, shutil, sqlite3, sys
from daemon.storage import schema
original, count, connect = pathlib.Path(sys.argv[1]), itertools.count(), sqlite3.connect
def traced(*arguments, **options):
    connection = connect(*arguments, **options)
    connection.execute("PRAGMA cache_size = 1")
    connection.set_trace_callback(lambda _: next(count) == fatal and os.kill(os.getpid(), 9))
    return connection
sqlite3.connect = traced
for fatal in range(0, 300, int(sys.argv[2])):
    copy = shutil.copytree(original.parent, original.parent.with_name(f"killed-{fatal}"))
    if not os.fork():
        schema.connect(copy / original.name, writable=True)
        os._exit(0)
    if (status := os.wait()[1]) != 9:
        sys.exit(os.waitstatus_to_exitcode(status))
sys.exit("it never ended")
"""


def version(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


@pytest.mark.parametrize("writable", [False, True])
def test_a_store_of_format_1_opens_whole(tmp_path, writable):
    path = old_store(tmp_path)
    with closing(Store(tmp_path, writable=writable)) as store:
        records = list(store.records(0, 2e9))
        assert [record.levels_db["LAeq"] for record in records] == [40] * 10 + [90] + [40] * 9
        assert records[10].flags == {"overload"}
        assert [event["source"] for event in store.events(0, 2e9)] == ["blast"]
        assert [day["date"] for day in store.messages("day", 0, 2e9)] == ["2026-06-10"]
        assert [alert["value"] for alert in store.raised_alerts()] == [90]
    assert version(path) == (2 if writable else 1)
    post = Post(tmp_path, "storage: {directory: .}", "2026-06-11 00:00:05").play(5, 40)
    assert noisepost("report", post.path, "--output", tmp_path / "report.html").status == 0


@pytest.mark.parametrize("name", ["format-1", "format-1-hidden"])
def test_a_kill_at_any_statement_leaves_one_format_or_the_other(tmp_path, name):
    versions, original = set(), old_store(tmp_path / "original", name)
    before = contents(original)
    step = "1" if name == "format-1-hidden" else "5"
    subprocess.run([sys.executable, "-c", KILLED, original, step], cwd=CHECKOUT, check=True)
    for path in tmp_path.glob(f"killed-*/{original.name}"):
        versions.add(version(path))
        assert ("changes" in contents(path)) == (version(path) == 2)
        schema.connect(path, writable=True).close()
        assert contents(path, like=before) == before
    assert versions == {1, 2}


def test_the_migration_writes_no_more_for_a_larger_store(tmp_path):
    def log_bytes(seconds):
        path = old_store(tmp_path / str(seconds))
        with closing(sqlite3.connect(path)) as old, old:
            old.executemany("INSERT INTO seconds VALUES (?, 0, NULL, zeroblob(128))", zip(range(seconds)))
        with closing(schema.connect(path, writable=True)):
            return path.with_name(f"{path.name}-wal").stat().st_size

    assert log_bytes(50_000) < log_bytes(1000) + 20_000


def test_a_migration_that_fails_changes_nothing(tmp_path, monkeypatch):
    path = old_store(tmp_path)
    before = contents(path)
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, "DELETE FROM seconds; NONSENSE;"])
    with pytest.raises(sqlite3.Error):
        Store(tmp_path, writable=True)
    assert (version(path), contents(path)) == (1, before)


def test_a_reader_sees_columns_that_its_store_lacks(tmp_path, monkeypatch):
    old_store(tmp_path)
    added = (
        "ALTER TABLE settings ADD COLUMN note TEXT DEFAULT 'none'; ALTER TABLE state ADD COLUMN at_s REAL;"
    )
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, added])
    with closing(Store(tmp_path)) as store:
        assert store.connection.execute("SELECT rowid, note FROM settings").fetchall() == [(1, "none")]
        assert store.connection.execute("SELECT DISTINCT at_s FROM state").fetchall() == [(None,)]


def test_commands_read_format_1_on_a_read_only_card(tmp_path):
    path, site = old_store(tmp_path / "data"), tmp_path / "site.yaml"
    site.write_text(STATION + "storage: {directory: data}")
    commands = [
        ["events", str(site)],
        ["status", str(site)],
        ["export", str(site), "seconds"],
        ["report", str(site), "--output", str(tmp_path / "report.html")],
    ]
    script = f"from daemon.cli.app import run_command; exit(max(map(run_command, {commands})))"
    done = subprocess.run(
        [*read_only(path.parent), sys.executable, "-c", script], cwd=CHECKOUT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "blast" in done.stdout
    assert "2026-06-10T23:59:55-07:00" in done.stdout
    assert version(path) == 1
