"""40 CFR 201.26 at a station."""

import math
import random
from datetime import UTC

import pytest

from daemon.compliance.rail.sounds import adjustment_db
from daemon.events.event import Part
from daemon.pipeline.alerts import describe_excess
from tests.compliance.rail.station import FROM_ELSEWHERE, FROM_THE_YARD, START, Station, sound

TABLE_2 = [
    (111, 141, -9), (142, 178, -8), (179, 224, -7), (225, 282, -6), (283, 355, -5), (356, 447, -4),
    (448, 562, -3), (563, 708, -2), (709, 891, -1), (892, 1122, 0), (1123, 1413, 1), (1414, 1778, 2),
    (1779, 2239, 3), (2240, 2818, 4), (2819, 3548, 5), (3549, 4467, 6),
]  # fmt: skip


def spread(count, minutes, max_db, source="coupling", **event):
    """Confirmed by a person, unless `reviewed` says otherwise."""
    event = {"reviewed": True} | event
    return [sound((index + 0.5) * minutes * 60 / count, max_db, source, **event) for index in range(count)]


def hour_of(events, use="rail-coupling", **site):
    station = Station(use, **site).listen(3600)
    station.hear(events)
    return station.verdict()


@pytest.mark.parametrize(("first", "last", "expected_db"), TABLE_2)
def test_every_edge_of_table_2(first, last, expected_db):
    for per_10000 in (first * 10 - 5, first * 10, last * 10, last * 10 + 4):
        assert adjustment_db(per_10000, 10000) == expected_db


@pytest.mark.parametrize(("count", "minutes", "expected_db"), [(34, 76, -4), (110, 1000, -10), (600, 60, 10)])
def test_the_formula_serves_only_beyond_the_table(count, minutes, expected_db):
    assert adjustment_db(count, minutes) == expected_db


def test_thirty_couplings_in_an_hour():
    verdict = hour_of(spread(15, 60, 90) + spread(15, 59, 100))
    assert verdict.value == pytest.approx(10 * math.log10((1e9 + 1e10) / 2) - 3)
    assert (verdict.status, verdict.limit, verdict.start) == ("exceeded", 92, START)
    assert (verdict.certainty, verdict.caveats) == ("confirmed", ("screening_only", "weather_unchecked"))
    assert sorted(verdict.working["maxima_db"]) == [90] * 15 + [100] * 15
    assert "8 mph" in describe_excess(verdict, UTC)


@pytest.mark.parametrize(
    ("source", "meter_type", "max_db", "value_db", "status"),
    [
        ("coupling", 1, 95, 92, "within"), ("coupling", 1, 95.01, 92.01, "exceeded"),
        ("coupling", 2, 97, 92, "within"), ("coupling", 2, 97.1, 92.1, "exceeded"),
        ("coupling", "unrated", 95, 92, "within"), ("coupling", "unrated", 97, 94, "inconclusive"),
        ("coupling", "unrated", 97.1, 94.1, "exceeded"), ("retarder", 1, 86.1, 83.1, "exceeded"),
        ("retarder", 2, 90, 83, "within"), ("retarder", "unrated", 90, 87, "inconclusive"),
    ],
)  # fmt: skip
def test_limits_and_table_1(source, meter_type, max_db, value_db, status):
    verdict = hour_of(spread(30, 60, max_db, source), f"rail-{source}", meter_type=meter_type)
    assert (verdict.value, verdict.status) == (pytest.approx(value_db), status)
    assert verdict.reasons == (("meter_type",) if status == "inconclusive" else ())


@pytest.mark.parametrize(
    "other",
    [
        sound(9, 99, "horn", reviewed=True),
        sound(9, 99, "retarder", reviewed=True),
        sound(9, 99, "coupling", 9.9),
    ],
)
def test_what_does_not_make_up_the_thirty(other):
    verdict = hour_of([*spread(29, 60, 99), other])
    assert (verdict.reasons, verdict.value, verdict.working["sounds"]) == (("too_few_events",), None, 29)


def test_a_period_lasts_a_full_hour():
    station = Station("rail-coupling").listen(3599)
    station.hear(spread(40, 59, 99))
    assert station.verdict().reasons == ("coverage",)
    assert station.listen(1).verdict().status == "exceeded"


