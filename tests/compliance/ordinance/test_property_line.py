"""Expected limits are typed from OAR 340-035-0035, NPCS-1, 24 CFR 51.103, Minn. R. 7030 and WAC 173-60."""

import pytest
from pytest import approx

from daemon.compliance.conditions import Observation
from daemon.events.event import Event
from dsp import THIRD_OCTAVE_BANDS
from tests.records import Bench

NPCS_29_DB = "58 60 59 58 59 60 59 59 58 57 56 54 52 51 50 48 46 45 53 43 41 40 40 37 38 36 37 32 28"
NPCS_29 = dict(zip(THIRD_OCTAVE_BANDS[2:31], map(float, NPCS_29_DB.split()), strict=True))


def use(entry, start="23:00", **data):
    return Bench(f"intervals: []\nstandards: [{{use: {entry}}}]", start, **data)


def limits(entry, start):
    bench = use(entry, start).play(1, 30)
    return [verdict["limit"] for verdict in bench.messages("verdict")]


@pytest.mark.parametrize(
    ("entry", "day", "night"),
    [
        ("oregon-existing-source", [55, 60, 75], [50, 55, 60]),
        ("oregon-new-source", [55, 60, 75], [50, 55, 60]),
        ("oregon-quiet-area", [50, 55, 60], [45, 50, 55]),
        ("oregon-octave-bands", [68, 65, 61, 55, 52, 49, 46, 43, 40], [65, 62, 56, 50, 46, 43, 40, 37, 34]),
        ("oregon-impulse", [100], [80]),
        ("oregon-blasting", [98], [93]),
        ("oregon-vehicle-ambient", [60], [55]),
        ("oregon-ambient-increase, ambient_L10: 42, ambient_L50: 38", [52, 48, 75], [52, 48, 60]),
        ("oregon-ambient-increase, ambient_L10: 52, ambient_L50: 48", [60, 55, 75], [55, 50, 60]),
        (
            "oregon-ambient-increase, ambient_L10: 44, ambient_L50: {day: 42, night: 35}",
            [54, 52, 75],
            [54, 45, 60],
        ),
        ("hud-ldn", [65], [65]),
        ("minnesota, area: 1", [60, 65], [50, 55]),
        ("minnesota, area: 2", [65, 70], [65, 70]),
        ("minnesota, area: 3", [75, 80], [75, 80]),
        ("oregon-new-source, limits: {L10: {night: 52}}", [55, 60, 75], [50, 52, 60]),
        ("oregon-impulse, limit: 90", [90], [90]),
    ],
)
def test_limits_by_day_and_by_night(entry, day, night):
    assert limits(entry, "07:00") == limits(entry, "21:59:58") == day
    assert limits(entry, "22:00") == limits(entry, "06:59:58") == night


@pytest.mark.parametrize(("source", "row"), [("A", (55, 57, 60)), ("B", (57, 60, 65)), ("C", (60, 65, 70))])
def test_washingtons_table(source, row):
    for receiver, base_db in zip("ABC", row, strict=True):
        entry = f"washington, source: {source}, receiver: {receiver}"
        night_db = base_db - 10 * (receiver == "A")
        assert limits(entry, "12:00") == [base_db + step for step in (0, 5, 10, 15)]
        assert limits(entry, "23:00") == [night_db + step for step in (0, 5, 10, 15)]


@pytest.mark.parametrize(("over_db", "allowed_s"), [(5, 900), (10, 300), (15, 90)])
def test_washington_allows_some_minutes_above_its_limit(over_db, allowed_s):
    bench = use("washington, source: C, receiver: C").play(allowed_s, 70 + over_db)
    assert not bench.messages("alert")
    assert bench.play(1, 70 + over_db).messages("alert")


def test_l1_is_exceeded_after_36_seconds_without_waiting_for_the_hour():
    bench = use("oregon-new-source").play(35, 65)
    assert bench.verdict("L1").status == "inconclusive"
    verdict = bench.play(1, 65).verdict("L1")
    assert (verdict.status, verdict.value) == ("exceeded", 65)
    assert (verdict.working["seconds_above"], verdict.working["seconds_allowed"]) == approx((36, 36))


def test_any_hour_is_not_a_clock_hour():
    bench = use("oregon-new-source", "01:00").play(3580, 40).play(40, 70).play(3580, 40)
    assert [alert["metric"] for alert in bench.messages("alert", state="raised")] == ["L1"]


def test_each_sample_is_held_against_the_limit_of_its_own_time():
    bench = use("oregon-new-source", "21:20").play(2400, 54).play(1200, 48)
    verdict = bench.verdict("L50")
    assert (verdict.status, verdict.limit, verdict.value) == ("within", 55, 54)


def test_missing_time_does_not_shrink_the_allowance():
    verdict = use("oregon-new-source, exempt: []").play(3265, 40).skip(300).play(35, 65).verdict("L1")
    assert (verdict.status, verdict.value, verdict.working["seconds_allowed"]) == ("within", 40, approx(36))


def test_only_unchecked_figures_are_unconfirmed():
    bench = use("oregon-new-source").play(1, 40)
    assert ["unconfirmed_limit" in verdict["caveats"] for verdict in bench.messages("verdict")] == [
        False,
        True,
        True,
    ]
    assert {"source_unattributed", "weather_unchecked", "unrated_meter"} <= set(bench.verdict("L50").caveats)


@pytest.mark.parametrize(("source", "less_db"), [("point", 6.02), ("line", 3.01)])
def test_projection_to_twice_the_distance(source, less_db):
    projection = f"{{source: {source}, microphone_distance: 100 ft, receiver_distance: 200 ft}}"
    verdict = use(f"oregon-new-source, projection: {projection}").play(3600, 54).verdict("L50")
    assert verdict.value == approx(54 - less_db, abs=0.005)
    assert verdict.status == ("within" if source == "point" else "exceeded")


