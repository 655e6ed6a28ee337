"""What the charts are drawn from, against arithmetic and against the rules' own verdicts."""

import math
from contextlib import closing

import numpy as np
import pytest

from daemon.common.localtime import instant
from daemon.compliance.conditions import Observation
from daemon.measuring.record import Record
from daemon.serving.axis import Axis
from daemon.storage.store import Store
from daemon.web.tape import Tape
from tests.commands import noisepost
from tests.records import ZONE, at, second, steady
from tests.web.stations import record, write_site

NOON = at("12:00")


def test_levels_are_energy_averages_and_what_was_not_measured_is_a_gap(tmp_path, serve):
    site = write_site(tmp_path)
    record(
        site,
        [second(NOON + index, 70 if index % 2 else 50) for index in range(200)],
        steady(NOON + 300, 100, 60),
        [Record(NOON + 400 + index, 1.0, flags=frozenset({"no_signal"})) for index in range(20)],
        steady(NOON + 420, 60, 90),
        steady(NOON + 480, 20, 60, flags=["overload"]),
    )
    span = "--from", "2026-06-10 12:07", "--to", "2026-06-10 12:08"
    assert noisepost("exclude", site.path, *span, "--reason", "a mower").status == 0
    chart = serve(site).data("levels", span="hour")
    points = {point["start"] - NOON: point for point in chart["points"]}
    assert list(points) == [*range(0, 200, 2), *range(300, 400, 2), *range(480, 500, 2)]
    assert points[0]["LAeq"] == pytest.approx(10 * math.log10((1e5 + 1e7) / 2), abs=0.01)
    assert (points[0]["LAFmax"], points[0]["clock"]) == (70, "12:00:00")
    assert [start for start, point in points.items() if point.get("overload")] == [*range(480, 500, 2)]
    assert chart["excluded"] == [[NOON + 420, NOON + 480]]
    assert chart["coverage"] == 320 / 500
    average_db = 10 * math.log10((100 * 1e5 + 100 * 1e7 + 120 * 1e6) / 320)
    assert chart["LAeq"] == pytest.approx(average_db, abs=0.01)
    assert chart["spectrum"]["bands"]["1000"] == pytest.approx(average_db - 15, abs=0.01)


def test_a_limit_is_drawn_against_its_own_quantity_with_its_projection(tmp_path, serve):
    projection = "{source: point, microphone_distance: 50 ft, receiver_distance: 100 ft}"
    site = write_site(tmp_path, f"standards: [{{use: oregon-new-source, projection: {projection}}}]")
    record(site, [second(NOON + index, 80 if index % 20 == 0 else 60) for index in range(3600)])
    client = serve(site)
    for metric, level_db, limit_db in (("L1", 80, 75), ("L10", 60, 60), ("L50", 60, 55)):
        chart = client.data("limit", span="hour", rule=f"oregon-new-source/{metric}")
        assert {point["value"] for point in chart["points"]} == {round(level_db - 20 * math.log10(2), 2)}
        assert chart["limits"] == [{"start": NOON, "end": NOON + 3600, "limit": limit_db}]
        assert chart["points"][0]["start"] + 1 == NOON + 0.9 * 3600