@pytest.mark.parametrize("seed", range(3))
def test_the_worst_period_is_that_of_a_plain_search_in_any_order_of_arrival(seed):
    chance = random.Random(seed)
    heard = [(chance.uniform(0, 18000), round(chance.gauss(88, 6), 2)) for _ in range(150)]
    station = Station("rail-coupling").listen(18000)
    station.hear(sound(at_s, max_db, "coupling") for at_s, max_db in heard)
    results = []
    for seconds in range(3600, 14401):
        energies = [10 ** (max_db / 10) for at_s, max_db in heard if at_s >= 18000 - seconds]
        if len(energies) >= 30:
            rate = (120_000 * len(energies) + seconds) // (2 * seconds)
            table_db = next(c for first, last, c in TABLE_2 if first <= rate <= last)
            results.append(10 * math.log10(sum(energies) / len(energies)) + table_db)
    assert station.verdict().value == pytest.approx(max(results))


@pytest.mark.parametrize(("gap_s", "reasons"), [(36, ()), (37, ("coverage",))])
def test_one_percent_may_be_missing_and_does_not_shorten_the_period(gap_s, reasons):
    station = Station("rail-coupling").listen(1000).lose(gap_s).listen(2600 - gap_s)
    station.hear(spread(30, 60, 99))
    verdict = station.verdict()
    assert verdict.reasons == reasons
    assert reasons or verdict.working["period_min"] == 60


def test_min_coverage_and_limit_can_be_set():
    station = (
        Station("{use: rail-coupling, min_coverage: 90 %, limit: 80}").listen(1000).lose(300).listen(2300)
    )
    station.hear(spread(30, 60, 84))
    verdict = station.verdict()
    assert (verdict.status, verdict.limit, "limit_overridden" in verdict.caveats) == ("exceeded", 80, True)


@pytest.mark.parametrize(
    ("weather", "reason"),
    [({"wind_mph": 20.1}, "wind"), ({"gust_mph": 20.1}, "wind"), ({"raining": True}, "rain")],
)
def test_a_late_report_of_bad_weather_spoils_the_period(weather, reason):
    station = Station("rail-coupling").weather().listen(3540).weather(12, 20).listen(60)
    station.hear(spread(30, 60, 99))
    assert (station.verdict().status, station.verdict().caveats) == ("exceeded", ("screening_only",))
    assert reason in station.weather(**weather).verdict().reasons


@pytest.mark.parametrize(
    ("usual_mph", "now_and_then_mph", "status"), [(5, 13, "exceeded"), (13, 5, "inconclusive")]
)
def test_the_wind_limit_is_on_the_mean_of_the_period(usual_mph, now_and_then_mph, status):
    """40 CFR 201.25(c)."""
    station = Station("rail-coupling")
    for minute in range(60):
        station.weather(usual_mph if minute % 50 else now_and_then_mph).listen(60)
    station.hear(spread(30, 60, 100))
    verdict = station.verdict()
    assert (verdict.status, "wind" in verdict.reasons) == (status, status == "inconclusive")


def test_a_period_after_the_rain_is_admissible():
    station = Station("rail-coupling").weather(raining=True).listen(1800).weather().listen(3600)
    station.hear(spread(15, 30, 110) + [sound(1860 + 118 * index, 90, "coupling") for index in range(30)])
    assert station.verdict().value == pytest.approx(87)


@pytest.mark.parametrize("flag", ["overload", "merged"])
def test_an_understated_sound_proves_only_exceeded(flag):
    assert hour_of([*spread(30, 60, 80), sound(5, 85, "coupling", flags=[flag])]).reasons == (flag,)
    loud = hour_of([*spread(30, 60, 99), sound(5, 99, "coupling", flags=[flag], reviewed=True)])
    assert (loud.status, "lower_bound" in loud.caveats) == ("exceeded", True)


def test_couplings_beside_a_near_track_need_a_review():
    near = {"position": "{track_distance: 20 m}"}
    assert hour_of(spread(30, 60, 99, reviewed=False), **near).reasons == ("unidentified",)
    reviewed = hour_of(spread(30, 60, 99, reviewed=True), **near)
    assert (reviewed.status, reviewed.caveats) == (
        "exceeded",
        ("position", "screening_only", "weather_unchecked"),
    )


def test_railroad_land_shows_only_probable_compliance():
    inside = {"position": "{on_railroad_land: yes}"}
    assert hour_of(spread(30, 60, 99), **inside).reasons == ("railroad_land",)
    assert "probable_compliance" in hour_of(spread(30, 60, 80), **inside).caveats


def test_sounds_are_forgotten_after_four_hours():
    station = Station("rail-coupling").listen(14400)
    station.hear(spread(30, 60, 105))
    assert station.verdict().value == pytest.approx(105 - 9)
    assert station.listen(61).verdict().reasons == ("too_few_events",)