def test_an_octave_band_is_judged_by_its_median():
    bench = use("oregon-octave-bands").play(1700, 30, octaves={125: 90}).play(1900, 30, octaves={125: 55})
    assert (bench.verdict("octave_125").status, bench.verdict("octave_125").value) == ("within", 55)


def test_the_manuals_spectrum_has_one_tone():
    verdict = use("oregon-tones").play(3600, 60, thirds=NPCS_29).verdict()
    assert (verdict.status, verdict.value, verdict.limit) == ("exceeded", 53 - (45 + 43) / 2, 5)
    assert [tone["band_hz"] for tone in verdict.working["tones"]] == [1250]


@pytest.mark.parametrize(("tone_db", "status"), [(33, "within"), (33.1, "exceeded")])
def test_a_tone_ten_decibels_under_its_octaves_limit_is_excused(tone_db, status):
    assert use("oregon-tones").play(3600, 35, thirds={1250: tone_db}).verdict().status == status


@pytest.mark.parametrize(
    ("band_hz", "allowed_db"), [(25, 15), (125, 15), (160, 8), (400, 8), (500, 5), (10000, 5)]
)
def test_how_far_a_band_may_stand_out(band_hz, allowed_db):
    for more_db, status in ((0, "within"), (0.1, "exceeded")):
        bench = use("oregon-tones, min_coverage: 50 %").play(
            1860, 75, thirds={band_hz: 60 + allowed_db + more_db}
        )
        assert bench.verdict().status == status


def judged(bench, source, level_db, **more):
    levels_db = dict.fromkeys(["LAFmax", "LZpeak", "LCSmax"], level_db)
    bench.play(5, 40)
    event = Event(bench.now - 3, bench.now - 2, bench.now - 3, levels_db, 40, 30, 30, source, **more)
    return [(verdict.status, *verdict.reasons) for verdict in bench.pipeline.judge.add_event(event)]


def test_an_impulse_is_a_sound_under_a_second_that_is_not_a_horn():
    assert judged(use("oregon-impulse"), "other", 81, impulsive=True) == [("exceeded",)]
    assert judged(use("oregon-impulse", "12:00"), "other", 81, impulsive=True) == [("within",)]
    assert judged(use("oregon-impulse"), "other", 120) == []
    assert judged(use("oregon-impulse"), "horn", 120, impulsive=True, reviewed=True) == []
    for exempt in ("horn", "coupling"):
        assert judged(use("oregon-impulse"), exempt, 120, impulsive=True) == [
            ("inconclusive", "unidentified")
        ]


@pytest.mark.parametrize(
    ("own_peak_db", "result"),
    [((67, 70), ("within",)), ((75, 84), ("inconclusive", "background")), ((81, 84), ("exceeded",))],
)
def test_an_impulse_is_judged_without_what_it_stood_on(own_peak_db, result):
    assert judged(use("oregon-impulse"), "other", 85, impulsive=True, own_peak_db=own_peak_db) == [result]


def test_only_a_person_can_name_a_blast():
    assert judged(use("oregon-blasting"), "other", 94) == [("inconclusive", "unreviewed", "unidentified")]
    assert judged(use("oregon-blasting"), "blast", 94, reviewed=True) == [("exceeded",)]


def test_a_vehicles_maximum_at_a_home():
    assert judged(use("oregon-vehicle-ambient"), "passby", 56) == [("inconclusive", "unidentified")]
    assert judged(use("oregon-vehicle-ambient"), "passby", 56, reviewed=True) == [("exceeded",)]
    assert judged(use("oregon-vehicle-ambient"), "coupling", 56, reviewed=True) == []
    assert judged(use("oregon-vehicle-ambient"), "passby", 56, reviewed=True, label="road-vehicle") == []


def report(bench, **weather):
    bench.pipeline.judge.observe(Observation(bench.now, bench.now + 600, **weather))
    return bench


@pytest.mark.parametrize(
    ("weather", "reasons"),
    [
        ({"wind_mph": 10.0, "raining": False}, ()),
        ({"wind_mph": 10.5, "raining": False}, ("coverage", "wind")),
        ({"wind_mph": 0.0, "raining": True}, ("coverage", "rain")),
    ],
)
def test_bad_weather_is_left_out(weather, reasons):
    verdict = report(use("oregon-new-source"), **weather).play(100, 70).verdict("L1")
    assert (verdict.status, verdict.reasons) == ("inconclusive" if reasons else "exceeded", reasons)
    assert "weather_unchecked" not in verdict.caveats


def test_each_standard_has_its_own_wind_limit():
    bench = report(Bench("standards: [oregon-new-source, {use: minnesota, area: 1}]", "23:00"), wind_mph=11.0)
    assert {alert["standard"] for alert in bench.play(400, 70).messages("alert")} == {"minnesota"}


def test_a_late_report_of_wind_takes_back_what_it_spoils():
    bench = report(use("oregon-new-source"), wind_mph=2.0, raining=False).play(60, 70)
    assert bench.verdict("L1").status == "exceeded"
    assert report(bench, wind_mph=25.0, raining=False).verdict("L1").reasons == ("coverage", "wind")
    assert all(verdict.status != "exceeded" for verdict in bench.pipeline.judge.take_worst())


def test_a_stale_feed_is_unchecked_weather():
    bench = report(use("oregon-new-source"), wind_mph=2.0, raining=False).play(600, 40)
    assert "weather_unchecked" not in bench.verdict("L1").caveats
    assert "weather_unchecked" in bench.play(1, 40).verdict("L1").caveats
