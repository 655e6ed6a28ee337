import json
import math
import shutil
from dataclasses import replace

import pytest
from pytest import approx

from daemon.events.event import EVENT_LEVELS, Event
from daemon.pipeline.messages import worst_of
from daemon.storage import seconds
from daemon.storage.outbox_rows import unpacked
from daemon.storage.replay import stretches
from daemon.storage.store import open_store
from tests.commands import noisepost
from tests.evidence.nights import prune
from tests.records import at, second
from tests.reports.pages import report
from tests.station.cores import Post

SITE = """
microphone: {meter_type: 1}
intervals: [10 min]
standards: [{use: rail-coupling, identify: automatic}]
limits: [{name: own, metric: LAeq, window: 1 min, max: 60}]
"""
HOUR = "--from", "2026-06-10 12:00", "--to", "2026-06-10 13:00"


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """An hour of 50 dB, with 30 couplings of 94 dB, which count as 91 dB, and 58 dB from 12:41 to 12:42."""
    post = Post(tmp_path_factory.mktemp("yard"), SITE)
    for index in range(30):
        now = post.play(60, 50).now
        levels_db = dict.fromkeys(EVENT_LEVELS, 94.0)
        event = Event(now - 3, now - 2, now - 3, levels_db, 50, 44, 44, "coupling", own_peak_db=(0.0, 99.0))
        post.core.recorder.keep(post.core.recorder.pipeline._announce([event], now))
        post.play(60, 58 if index == 20 else 50)
    return post.play(1, 50).stop()


@pytest.fixture
def post(recorded, tmp_path):
    shutil.copytree(recorded.directory, tmp_path / "data")
    return Post(tmp_path, SITE, "13:00:01").stop()


def rejudge(post, *options, span=HOUR):
    result = noisepost("rejudge", post.path, *span, "--reason", "it was <wrong>", "--by", "Ann", *options)
    assert result.status == 0, result.err
    return result


def worst(post, standard):
    (verdict,) = worst_of(
        each
        for each in post.stored("verdict", standard=standard)
        if each["end"] <= "2026-06-10T13:00:00-07:00"
    )
    return verdict["status"], verdict["value"], verdict["limit"]


def test_an_offset_reaches_seconds_intervals_events_and_rail_rules(post):
    post.write(SITE + "mqtt: {host: 127.0.0.1}")  # only so that revisions go to the outbox
    raw = "SELECT levels FROM seconds UNION ALL SELECT body FROM events"
    first = post.query(raw)
    assert worst(post, "rail-coupling") == ("within", 91, 92)
    rejudge(post, "--offset", "3")
    assert (worst(post, "rail-coupling"), worst(post, "own")) == (("exceeded", 94, 92), ("exceeded", 61, 60))
    assert [each["LAeq"] for each in post.stored("interval")[:4]] == [53] * 4
    event = post.stored("event")[0]
    assert [event[name] for name in ("LAFmax", "background_db", "rise_db", "own_peak_db")] == [
        97,
        53,
        44,
        [0, 102],
    ]
    exported = noisepost("export", post.path, "seconds", "--from", "2026-06-10 12:59:59", "--format", "jsonl")
    assert [each["LAeq"] for each in exported.messages()] == [53, 50]
    sent = [json.loads(unpacked(text)) for (text,) in post.query("SELECT payload FROM outbox")]
    assert [each["LAFmax"] for each in sent if each["type"] == "event"] == [97] * 30
    assert post.query(raw) == first
    assert "judged again, with +3 dB: it was <wrong> (by Ann" in noisepost("verify", post.path).out
    page = report(post.path, *HOUR)
    assert "it was &lt;wrong&gt;" in page.html
    assert "period verifies" in page.text("seals")
    rows = {row[0]: row[1:] for row in page.rows("rejudged")}
    assert rows["own LAeq"] == ["within", "58.0", "60", "exceeded", "61.0", "60"]
    hour_db = 10 * math.log10((59 * 10**5 + 10**5.8) / 60)
    assert [float(rows["LAeq"][place]) for place in (1, 4)] == approx([hour_db, hour_db + 3], abs=0.051)
    assert "94.0" not in page.text("events") and "97.0" in page.text("events")


def test_an_offset_counts_from_what_was_first_measured(post):
    short = "--from", "2026-06-10 12:00", "--to", "2026-06-10 12:10"
    for options, level_db in [
        (["--offset", "-2,5 dB"], 47.5),
        (["--offset", "-2.5"], 47.5),
        ([], 47.5),
        (["--offset", "0"], 50),
    ]:
        rejudge(post, *options, span=short)
        assert [each["LAeq"] for each in post.stored("interval")[:2]] == [level_db, 50]


