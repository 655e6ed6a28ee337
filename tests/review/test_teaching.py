"""A review teaches the station through its store, with no other step."""

import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest

from tests.commands import noisepost
from tests.events import timbres
from tests.events.scenes import RATE, detect, over_pink
from tests.message_schemas import assert_valid
from tests.recordings.files import site, wav
from tests.station.cores import Post


def hooter(at):
    return timbres.chord(RATE, (420, 530), 1 + 0.1 * at)


def night(path, count):
    sound = 2e-4 * timbres.noise(np.random.default_rng(0), 3 + 4 * count, RATE)
    for at in range(count):
        sound[(2 + 4 * at) * RATE :][: hooter(at).size] += 0.005 * (at + 1) * hooter(at)
    return wav(path, sound)


def events_from(*arguments):
    result = noisepost(*arguments, "--json")
    assert result.status == 0, result.err
    return [body for body in map(json.loads, result.out.splitlines()) if body["type"] == "event"]


def labels(events):
    return [(event["source"], event["sounds_like"]) for event in events]


def test_a_later_recording_is_labelled_as_reviewed_and_earlier_labels_stay(tmp_path):
    config = site(tmp_path)
    later = night(tmp_path / "20260523_020000.wav", 2)
    untaught = events_from("analyze", later, *config)
    published = events_from("analyze", night(tmp_path / "20260522_020000.wav", 6), *config, "--store")
    assert labels(untaught + published) == [("horn", "horn")] * 8
    assert events_from("events", config[1]) == published
    assert "horn " in noisepost("events", config[1]).out
    for event in published:
        assert_valid(event)

    assert noisepost("label", config[1], *(event["id"] for event in published[:5]), "other").status == 0
    taught = events_from("analyze", later, *config, "--store")
    assert [event["source"] for event in taught] == ["other"] * 2
    for before, after in zip(untaught, taught, strict=True):
        assert {key for key in before if before[key] != after[key]} <= {
            "id",
            "source",
            "sounds_like",
            "confidence",
        }
    assert events_from("events", config[1])[5] == published[5]
    rows = list(csv.DictReader(io.StringIO(noisepost("export", config[1], "events").out)))
    assert (rows[5]["sounds_like"], float(rows[5]["confidence"])) == ("horn", published[5]["confidence"])
    assert json.loads(rows[5]["features"]) == published[5]["features"]


def test_a_store_that_cannot_be_read_is_a_warning_to_analyze(tmp_path):
    config = site(tmp_path)
    (tmp_path / "noisepost-data").mkdir()
    (tmp_path / "noisepost-data" / "noisepost.sqlite3").write_bytes(b"not a database" * 100)
    result = noisepost("analyze", night(tmp_path / "a.wav", 1), *config, "--json")
    assert result.status == 0
    assert "learnt nothing" in json.loads(result.out.splitlines()[-1])["warnings"][0]


def hear(post, at):
    for record in over_pink([(2.3, 75 + at, hooter(at))], 7):
        post.now += 1
        post.core.add(replace(record, start=post.now - 1), "input")
    post.core.commit()
    return post.stored("event")[-1]


@pytest.fixture
def post(tmp_path):
    post = Post(tmp_path, "")
    yield post
    post.stop()


def review(post, events, label):
    post.stop()
    assert noisepost("label", post.path, *(event["id"] for event in events), label).status == 0
    post.start()


def test_a_station_follows_the_latest_review_and_remembers_it_after_retention(post):
    heard = [hear(post, at) for at in range(5)]
    review(post, heard, "retarder")
    assert hear(post, 2)["source"] == "retarder"
    review(post, heard, "other")
    post.core.journal.store.connection.execute("DELETE FROM events")
    post.stop().start()
    assert hear(post, 2)["source"] == "other"


def test_the_fingerprint_takes_less_room_than_the_names_of_the_features_did(post):
    event = hear(post, 0)
    assert event["features"] == detect(over_pink([(2.3, 75, hooter(0))], 7))[0].features
    ((stored_bytes,),) = post.query("SELECT length(body) + length(fingerprint) FROM events")
    assert stored_bytes < len(json.dumps(event, separators=(",", ":")))
