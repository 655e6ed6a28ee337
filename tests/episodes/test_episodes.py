"""Each scene puts a sound at a known time. The levels follow from the rule's formula."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from daemon.compliance.conditions import Observation
from tests.commands import noisepost
from tests.episodes.scenes import ARRAY, couplings, episodes, scene, sentences, sound, span
from tests.records import at
from tests.reports.pages import write_site

LEQ = "limits: [{name: own, metric: LAeq, window: 10 min, max: 50%s}]"
L10 = "limits: [{name: own, metric: L10, window: 1 h, max: 55%s}]"


def times(path, *options):
    return [(each["start"][11:19], each["end"][11:19]) for each in episodes(path, *options)]


@pytest.fixture(scope="module")
def yard(tmp_path_factory):
    """41 couplings of 98 dB, 85 s apart: 98 - 2 = 96 dB. Later, one door."""
    events = [*couplings("01:36", 41, 85, 98), sound("03:20", 80)]
    folder = tmp_path_factory.mktemp("yard")
    return scene(folder, "standards: [rail-coupling]", "01:20", "04:10", events=events)


@pytest.fixture
def own_yard(yard, tmp_path):
    return shutil.copytree(yard.parent, tmp_path / "own") / yard.name


def test_couplings_are_placed_by_their_events_and_are_only_possible(yard):
    (episode,) = episodes(yard)
    assert episode["text"] == (
        "01:36 to 02:32: 41 sounds like couplings, up to 98 dB, possibly 4 dB over the federal limit "
        "(rail-coupling)."
    )
    assert (episode["status"], episode["certainty"], len(episode["events"])) == (
        "inconclusive",
        "suspected",
        41,
    )
    assert noisepost("episodes", yard).out == f"2026-06-10  {episode['text']}\n"


def test_an_hour_that_windows_only_reach_back_from_has_none(yard):
    assert noisepost("export", yard, "verdicts", *span("03:00", "04:00")).out.count("suspected") == 1
    assert episodes(yard, *span("03:00", "04:00")) == []
    assert "No episodes" in noisepost("episodes", yard, *span("03:00", "04:00")).out


def test_sound_counts_before_the_verdict_that_it_leads_to(yard):
    assert times(yard, *span("01:30", "01:40")) == [("01:36:00", "01:38:51")]


def test_episodes_follow_reviews(own_yard):
    assert noisepost("label", own_yard, "coupling", *span("01:30", "03:00")).status == 0
    assert sentences(own_yard) == [
        "01:36 to 02:32: 41 couplings, up to 98 dB, 4 dB over the federal limit (rail-coupling)."
    ]
    assert noisepost("label", own_yard, "hammer", *span("01:30", "03:00")).status == 0
    assert episodes(own_yard) == []


def test_located_couplings_name_their_sector(tmp_path):
    text = ARRAY + "standards: [{use: rail-coupling, sector: yard}]"
    events = couplings("01:00", 30, 120, 98, sector="yard", possible_sectors=frozenset({"yard"}))
    events += couplings("02:01", 3, 60, 105, possible_sectors=frozenset())
    assert sentences(scene(tmp_path, text, "00:55", "02:10", events=events)) == [
        "01:00 to 01:58: 30 couplings from the yard, up to 98 dB, 3 dB over the federal limit "
        "(rail-coupling)."
    ]


def test_two_excesses_of_one_hour_are_two_episodes_with_their_own_levels(tmp_path):
    """A minute of 70 dB in ten is 60.04 dB, and one of 65 dB is 55.12. Five seconds of 60 are within."""
    loud = ("01:02", 60, 70), ("01:25", 5, 60), ("01:45", 60, 65)
    assert sentences(scene(tmp_path, LEQ % "", "00:50", "02:10", *loud)) == [
        "01:02 to 01:03: loud sound for 1 min, up to 70 dB, 10 dB over the limit on the average level (own).",
        "01:45 to 01:46: loud sound for 1 min, up to 65 dB, 5.1 dB over the limit on the average level "
        "(own).",
    ]


def test_a_car_in_the_same_hour_as_an_excess_is_no_part_of_it(tmp_path):
    path = scene(tmp_path, L10 % "", "00:50", "02:20", ("01:00", 600, 62), ("01:40", 5, 75))
    assert times(path) == [("01:00:00", "01:10:00")]
    assert times(path, *span("01:04", "03:00")) == [("01:04:00", "01:10:00")]


def test_sounds_that_break_a_limit_only_together_are_all_listed(tmp_path):
    loud = [(f"01:{minute:02}", 130, 62) for minute in (0, 20, 40)]
    path = scene(tmp_path, L10 % "", "00:50", "02:00", *loud)
    assert [start for start, _ in times(path)] == ["01:00:00", "01:20:00", "01:40:00"]


def test_excluded_time_and_wind_are_no_part_of_an_episode(tmp_path):
    weather = [
        Observation(at("00:50") + 60 * n, at("00:55") + 60 * n, 30 if 12 < n < 15 else 0, 0, False)
        for n in range(40)
    ]
    path = scene(
        tmp_path, LEQ % ", weather: {wind: 10 mph}", "00:50", "01:30", ("01:02", 900, 70), weather=weather
    )
    assert times(path) == [("01:05:00", "01:17:00")]
    assert noisepost("exclude", path, *span("01:10", "01:20"), "--reason", "mower").status == 0
    assert times(path) == [("01:05:00", "01:10:00")]


def test_a_sound_that_looks_exempt_is_only_possible_beside_a_proven_one(tmp_path):
    text = "limits: [{name: own, metric: LAFmax, max: 60, exempt: [horn]}]"
    events = sound("01:05", 70, "other", 3), sound("01:35", 80, "horn", 3)
    path = scene(tmp_path, text, "01:00", "01:40", ("01:05", 3, 70), ("01:35", 3, 80), events=events)
    assert sentences(path) == [
        "01:05: loud sound for 3 s, up to 70 dB, 10 dB over the limit on the maximum level (own).",
        "01:35: loud sound for 3 s, up to 80 dB, possibly 20 dB over the limit on the maximum level (own).",
    ]
    assert noisepost("label", path, "horn", *span("01:30", "01:40")).status == 0
    assert len(episodes(path)) == 1


def test_a_limit_on_a_sector_leaves_out_louder_sound_from_elsewhere(tmp_path):
    own, other = ({"sectors_db": {"yard": level_db, "unlocated": 0}} for level_db in (70, 20))
    path = scene(
        tmp_path,
        ARRAY + LEQ % ", sector: yard",
        "01:00",
        "01:20",
        ("01:02", 60, 70, own),
        ("01:05", 60, 80, other),
    )
    assert times(path) == [("01:02:00", "01:03:00")]
    assert "from the yard, up to 70 dB" in sentences(path)[0]


def test_the_day_night_level_is_put_down_to_the_night_sound_that_made_it(tmp_path):
    """Ten minutes of 80 dB at night are 80 + 10 - 21.6 = 68.4 dB, whatever the rest of the day holds."""
    path = scene(tmp_path, "standards: [hud-ldn]", "05:30", "07:30", ("06:00", 600, 80), ("07:10", 10, 70))
    assert times(path) == [("06:00:00", "06:10:00")]


def test_single_sounds_are_counted(tmp_path):
    events = [
        sound(time, level_db, "other", impulsive=True)
        for time, level_db in (("01:05", 85), ("01:06", 70), ("01:09", 90))
    ]
    (text,) = sentences(scene(tmp_path, "standards: [oregon-impulse]", "01:00", "01:12", events=events))
    assert text.startswith("01:05 to 01:09: 2 bangs, up to 90 dB, 10 dB over the limit on the peak level")


def test_a_steady_source_is_possible_until_it_is_labelled(tmp_path):
    path = scene(
        tmp_path, "standards: [rail-steady-source]", "01:00", "01:50", ("01:10", 1500, 70), ("01:37", 5, 75)
    )
    assert sentences(path) == [
        "01:10 to 01:35: a steady sound for 25 min, up to 70 dB, possibly 5 dB over the federal limit "
        "(rail-steady-source)."
    ]
    assert noisepost("label", path, "switcher", *span("01:10", "01:35")).status == 0
    assert [each["certainty"] for each in episodes(path)] == ["confirmed"]


def test_a_tone_is_placed_by_its_band(tmp_path):
    tone = "01:10", 2400, 60, {"thirds": {1000: 58}}
    path = scene(tmp_path, "standards: [oregon-tones]", "01:00", "02:20", tone, ("02:00", 60, 70))
    assert sentences(path)[0].startswith("01:10 to 01:50: a tone at 1000 Hz for 40 min")
    assert len(episodes(path)) == 1


def test_an_excess_is_listed_before_its_verdict_is_stored(tmp_path):
    path = scene(tmp_path, LEQ % "", "01:00", "01:15", ("01:10", 60, 70), finish=False)
    assert noisepost("export", path, "verdicts", "--format", "jsonl").out.count("exceeded") == 0
    assert "01:10 to 01:11: loud sound for 1 min, up to 70 dB, 10 dB over" in sentences(path)[0]


def test_an_alert_that_still_stands_adds_only_the_sound_since_the_stored_verdicts(tmp_path):
    """60 dB from 01:00 on, and 70 dB for the last 15 min, whose verdicts are not all stored."""
    loud = ("01:00", 3600, 60), ("02:00", 900, 70)
    path = scene(
        tmp_path,
        "limits: [{name: own, metric: LAeq, window: 5 min, max: 50}]",
        "00:55",
        "02:15",
        *loud,
        finish=False,
    )
    assert sentences(path) == [
        "01:00 to 02:15: loud sound for 1 h 15 min, up to 70 dB, "
        "20 dB over the limit on the average level (own)."
    ]
    # The alert's own window is not read again: without its seconds, it would come back as an episode.
    with closing(sqlite3.connect(tmp_path / "data/noisepost.sqlite3")) as connection, connection:
        for table, time in (("seconds", "start_s"), ("intervals", "end_s"), ("verdicts", "end_s")):
            connection.execute(
                f"DELETE FROM {table} WHERE {time} BETWEEN ? AND ?", (at("00:56"), at("01:30"))
            )
    assert [each["start"][11:16] for each in episodes(path)] == ["01:30"]


def test_without_seconds_intervals_place_the_sound_and_then_the_window(tmp_path):
    path = scene(tmp_path, "intervals: [1 min]\n" + L10 % "", "00:50", "02:10", ("01:00:30", 600, 62))

    def after(statement):
        with closing(sqlite3.connect(tmp_path / "data/noisepost.sqlite3")) as connection, connection:
            connection.execute(statement)
        (episode,) = episodes(path)
        assert episode["approximate"]
        return episode

    assert after("DELETE FROM seconds")["text"].startswith(
        "About 01:00 to 01:11: loud sound, up to 62 dB, 7 dB"
    )
    assert after("DELETE FROM intervals")["status"] == "exceeded"


def test_a_log_of_long_rows_has_its_episode_in_the_loud_rows(tmp_path):
    """One hour of 70 dB in eight is 61 dB."""
    rows = (f"2026-06-10 {n // 4:02}:{n % 4 * 15:02}:00,{70 if n // 4 == 2 else 35}" for n in range(48))
    (tmp_path / "log.csv").write_text("Time,LAeq\n" + "\n".join(rows))
    path = write_site(tmp_path, "limits: [{name: own, metric: LAeq, window: 8 h, max: 55}]")
    assert noisepost("analyze", tmp_path / "log.csv", "--config", path, "--store").status == 0
    assert sentences(path) == [
        "02:00 to 03:00: loud sound for 1 h, 6 dB over the limit on the average level (own)."
    ]
