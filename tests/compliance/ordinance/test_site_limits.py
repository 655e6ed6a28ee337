import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tests.records import Bench


def limit(entry, start="12:00", more="", **data):
    return Bench(f"limits: [{{name: own, {entry}}}]\n{more}", start, **data)


def test_levels_average_as_energy():
    verdict = limit("metric: LAeq, window: 2 min, max: 88").play(60, 50).play(60, 90).verdict()
    assert (verdict.status, verdict.value) == ("within", approx(86.99, abs=0.005))


def test_missing_time_is_not_quiet_time():
    verdict = limit("metric: LAeq, window: 15 min, max: 50").play(60, 55).verdict()
    assert (verdict.status, verdict.reasons) == ("inconclusive", ("coverage",))
    assert verdict.working["lower_bound_db"] == approx(43.2, abs=0.05)


def test_a_limit_passed_even_with_the_rest_as_silence_is_exceeded():
    verdict = limit("metric: LAeq, window: 15 min, max: 43").play(60, 55).verdict()
    assert (verdict.status, verdict.value) == ("exceeded", approx(43.2, abs=0.05))
    assert "lower_bound" in verdict.caveats


@pytest.mark.parametrize(("seconds", "status"), [(89, "inconclusive"), (90, "within")])
def test_nine_tenths_of_a_window_are_enough(seconds, status):
    assert limit("metric: LAeq, window: 100 s, max: 50").play(seconds, 40).verdict().status == status


@pytest.mark.parametrize(("level_db", "status"), [(50, "within"), (50.01, "exceeded")])
@pytest.mark.parametrize("metric", ["LAeq", "LCeq", "L50", "LAFmax", "LAFmin", "LZpeak"])
def test_a_level_at_the_limit_is_within(metric, level_db, status):
    assert limit(f"metric: {metric}, window: 1 min, max: 50").play(70, level_db).verdict().status == status


def test_exposure_adds_up():
    assert limit("metric: LAE, window: 100 s, max: 90").play(100, 60).verdict().value == approx(80)


def test_a_band_is_judged_alone():
    bench = limit("metric: octave_125, window: 10 s, max: 60").play(10, 40, octaves={125: 61, 250: 80})
    assert (bench.verdict().status, bench.verdict().value) == ("exceeded", approx(61))


@pytest.mark.parametrize(("level_db", "status"), [(70, "inconclusive"), (90, "exceeded")])
def test_a_clipped_level_can_prove_only_exceeded(level_db, status):
    bench = limit("metric: LAeq, window: 10 s, max: 80").play(10, level_db, flags=["overload"])
    assert bench.verdict().status == status
    assert "overload" in bench.verdict().caveats


def test_clipped_time_is_missing_for_a_band():
    verdict = limit("metric: octave_125, window: 10 s, max: 60").play(10, 99, flags=["overload"]).verdict()
    assert (verdict.status, verdict.reasons) == ("inconclusive", ("overload", "coverage"))


def test_sound_before_a_limits_hours_does_not_count():
    bench = limit("metric: LAeq, window: 15 min, hours: 10pm-7am, max: 50", "21:50").play(600, 80)
    assert bench.verdict().reasons == ("outside_hours",)
    assert bench.play(900, 45).verdict().value == approx(45)
    assert not bench.messages("alert")


@pytest.mark.parametrize(
    ("start", "judged"), [("2026-06-12 23:00", True), ("2026-06-13 03:00", True), ("2026-06-12 03:00", False)]
)
def test_a_night_belongs_to_the_day_on_which_it_begins(start, judged):
    bench = limit("metric: LAFmax, hours: 22:00-07:00, days: fri, max: 50", start).play(2, 60)
    assert (bench.verdict().status == "exceeded") == judged


@pytest.mark.parametrize(("hours", "status"), [("hours: 22:00-07:00, ", "inconclusive"), ("", "exceeded")])
def test_only_a_rule_that_depends_on_the_hour_needs_the_time(hours, status):
    bench = limit(f"metric: LAFmax, {hours}max: 50", "23:00", time_known=False).play(2, 60)
    assert bench.verdict().status == status


def test_rolling_ldn_adds_ten_decibels_at_night():
    bench = limit("metric: Ldn, max: 65", "13:00", "intervals: []").play(86400, 60)
    expected_db = 60 + 10 * math.log10((15 + 9 * 10) / 24)
    assert (bench.verdict().status, bench.verdict().value) == ("exceeded", approx(expected_db))


def test_an_excess_that_the_microphones_own_noise_explains_is_inconclusive():
    more = "microphone: {noise_floor_db: 35}"
    assert limit("metric: LAeq, window: 5 s, max: 37", more=more).play(5, 38).verdict().reasons == (
        "noise_floor",
    )
    louder = limit("metric: LAeq, window: 5 s, max: 37", more=more).play(5, 42).verdict()
    assert louder.status == "exceeded"
    assert "near_noise_floor" in louder.caveats


@given(st.lists(st.tuples(st.integers(1, 25), st.integers(20, 130)), min_size=1, max_size=20))
def test_a_sliding_window_equals_the_sum_taken_afresh(steps):
    average, rank = (limit(f"metric: {metric}, window: 20 s, max: 60") for metric in ("LAeq", "L10"))
    history = []
    for seconds, level_db in [(20, 40), *steps]:
        history += [level_db] * seconds
        window = np.array(history[-20:])
        leq_db = 10 * np.log10(np.mean(10 ** (window / 10)))
        assert average.play(seconds, level_db).verdict().value == approx(leq_db, abs=1e-6)
        assert rank.play(seconds, level_db).verdict().value == approx(np.sort(window)[-2])


def test_an_alert_is_raised_once_and_cleared_once_by_a_level_that_hovers():
    bench = limit("metric: LAeq, window: 1 s, max: 50")
    for _ in range(20):
        bench.play(5, 51).play(20, 49)
    assert [alert["state"] for alert in bench.messages("alert")] == ["raised"]
    assert [alert["state"] for alert in bench.play(60, 49).messages("alert")] == ["raised", "cleared"]


def test_a_maximum_raises_its_alert_in_the_same_second():
    (alert,) = limit("metric: LAFmax, max: 80").play(5, 40).play(1, 85).messages("alert")
    assert (alert["value"], alert["limit"], alert["end"]) == (85, 80, "2026-06-10T12:00:06-07:00")


@given(st.lists(st.tuples(st.integers(1, 40), st.sampled_from([40, 70, None])), min_size=3, max_size=12))
def test_the_status_that_is_published_is_never_behind(steps):
    for metric in ("L10", "L90"):
        bench = limit(f"metric: {metric}, window: 100 s, max: 60")
        for seconds, level_db in steps:
            for _ in range(seconds):
                bench.play(1, level_db or 0, flags=[] if level_db else ["no_signal"])
                (rule,) = bench.pipeline.judge.rules
                assert rule.glance(bench.now)[0] == rule.verdict(bench.now).status
