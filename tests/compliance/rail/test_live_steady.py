"""40 CFR 201.27 at a station."""

from datetime import UTC

import pytest

from daemon.common.errors import InputError
from daemon.pipeline.alerts import describe_excess
from tests.compliance.rail.station import Station


def steady(level_db, options="", seconds=900, labels=("switcher",), **site):
    station = Station(f"{{use: rail-steady-source, {options}}}", **site)
    for label in labels:
        station.label(label)
    return station.listen(seconds, (level_db,) * 10, step_s=1)


@pytest.mark.parametrize(
    ("level_db", "options", "value_db", "status"),
    [
        (65, "", 65, "within"),
        (65.1, "sources: switcher", 65.1, "exceeded"),
        (64, "sources: [switcher, load-cell], background_L90: 63", 64, "within"),
        (68, "sources: [switcher, load-cell]", 65, "within"),
        (69, "sources: [Switcher, load cell], background_L90: 64", 66, "exceeded"),
        (69, "background_l90: 64.1", 69, "inconclusive"),
    ],
)
def test_a_valid_l90(level_db, options, value_db, status):
    verdict = steady(level_db, options, labels=("switcher", "load-cell")[: 1 + ("[" in options)]).verdict()
    assert (verdict.value, verdict.limit, verdict.status) == (value_db, 65, status)
    assert verdict.reasons == (("background",) if status == "inconclusive" else ())


def test_an_exceedance_is_a_trigger_and_its_alert_says_so():
    verdict = steady(70).verdict()
    assert {"trigger_only", "background_unchecked"} <= set(verdict.caveats)
    assert "not itself a violation" in describe_excess(verdict, UTC)


def test_a_distant_load_cell_with_no_standard_site_is_a_violation():
    options = "sources: load-cell, standard_site: no, load_cell_distance: "
    verdict = steady(70, options + "121 m").verdict()
    assert (verdict.status, verdict.citation) == ("exceeded", "40 CFR 201.16(b)")
    assert "trigger_only" not in verdict.caveats
    with pytest.raises(InputError, match="more than 120 m"):
        steady(70, options + "400 ft")


@pytest.mark.parametrize(("high_db", "reasons"), [(74, ()), (74.1, ("not_steady",))])
def test_l10_minus_l99_may_be_4_db(high_db, reasons):
    station = Station("rail-steady-source").label("switcher").listen(900, (70,) * 9 + (high_db,), step_s=1)
    assert station.verdict().reasons == reasons


def test_it_takes_fifteen_minutes_and_enough_of_them():
    assert steady(70, seconds=899).verdict().reasons == ("coverage",)
    for gap_s, status in ((90, "exceeded"), (91, "inconclusive")):
        station = steady(70, seconds=400).lose(gap_s).listen(500 - gap_s, (70,) * 10, step_s=1)
        assert station.verdict().status == status


def test_windy_time_is_taken_back():
    station = steady(70, seconds=700).weather().listen(200, (70,) * 10, step_s=1)
    assert station.verdict().status == "exceeded"
    assert station.weather(gust_mph=21).verdict().reasons == ("coverage", "wind")


@pytest.mark.parametrize(("clipped_s", "reasons"), [(809, ()), (810, ("overload",))])
def test_clipping_matters_when_it_could_change_the_result(clipped_s, reasons):
    station = steady(60).listen(clipped_s, (60,) * 10, ["overload"], step_s=1)
    assert station.verdict().reasons == reasons


def test_a_log_needs_a_sample_every_ten_seconds_and_a_hundred_of_them():
    station = Station("rail-steady-source", step_s=10, has_events=False).label("switcher")
    assert station.listen(990, (70,), step_s=10).verdict().status == "inconclusive"
    assert station.listen(10, (70,), step_s=10).verdict().status == "exceeded"
    coarse = Station("rail-steady-source", step_s=60, has_events=False).listen(7200, (70,), step_s=60)
    assert coarse.verdict().reasons == ("not_measured",)


def test_a_log_may_bring_its_own_statistics():
    station = Station("rail-steady-source", step_s=900, has_events=False).label("switcher")
    verdict = station.listen(1800, (), step_s=900, levels_db={"L10": 69, "L90": 67, "L99": 66}).verdict()
    assert (verdict.status, verdict.value) == ("exceeded", 67)


def test_a_steady_sound_that_nobody_has_named_is_suspected():
    verdict = steady(70, labels=()).verdict()
    assert (verdict.outcome, verdict.value, verdict.reasons) == ("suspected", 70, ("unidentified",))
    assert "label that time" in describe_excess(verdict, UTC)
    assert steady(70, "identify: automatic", labels=()).verdict().status == "exceeded"


def test_a_label_confirms_or_clears_it():
    assert steady(70).verdict().certainty == "confirmed"
    assert steady(70, labels=()).label("switcher", 0, 600).verdict().outcome == "suspected"
    assert steady(70).label("weather").verdict().reasons == ("other_source",)


def test_three_decibels_come_off_only_while_both_operate():
    """40 CFR 201.27(c)(1)(iii)."""
    both = "sources: [switcher, load-cell]"
    unknown = steady(67.5, both, labels=()).verdict()
    assert (unknown.outcome, "sources_operating" in unknown.reasons) == ("inconclusive", True)
    assert steady(67.5, both).verdict().status == "exceeded"
    assert steady(67.5, both, labels=("switcher", "load-cell")).verdict().value == 64.5


def test_a_level_that_never_reached_the_trigger_is_within_though_not_steady():
    assert (
        Station("rail-steady-source").listen(900, (45,) * 5 + (64,) * 5, step_s=1).verdict().status
        == "within"
    )


@pytest.mark.parametrize(
    ("levels_db", "outcome"),
    [
        ({"LAeq": 68, "LAFmax": 75, "LAFmin": 50}, "not_steady"),
        ({"LAeq": 68, "LAFmax": 69, "LAFmin": 67}, "exceeded"),
        ({"LAeq": 68}, "ln_from_leq"),
        ({"LAeq": 60}, "within"),
    ],
)
def test_a_rows_leq_does_not_show_that_it_was_steady(levels_db, outcome):
    station = Station("rail-steady-source", step_s=10, has_events=False).label("switcher")
    verdict = station.listen(1000, (levels_db["LAeq"],), ["ln_from_leq"], 10, levels_db).verdict()
    assert (*verdict.reasons, verdict.status)[0] == outcome


def test_a_misplaced_microphone_gives_no_verdict():
    for level_db in (60, 70):
        assert steady(level_db, position="{building_distance: 0.3 m}").verdict().reasons == ("position",)


def test_the_mean_wind_of_the_window_counts():
    for wind_mph, reasons in ((12, ()), (12.1, ("wind",))):
        assert (
            steady(70, seconds=1).weather(wind_mph).listen(900, (70,) * 10, step_s=1).verdict().reasons
            == reasons
        )
