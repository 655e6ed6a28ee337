import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from daemon.common.errors import InputError
from daemon.measuring.record import FLAGS, Record
from daemon.pipeline.messages import Messages
from daemon.storage import schema, seconds
from daemon.storage.journal import Journal
from tests.commands import noisepost
from tests.records import STATION, ZONE, second
from tests.station.cores import Post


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


def test_the_settings_in_force_are_kept(tmp_path):
    post = Post(tmp_path, "").play(10, 50).stop().start().play(10, 50).stop()
    post.write("intervals: [5 s]")
    texts = [json.loads(text) for (text,) in post.start().stop().query("SELECT texts FROM settings")]
    assert ["5 s" in text[str(post.path)] for text in texts] == [False, True]


def test_seconds_that_memory_has_no_room_for_are_a_gap(tmp_path):
    with closing(Journal(tmp_path, held=10)) as journal:
        for start in range(100, 130):
            journal.add_record(second(start, 50))
        assert journal.commit()
        assert (journal.store.gaps(0, 200), journal.store.span()) == ([(100, 120, "storage")], (120, 130))


def test_commands_say_when_nothing_is_stored(tmp_path):
    (tmp_path / "site.yaml").write_text(STATION)
    assert "nothing has been stored yet" in noisepost("events", tmp_path / "site.yaml").err
    assert "NOT running" in noisepost("status", tmp_path / "site.yaml").out
    assert list(tmp_path.iterdir()) == [tmp_path / "site.yaml"]
