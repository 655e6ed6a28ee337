import json
import os
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from daemon.common.errors import InputError
from daemon.measuring.record import FLAGS, Record
from daemon.pipeline.messages import Messages
from daemon.storage import schema, seconds
from daemon.storage.journal import Journal
from daemon.storage.retention import prune, stored_bytes
from tests.commands import noisepost
from tests.records import STATION, ZONE, second
from tests.station.cores import Post

DAY_S = 86400


@pytest.mark.parametrize(
    "record",
    [
        second(5, np.linspace(-99.99, 189.91, 10).round(2), FLAGS[:1], thirds={20000: np.nan}),
        Record(5, 1.0, flags=frozenset(FLAGS)),
        Record(5, 3600, {"LAeq": 54.32}, (54.32,)),
    ],
)
def test_a_second_comes_back_as_it_was_published(record):
    (stored,) = seconds.unpack(seconds.pack([record]))
    published, read = (Messages("a", ZONE).second(each).body for each in (record, stored))
    assert published == read


def test_a_newer_store_is_refused_untouched(tmp_path):
    post = Post(tmp_path, "").play(20, 50).stop()
    with closing(sqlite3.connect(post.directory / schema.FILE_NAME)) as newer:
        newer.execute("PRAGMA user_version = 99")
    before = {path: path.read_bytes() for path in post.directory.iterdir()}
    with pytest.raises(InputError, match="newer noisepost"):
        Journal(post.directory)
    assert noisepost("events", post.path).status == 2
    assert {path: path.read_bytes() for path in post.directory.iterdir()} == before


@pytest.mark.parametrize("spoilt", [slice(0, 100), slice(2048, None)], ids=["header", "pages"])
def test_a_damaged_database_is_set_aside_and_an_alert_raised(tmp_path, spoilt):
    post = Post(tmp_path, "").play(100, 50).stop()
    path = post.directory / schema.FILE_NAME
    damaged = bytearray(path.read_bytes())
    damaged[spoilt] = b"x" * len(damaged[spoilt])
    path.write_bytes(damaged)
    post.start().play(20, 50).stop()
    (aside,) = post.directory.glob("damaged-*.sqlite3")
    (alert,) = post.stored("alert")
    assert aside.read_bytes() == damaged
    assert (alert["metric"], aside.name in alert["text"]) == ("database", True)
    assert post.query("SELECT count(*), (SELECT count(*) FROM settings) FROM seconds") == [(20, 1)]


def test_damage_under_a_running_station_is_noticed(tmp_path):
    post = Post(tmp_path, "").play(100, 50)
    for path in post.directory.glob("*.sqlite3*"):
        if not path.name.endswith("shm"):
            path.write_bytes(b"x" * path.stat().st_size)
    post.play(40, 50).stop()
    assert [alert["metric"] for alert in post.stored("alert")] == ["database"]
    assert post.query("SELECT count(*) > 10 FROM seconds") == [(1,)]


def test_the_settings_in_force_are_kept(tmp_path):
    post = Post(tmp_path, "").play(10, 50).stop().start().play(10, 50).stop()
    post.write("intervals: [5 s]")
    texts = [json.loads(text) for (text,) in post.start().stop().query("SELECT texts FROM settings")]
    assert ["5 s" in text[str(post.path)] for text in texts] == [False, True]


def add_clips(post, ages_days, size=100_000):
    (post.directory / "clips").mkdir()
    for age in ages_days:
        path = post.directory / "clips" / f"{age}.flac"
        path.write_bytes(bytes(size))
        os.utime(path, (post.now - age * DAY_S,) * 2)


def pruned(post, **options):
    post.core.commit()
    prune(post.core.journal.store, post.core.site.settings.storage, post.now, **options)
    clips = sorted(int(path.stem) for path in post.directory.glob("clips/*"))
    return clips, *post.query("SELECT count(*), (SELECT count(*) FROM intervals) FROM seconds")[0]


def test_each_kind_is_kept_for_its_own_time(tmp_path):
    post = Post(tmp_path, "intervals: [1 min]").play(120, 50)
    post.now += 200 * DAY_S
    add_clips(post, [1, 31])
    assert pruned(post, by_age=False) == ([1, 31], 120, 2)
    assert pruned(post) == ([1], 0, 2)


def test_over_the_quota_old_clips_go_first_and_then_old_seconds(tmp_path):
    post = Post(tmp_path, "storage: {directory: data, quota: 1 MB}\nintervals: [1 h]").play(3600, 50)
    add_clips(post, range(10))
    clips, *rows = pruned(post)
    assert (clips, rows) == (list(range(len(clips))), [3600, 1])
    assert 0 < len(clips) < 10
    clips, kept, intervals = pruned(post.play(7200, 50))
    assert (clips, intervals) == ([], 3)
    assert post.query("SELECT min(start_s) FROM seconds") == [(post.now - kept,)]
    assert stored_bytes(post.stop().directory) < 1.1e6


def test_commands_say_when_nothing_is_stored(tmp_path):
    (tmp_path / "site.yaml").write_text(STATION)
    assert "nothing has been stored yet" in noisepost("events", tmp_path / "site.yaml").err
    assert "NOT running" in noisepost("status", tmp_path / "site.yaml").out
    assert list(tmp_path.iterdir()) == [tmp_path / "site.yaml"]