@pytest.mark.parametrize("metric", ["LAeq", "LAE", "L10", "L90", "LAFmin", "octave_125"])
def test_the_line_meets_the_verdicts_across_nightfall_and_wind(tmp_path, serve, metric):
    (tmp_path / "town.yaml").write_text(
        "use: town\ntitle: A town\ncitation: Code 1\nweather: {wind: 10 mph}\n"
        f"limits: [{{metric: {metric}, window: 1 min, max: {{day: 60, night: 50}}}}]"
    )
    site = write_site(tmp_path, "standards: [{use: town.yaml, min_coverage: 0.5}]")
    start, levels_db = at("21:57:30"), np.random.default_rng(1).uniform(40, 70, (280, 10)).round(2)
    seconds = [second(start + index, tenths) for index, tenths in enumerate(levels_db)]
    reports = [
        Observation(start + after_s, start + 900, mph)
        for after_s, mph in ((0, 2), (215, 2), (225, 20), (235, 2))
    ]
    published = record(
        site,
        reports[0],
        seconds[:215],
        reports[1],
        seconds[215:225],
        reports[2],
        seconds[225:235],
        reports[3],
        seconds[235:],
    )
    points = serve(site).data("limit", span="hour", rule=f"town/{metric}")["points"]
    drawn = {point["end"]: (point["value"], point["limit"]) for point in points}
    judged = {instant(body["end"]): body for body in published if body["type"] == "verdict"}
    for minute in ("21:59", "22:00", "22:01"):
        verdict = judged[at(minute)]
        assert drawn[at(minute)] == pytest.approx((verdict["value"], verdict["limit"]), abs=0.011)
    # The verdict on a window with wind in it takes that time in the source's favour.
    # The line is the level of the window's other 40 s.
    calm_db = levels_db[[*range(210, 215), *range(235, 270)]].ravel()
    average_db, from_the_top = 10 * np.log10(np.mean(10 ** (calm_db / 10))), np.sort(calm_db)[::-1]
    expected_db = {
        "LAeq": average_db, "LAE": average_db + 10 * math.log10(40), "octave_125": average_db - 10,
        "L10": from_the_top[39], "L90": from_the_top[359], "LAFmin": from_the_top[399],
    }[metric]  # fmt: skip
    assert drawn[at("22:02")] == pytest.approx((expected_db, 50), abs=0.011)
    assert (judged[at("22:02")]["value"] or 0) <= expected_db + 0.011
    assert not drawn.keys() & range(start + 216, start + 236)


def test_a_short_exceedance_does_not_fall_between_the_points_of_a_day(tmp_path, serve):
    site = write_site(
        tmp_path,
        "limits:\n- {name: a, metric: LAeq, window: 10 s, max: 60, hours: 12:00-13:00}\n"
        "- {name: b, metric: L50, window: 10 s, max: 60}\n- {name: c, metric: LAFmax, max: 60}",
    )
    quiet = steady(NOON, 100, 40), steady(NOON + 110, 100, 40), steady(NOON + 80000, 1, 40)
    record(site, quiet[0], steady(NOON + 100, 10, 70), *quiet[1:])
    client = serve(site)
    charts = [client.data("limit", span="day", rule=rule) for rule in ("a/LAeq", "b/L50", "c/LAFmax")]
    assert [(chart["axis"]["step_s"], chart["points"][0]["value"]) for chart in charts] == [(300, 70)] * 3
    assert charts[0]["limits"] == [{"start": NOON, "end": NOON + 3600, "limit": 60}]


def test_limits_are_those_that_the_station_used_not_those_of_an_edited_file(tmp_path, serve):
    limit = "limits: [{{name: a, metric: LAFmax, max: {}}}]"
    record(write_site(tmp_path, limit.format(60)), steady(NOON, 20, 70))
    chart = serve(write_site(tmp_path, limit.format(80))).data("limit", span="hour", rule="a/LAFmax")
    assert [run["limit"] for run in chart["limits"]] == [60]


def test_any_other_rule_is_drawn_from_its_verdicts(tmp_path, serve):
    site = write_site(tmp_path, "standards: [oregon-impulse]")
    record(
        site, steady(NOON, 90, 40), [second(NOON + 90, [40, 110, 70, *[40] * 7])], steady(NOON + 91, 30, 40)
    )
    chart = serve(site).data("limit", span="hour", rule="oregon-impulse/LZpeak")
    assert chart["kind"] == "verdicts"
    assert [(each["value"], each["limit"], each["status"]) for each in chart["points"]] == [
        (110, 100, "exceeded")
    ]


def test_the_tape_takes_up_new_seconds_and_later_exclusions(tmp_path):
    site, tape = write_site(tmp_path), Tape()

    def levels_db():
        with closing(Store(site.settings.storage.directory)) as store:
            return np.nan_to_num(tape.read(store, NOON, NOON + 60, (0,)).levels_db).ravel().tolist()

    record(site, steady(NOON, 2, 50))
    assert levels_db() == [50, 50]
    record(site, steady(NOON + 2, 2, 60))
    assert levels_db() == [50, 50, 60, 60]
    noisepost(
        "exclude", site.path, "--from", "2026-06-10 12:00", "--to", "2026-06-10 12:00:01", "--reason", "x"
    )
    assert levels_db() == [0, 50, 60, 60]


def test_ticks_follow_the_station_clock_through_the_repeated_hour():
    start = at("2026-11-01 00:30")
    labels = [label for _, label in Axis(start, start + 3 * 3600, ZONE).body()["ticks"]]
    assert labels == ["01:00", "01:30", "01:00", "01:30", "02:00", "02:30"]