def test_a_corrected_limit_holds_for_its_period_alone_and_outlasts_later_reviews(post):
    post.write(SITE.replace("max: 60", "max: 49").replace("10 min", "5 min"))
    rejudge(post, span=("--from", "2026-06-10 12:10", "--to", "2026-06-10 12:20"))
    assert worst(post, "own") == ("exceeded", 50, 49)
    post.write(SITE)
    assert (
        noisepost(
            "exclude", post.path, "--from", "2026-06-10 12:50", "--to", "2026-06-10 12:51", "--reason", "x"
        ).status
        == 0
    )
    assert worst(post, "own") == ("exceeded", 50, 49)
    assert {each["seconds"] for each in post.stored("interval")} == {600}
    first = (
        """SELECT count(*) FROM verdicts WHERE instr(body, '"value":58.0') AND NOT instr(body, 'revised')"""
    )
    assert post.query(first) == [(1,)]


DAY = "--from", "2026-06-10", "--to", "2026-06-10"


def age(post):
    """Two days later, the first day's seconds are deleted."""
    post.now = at("20:00")
    post.start().play(5, 50).stop().now = at("2026-06-12 12:00")
    post.start().play(120, 50).stop()
    prune(post, keep_seconds=100)
    assert post.query("SELECT 1 FROM state WHERE key = 'pruned_to'")


def test_time_without_its_seconds_is_judged_from_its_intervals_and_events(post):
    age(post)
    assert post.query(f"SELECT count(*) FROM seconds WHERE start_s < {at('14:00')}") == [(0,)]
    post.write(SITE.replace("1 min, max: 60", "10 min, max: 54"))
    loudest_db = 10 * math.log10((9 * 10**5 + 10**5.8) / 10)
    (day,) = post.stored("day")
    for offset_db, status, coupling in [
        (3, "exceeded", "exceeded"),
        (3, "exceeded", "exceeded"),
        (0, "within", "within"),
    ]:
        assert "from its intervals" in rejudge(post, "--offset", offset_db, span=DAY).err
        assert worst(post, "own") == (status, approx(loudest_db + offset_db, abs=0.051), 54)
        assert worst(post, "rail-coupling") == (coupling, 91 + offset_db, 92)
        assert [each["LAeq"] for each in post.stored("interval")[:4]] == [50 + offset_db] * 4
        assert post.stored("day")[0]["Lday"] == approx(day["Lday"] + offset_db)
    rejudge(post, "--offset", "-2", span=DAY)
    page = report(post.path, *DAY)
    rows = {row[0]: row[1:] for row in page.rows("rejudged")}
    hour_db = 10 * math.log10((3546 * 10**5 + 60 * 10**5.8) / 3606)
    assert [float(rows["LAeq"][place]) for place in (1, 4)] == approx([hour_db, hour_db - 2], abs=0.051)
    assert "period verifies" in page.text("seals")
    refused = noisepost("rejudge", post.path, *HOUR, "--reason", "x", "--offset", "1")
    assert (refused.status, "only as a whole" in refused.err) == (2, True)


def test_a_period_that_is_kept_as_evidence_is_judged_from_its_seconds(post, tmp_path):
    assert noisepost("evidence", post.path, *HOUR, "--output", tmp_path / "hour.zip").status == 0
    age(post)
    post.write(SITE.replace("max: 60", "max: 57"))
    rejudge(post)
    assert worst(post, "own") == ("exceeded", 58, 57)


def test_rules_count_only_on_the_events_that_were_looked_for(post):
    post.write(SITE + "events: {threshold_db: 4}")
    assert "by a rise of 10 dB" in rejudge(post).err
    with open_store(post.directory) as store:
        assert [each.context.event_threshold_db for each in stretches(store, at("12:00"), at("13:00"))] == [
            10
        ]


def test_the_details_of_events_and_directions_move_too(post):
    record = replace(
        second(0, 50), bearing_deg=90.0, sectors_db={"yard": 48.0, "unlocated": -math.inf}, rose_db={3: 47.0}
    )
    (moved,) = seconds.unpack(
        [seconds.shifted_row(seconds.pack([replace(record, levels_db={"LAeq": 50, "L90": 45})])[0], 2)]
    )
    assert (moved.levels_db, moved.bearing_deg, moved.rose_db) == ({"LAeq": 52, "L90": 47}, 90, {3: 49})
    assert moved.sectors_db == {"yard": 50, "unlocated": -math.inf}
    rejudge(post, "--offset", "2", span=("--from", "2026-06-10 12:00", "--to", "2026-06-10 12:01"))
    with open_store(post.directory) as store:
        body = post.stored("event")[0] | {"parts": [[0, 1, 0.5, 80, 20]], "course_db": [70, None]}
        body = store.offsets(0, math.inf).event(at("12:00"), body)
    assert (body["parts"], body["course_db"]) == ([[0, 1, 0.5, 82, 20]], [72, None])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (HOUR, "--reason"),
        ((*HOUR, "--reason", "x", "--offset", "nan"), "limit"),
        ((*HOUR, "--reason", "x", "--offset", "loud"), "not a number"),
        (("--from", "2026-07-01", "--to", "2026-07-02", "--reason", "x"), "nothing for that time"),
    ],
)
def test_a_mistake_changes_nothing(post, options, cause):
    result = noisepost("rejudge", post.path, *options)
    assert (result.status, cause in result.err, post.query("SELECT * FROM rejudgings")) == (2, True, [])
