import json
import random
from collections import namedtuple
from contextlib import closing

import pytest

from daemon.common.localtime import DAY_S, HOUR_S
from daemon.compliance.verdict import Verdict
from daemon.pipeline.messages import Messages
from daemon.storage import writing
from daemon.storage.evidence import Evidence
from daemon.storage.retention import Round, quota_bytes, stored_bytes
from daemon.storage.store import Store
from tests.mqtt.brokers import fill_outbox
from tests.records import ZONE, at, site_of

START = at("2026-01-01 00:00")
Disk = namedtuple("Disk", "total free")


class Shelf:
    """A store with a second every five minutes, which is enough to show that the station ran."""

    def __init__(self, folder):
        self.store, self.messages = Store(folder, writable=True), Messages("test", ZONE)
        self.store.connection.execute("PRAGMA synchronous = OFF")
        (folder / "clips").mkdir()

    def run(self, start, end, every_s=300):
        with self.store.transaction() as connection:
            query = "INSERT INTO seconds (start_s, flags, levels) VALUES (?, 0, zeroblob(128))"
            connection.executemany(query, zip(range(start, end, every_s)))
            for hour in range(start + HOUR_S, end + 1, HOUR_S):
                writing.add_message(connection, self.messages.build("interval", hour - HOUR_S, hour, {}))
        return self

    def exceed(self, start):
        verdict = Verdict("own", "LAeq", "exceeded", 70, 60, "", start + 60, start + 600)
        writing.keep_worst(self.store.connection, [self.messages.verdict(verdict)])

    def clip(self, start, level_db=70):
        event = self.messages.build("event", start, start + 1, {"LAFmax": level_db, "features": {}})
        writing.add_message(self.store.connection, event)
        (self.store.directory / "clips" / f"{event.body['id']}.flac").write_bytes(bytes(100_000))
        return event.body["id"]

    def prune(self, keys=""):
        storage = site_of(f"storage: {{directory: {self.store.directory}, {keys}}}").settings.storage
        while True:
            this = Round(self.store, storage, Evidence(), START)
            this.age()
            shortage = this.shortage(False)
            this.fit()
            if not this.unfinished:
                return shortage

    @property
    def clips(self):
        return {path.stem for path in self.store.directory.glob("clips/*")}

    def hours(self, table="seconds", column="start_s"):
        query = f"SELECT DISTINCT CAST(({column} - {START}) / {HOUR_S} AS INTEGER) FROM {table} ORDER BY 1"
        return [hour for (hour,) in self.store.connection.execute(query)]


@pytest.fixture
def shelf(tmp_path):
    shelf = Shelf(tmp_path)
    with closing(shelf.store):
        yield shelf


def test_each_kind_is_kept_for_its_own_time_and_each_deletion_is_on_record(shelf):
    shelf.run(START, START + 5 * DAY_S + 1)
    old, new = shelf.clip(START + 4 * DAY_S - 60), shelf.clip(START + 4 * DAY_S + 60)
    assert shelf.prune("keep_clips: 1 d, keep_seconds: 3 d, keep_history: 4 d") is None
    assert (shelf.clips, shelf.hours()[0], shelf.hours("intervals", "end_s")[0]) == ({new}, 48, 24)
    details = [json.loads(text) for (text,) in shelf.store.connection.execute("SELECT detail FROM changes")]
    assert details[0] == {"why": "keep_clips", "events": [old]}
    assert sum(detail["rows"].get("seconds", 0) for detail in details[1:]) == 48 * 12


@pytest.mark.parametrize("leap_s", [2 * HOUR_S, 3 * DAY_S, 3650 * DAY_S])
def test_only_measured_time_ages_data(shelf, leap_s):
    later = START + 2 * DAY_S + leap_s
    shelf.run(START, START + 2 * DAY_S + 1).run(later, later + DAY_S + 1).prune("keep_seconds: 3 d")
    assert shelf.hours()[0] == 0
    shelf.run(later + DAY_S + 300, later + DAY_S + 5 * HOUR_S + 1).prune("keep_seconds: 3 d")
    assert shelf.hours()[0] == 5


def test_the_evidence_of_an_exceedance_goes_last(shelf):
    shelf.run(START, START + 10 * HOUR_S, 1).run(START + 10 * HOUR_S, START + 3 * DAY_S)
    shelf.exceed(START + HOUR_S)
    loudest = {shelf.clip(START + HOUR_S + second, 90) for second in range(10)}
    quieter, ordinary = shelf.clip(START + HOUR_S + 20), shelf.clip(START + 2 * DAY_S)

    def squeeze(less):
        used = shelf.store.one(
            "SELECT (SELECT * FROM pragma_page_count) - (SELECT * FROM pragma_freelist_count)"
        )
        return shelf.prune(f"quota: {(used * 1024 + 100_000 * len(shelf.clips) - less) / 1e6} MB")

    assert squeeze(50_000).key == "keep_clips"
    assert (shelf.clips, ordinary in shelf.clips) == (loudest | {quieter}, False)
    squeeze(50_000)
    assert (shelf.clips, shelf.hours()[0]) == (loudest, 0)
    squeeze(2_000_000)
    assert (shelf.clips, shelf.hours()[:2]) == (loudest, [1, 5])
    shelf.prune("quota: 1 MB")
    assert (len(shelf.clips) < 10, shelf.hours()[:2]) == (True, [1, 23])
    assert len(shelf.hours("intervals", "end_s")) == 72
    assert (
        stored_bytes(shelf.store.directory)
        < 1.1e6 + shelf.store.path.with_suffix(".sqlite3-wal").stat().st_size
    )


def test_a_card_that_something_else_has_filled_costs_no_history(shelf, monkeypatch):
    shelf.run(START, START + 5 * DAY_S + 1).clip(START + 4 * DAY_S)
    monkeypatch.setattr("shutil.disk_usage", lambda _: Disk(32e9, 0))
    assert "what the disk has room for" in shelf.prune().text
    assert (shelf.clips, shelf.hours()[0], shelf.hours("intervals", "end_s")[0]) == (set(), 72, 1)


@pytest.mark.parametrize(("disk_gb", "quota_gb"), [(4, 4), (32, 24), (128, 96)])
def test_the_default_quota_follows_the_card(monkeypatch, disk_gb, quota_gb):
    monkeypatch.setattr("shutil.disk_usage", lambda _: Disk(disk_gb * 1e9, 0))
    assert quota_bytes(site_of().settings.storage) == quota_gb * 1e9


def test_an_alert_comes_before_the_quota_deletes_anything(machine):
    machine.write("storage: {directory: data, quota: 3 MB}\nevents: {clips: yes}").start()
    events = 0
    while "quota" not in machine.faults:
        events += 1
        machine.bang().stop().start().hear(10)
    assert "sooner than keep_clips" in machine.faults["quota"]
    assert len(list(machine.directory.glob("clips/*"))) == events
    machine.bang().bang().bang().stop().start().hear(10)
    assert len(list(machine.directory.glob("clips/*"))) < events + 3
    machine.write("storage: {directory: data, quota: 30 MB}").stop().start()
    assert not machine.hear(10).faults


def test_an_outbox_over_the_quota_costs_no_history(machine):
    machine.write("storage: {directory: data, quota: 1 MB}").start().hear(70).wait(9 * DAY_S).hear(3700)
    fill_outbox(machine.station.core.journal, 3000, padding=random.Random(1).randbytes(1100).hex())
    assert "messages that wait for the broker" in machine.stop().start().hear(10).faults["quota"]
    assert machine.errors_s() == {0: 3780}
    assert machine.query("SELECT count(*) FROM outbox") == [(3000,)]
