import json
import shutil

import pytest
from pytest import approx

from daemon.events.event import EVENT_LEVELS, Event
from daemon.pipeline.messages import worst_of
from daemon.storage.outbox_rows import unpacked
from tests.commands import noisepost
from tests.message_schemas import assert_valid
from tests.station.cores import Post

SITE = """
microphone: {meter_type: 1}
intervals: [1 h]
standards: [rail-coupling]
limits: [{name: own, metric: LAeq, window: 1 min, max: 60}]
"""
MOWER = "--from", "2026-06-10 12:30", "--to", "2026-06-10 12:32"


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """An hour with 30 couplings of 96 dB, which is 96 - 3 = 93 dB, and two minutes of a mower."""
    post = Post(tmp_path_factory.mktemp("yard"), SITE)
    pipeline = post.core.recorder.pipeline
    for index in range(30):
        now = post.play(60, 50).now
        coupling = Event(now - 3, now - 2, now - 3, dict.fromkeys(EVENT_LEVELS, 96.0), 50, 46, 46, "coupling")
        post.core.recorder.keep(pipeline._announce([coupling], now))
        post.play(60, 59 if index == 15 else 50)
    return post.stop()


@pytest.fixture
def post(recorded, tmp_path):
    shutil.copytree(recorded.directory, tmp_path / "data")
    post = Post(tmp_path, SITE, "13:00").stop()
    post.write(SITE + "mqtt: {host: 127.0.0.1}")  # only so that revisions go to the outbox; nothing connects
    return post


def worst(post, standard):
    (verdict,) = worst_of(post.stored("verdict", standard=standard))
    return verdict


def outbox(post):
    return [json.loads(unpacked(payload)) for (payload,) in post.query("SELECT payload FROM outbox")]


def test_events_lists_and_filters(post):
    def count(*options):
        return len(noisepost("events", post.path, "--json", *options).messages())

    assert (count(), count("--source", "horn"), count("--above", 96), count("--above", 97)) == (30, 0, 30, 0)
    assert (count("--from", "2026-06-10 12:50"), count("--to", "2026-06-09"), count("--last", 3)) == (5, 0, 3)
    assert noisepost("events", post.path).out.count("coupling") == 30
    assert "did you mean coupling?" in noisepost("events", post.path, "--source", "cupling").err


def test_a_label_changes_the_verdict_and_the_original_stays(post):
    before = worst(post, "rail-coupling")
    assert (before["certainty"], before["value"]) == ("suspected", 93)
    event = post.stored("event")[4]
    result = noisepost("label", post.path, event["id"][:12], "Horn", "--reason", "heard in the clip")
    assert "was coupling and is now horn" in result.out
    assert worst(post, "rail-coupling")["reasons"] == ["too_few_events"]
    revised = post.stored("event")[4]
    assert (revised["source"], revised["source_basis"], revised["automatic_source"]) == (
        "horn",
        "reviewed",
        "coupling",
    )
    assert post.query(
        "SELECT count(*) FROM verdicts WHERE superseded AND body ->> 'certainty' = 'suspected'"
    ) == [(1,)]
    published = {body["type"]: body for body in outbox(post)}
    assert (published["event"]["revises"], published["verdict"]["revised"]) == (event["id"], True)
    for body in published.values():
        assert_valid(body)


def test_confirming_every_label_lifts_the_caveat(post):
    assert "automatic_source" in worst(post, "rail-coupling")["caveats"]
    assert len(noisepost("events", post.path, "--to-review", "--json").messages()) == 30
    noisepost("label", post.path, "coupling", "--from", "2026-06-10", "--to", "2026-06-10", "--to-review")
    assert worst(post, "rail-coupling")["status"] == "exceeded"
    assert worst(post, "rail-coupling")["certainty"] == "confirmed"
    assert "automatic_source" not in worst(post, "rail-coupling")["caveats"]


def test_an_exclusion_changes_verdicts_and_intervals_and_can_be_undone(post):
    (before,) = post.stored("interval")
    assert worst(post, "own")["value"] == 59
    assert noisepost("exclude", post.path, *MOWER, "--reason", "[a] mower", "--by", "Site office").status == 0
    (after,) = post.stored("interval")
    assert (after["LAeq"], after["coverage"], after["revises"]) == (
        50,
        approx(58 / 60, abs=1e-4),
        before["id"],
    )
    assert worst(post, "own")["value"] == 50
    assert any(after.items() < body.items() for body in outbox(post))
    assert "Site office   [a] mower" in noisepost("exclude", post.path).out
    assert noisepost("exclude", post.path, "--undo", 1).status == 0
    assert (worst(post, "own")["value"], post.stored("interval")[0]["LAeq"]) == (59, before["LAeq"])


def test_exclusions_are_numbered_apart_from_labels(post):
    assert (
        noisepost(
            "label",
            post.path,
            "horn",
            "--from",
            "2026-06-10 12:55",
            "--to",
            "2026-06-10 13:00",
            "--source",
            "coupling",
        ).status
        == 0
    )
    later = "--from", "2026-06-10 14:00", "--to", "2026-06-10 14:02", "--reason", "a party"
    assert [noisepost("exclude", post.path, *later).out[:12] for _ in range(2)] == [
        "Exclusion 1:",
        "Exclusion 2:",
    ]
    assert noisepost("exclude", post.path, "--undo", 1).status == 0
    assert post.query("SELECT exclusion FROM reviews WHERE withdrawn_s NOT NULL") == [(1,)]


def test_time_can_be_excluded_beforehand(post):
    post.write(SITE)
    noisepost(
        "exclude", post.path, "--from", "2026-06-10 13:01", "--to", "2026-06-10 13:02", "--reason", "work"
    )
    post.start().play(60, 50).play(60, 90).play(60, 50).stop()
    assert post.stored("alert", standard="own") == []


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("label", "nothing", "horn"), "no event has the id"),
        (("label", "abcd", "hron"), "did you mean horn?"),
        (("exclude", *MOWER), "needs --from, --to and --reason"),
        (("exclude", "--from", "2026-06-11", "--to", "2026-06-09", "--reason", "x"), "is not after"),
        (("exclude", "--from", "2026-11-01 01:30", "--to", "2026-11-02", "--reason", "x"), "clock change"),
        (("exclude", "--undo", "7"), "no exclusion 7"),
    ],
)
def test_a_mistake_changes_nothing(post, arguments, said):
    result = noisepost(arguments[0], post.path, *arguments[1:])
    assert (result.status, said in result.err) == (2, True)
    assert post.query("SELECT * FROM reviews") == []


def test_an_export_says_who_labelled_an_event_and_why(post):
    event = post.stored("event")[0]
    for label, reason in (("horn", "a slip"), ("dog", "=heard twice")):
        assert (
            noisepost("label", post.path, event["id"], label, "--by", "Ann", "--reason", reason).status == 0
        )
    header, first, second = noisepost("export", post.path, "events").out.splitlines()[:3]
    assert header.endswith(",label,reviewer,review_reason")
    assert first.endswith(",animal,Ann,'=heard twice")
    assert second.endswith(",,,")