def test_a_level_log_has_no_sounds():
    assert hour_of([], has_events=False).reasons == ("not_measured",)


def test_automatic_labels_give_only_a_suspicion():
    sounds = spread(30, 60, 99, reviewed=False) + spread(20, 59, 70, reviewed=False)
    verdict = hour_of(sounds)
    assert (verdict.status, verdict.certainty, verdict.reasons) == (
        "inconclusive",
        "suspected",
        ("unidentified",),
    )
    assert verdict.value == pytest.approx(10 * math.log10((30 * 10**9.9 + 20 * 1e7) / 50) - 1)
    assert set(verdict.working["to_review"]) == {event.id for event in sounds[:30]}
    assert describe_excess(verdict, UTC).startswith("Possible")
    assert "review 30 sounds" in describe_excess(verdict, UTC)


def test_sounds_already_confirmed_need_no_review():
    verdict = hour_of(spread(25, 60, 99) + spread(20, 59, 99, reviewed=False))
    assert (verdict.certainty, len(verdict.working["to_review"])) == ("suspected", 5)


def test_a_site_may_trust_the_labels():
    use = "{use: rail-coupling, identify: automatic}"
    verdict = hour_of(spread(30, 60, 99, reviewed=False), use)
    assert (verdict.status, verdict.certainty, "automatic_source" in verdict.caveats) == (
        "exceeded",
        "automatic",
        True,
    )
    assert (
        hour_of(spread(30, 60, 80, reviewed=False) + spread(9, 59, 110, "other", reviewed=False), use).status
        == "within"
    )


def test_loud_sounds_with_another_label_stand_in_the_way_of_within():
    others = spread(3, 59, 110, "other", reviewed=False)
    verdict = hour_of(spread(30, 60, 80) + others + spread(7, 58, 75, "horn", reviewed=False))
    assert (verdict.outcome, verdict.reasons, verdict.value) == (
        "inconclusive",
        ("unidentified",),
        pytest.approx(77),
    )
    assert set(verdict.working["to_review"]) == {event.id for event in others}


def test_other_sounds_that_could_not_break_the_limit_do_not():
    verdict = hour_of(spread(30, 60, 80, reviewed=False) + spread(30, 59, 80, "other", reviewed=False))
    assert (verdict.status, verdict.value) == ("within", pytest.approx(77))
    assert verdict.working["with_every_sound_db"] == pytest.approx(80)


@pytest.mark.parametrize(
    ("direction", "outcome", "certainty"),
    [
        (FROM_THE_YARD, "exceeded", "located"),
        ({}, "suspected", "suspected"),
        (FROM_ELSEWHERE, "inconclusive", "measured"),
    ],
)
def test_direction_says_whose_sounds_they_are(direction, outcome, certainty):
    verdict = hour_of(spread(30, 60, 99, reviewed=False, **direction), "{use: rail-coupling, sector: yard}")
    assert (verdict.outcome, verdict.certainty) == (outcome, certainty)
    assert ("automatic_source" in verdict.caveats) == (direction != FROM_ELSEWHERE)


def test_a_neighbours_hammer_leaves_the_yard_within():
    sounds = spread(30, 60, 80, reviewed=False, **FROM_THE_YARD) + spread(
        99, 59, 110, reviewed=False, **FROM_ELSEWHERE
    )
    assert hour_of(sounds, "{use: rail-coupling, sector: yard}").status == "within"


def test_each_part_of_a_merged_event_counts():
    parts = tuple(Part(START + at, START + at + 1, START + at, 96.0, 30.0) for at in range(100, 160, 2))
    verdict = hour_of([sound(100, 96, "coupling", flags=["merged"], reviewed=True, parts=parts)])
    assert (verdict.status, verdict.value, verdict.working["sounds"]) == ("exceeded", pytest.approx(93), 30)


@pytest.mark.parametrize(
    ("max_db", "tolerance", "status", "tolerated"),
    [
        (95, 0, "within", False),
        (97, 0, "exceeded", True),
        (97.1, 0, "exceeded", False),
        (97, 2, "within", True),
    ],
)
def test_the_federal_tolerance(max_db, tolerance, status, tolerated):
    """49 CFR 210.25(c)."""
    verdict = hour_of(spread(30, 60, max_db), f"{{use: rail-coupling, tolerance: {tolerance}}}")
    assert (verdict.status, "within_tolerance" in verdict.caveats) == (status, tolerated)
    assert ("Federal Railroad Administration" in verdict.working.get("note", "")) == tolerated
