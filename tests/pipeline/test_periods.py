import math

import pytest
from pytest import approx

from daemon.common.localtime import clock_span
from daemon.common.zones import find_zone
from daemon.measuring.record import Record
from tests.message_schemas import assert_valid
from tests.records import Bench, at


def hourly(bench, levels_db):
    for level_db in levels_db:
        if level_db is not None:
            bench.out += [m.body for m in bench.pipeline.add(Record(bench.now, 3600, {"LAeq": level_db}))]
        bench.now += 3600
    return bench


def weighted_db(*hours_and_levels):
    total = sum(hours * 10 ** (level_db / 10) for hours, level_db in hours_and_levels)
    return approx(10 * math.log10(total / sum(hours for hours, _ in hours_and_levels)), abs=0.006)


def test_an_interval_holds_every_level():
    (interval,) = Bench("intervals: [100 s]").play(89, 50).play(10, 70).play(1, 90).messages("interval")
    assert_valid(interval)
    assert interval["LAeq"] == weighted_db((89, 50), (10, 70), (1, 90))
    assert interval["LAE"] == approx(interval["LAeq"] + 20)
    assert interval["octave"]["125"] == approx(interval["LAeq"] - 10)
    assert [interval[key] for key in ("LAFmax", "LAFmin", "L1", "L5", "L10", "L50")] == [
        90,
        50,
        90,
        70,
        70,
        50,
    ]


def test_intervals_keep_to_the_clock_and_say_what_they_cover():
    first, following = Bench("intervals: [1 min]", "12:00:45").play(75, 50).messages("interval")
    assert (first["start"], first["end"]) == ("2026-06-10T12:00:00-07:00", "2026-06-10T12:01:00-07:00")
    assert (first["coverage"], first["LAeq"], following["coverage"]) == (0.25, 50, 1)


def test_a_dead_input_gives_nulls_and_not_a_quiet_minute():
    bench = Bench("intervals: [1 min]")
    records = [Record(bench.now + index, 1, flags=frozenset({"no_signal"})) for index in range(60)]
    (interval,) = [message.body for record in records for message in bench.pipeline.add(record)]
    assert_valid(interval)
    assert (interval["LAeq"], interval["L90"], interval["coverage"]) == (None, None, 0)


def test_overload_marks_every_result_that_it_touches():
    bench = Bench("intervals: [1 min]", "23:58").play(30, 50).play(1, 120, flags=["overload"]).play(89, 50)
    assert [interval["flags"] for interval in bench.messages("interval")] == [["overload"], []]
    assert bench.messages("day")[0]["flags"] == ["overload"]
    assert "overload" in bench.messages("event")[0]["flags"]


def test_the_levels_of_a_day():
    levels_db = [50] * 7 + [60] * 12 + [58] * 3 + [54, 50]
    (day,) = hourly(Bench("", "00:00", step_s=3600), levels_db).messages("day")
    assert_valid(day)
    assert (day["date"], day["coverage"]) == ("2026-06-10", 1)
    assert day["Lday"] == weighted_db((12, 60), (3, 58))
    assert day["Lnight"] == weighted_db((8, 50), (1, 54))
    assert day["Ldn"] == weighted_db((12, 60), (3, 58), (1, 64), (8, 60))
    assert day["CNEL"] == weighted_db((12, 60), (3, 63), (1, 64), (8, 60))
    assert day["Lden"] == weighted_db((12, 60), (3, 63), (1, 59), (8, 60))


def test_a_periods_measured_leq_stands_for_its_gaps():
    (day,) = hourly(Bench("", "00:00", step_s=3600), [None] * 6 + [50] + [55] * 15 + [50] * 2).messages("day")
    assert (day["Ldn"], day["coverage"]) == (weighted_db((15, 55), (9, 60)), 0.75)


@pytest.mark.parametrize(("date", "hours"), [("2026-03-08", 23), ("2026-11-01", 25)])
def test_a_clock_change_loses_and_doubles_no_hour(date, hours):
    bench = hourly(Bench("", f"{date} 00:00", step_s=3600), [60] * hours)
    (day,), intervals = bench.messages("day"), bench.messages("interval")
    assert (day["coverage"], day["Ldn"]) == (1, weighted_db((15, 60), (hours - 15, 70)))
    assert len({interval["start"] for interval in intervals}) == hours


@pytest.mark.parametrize(
    "zone", ["America/Los_Angeles", "Australia/Lord_Howe", "Asia/Kathmandu", "America/Havana"]
)
@pytest.mark.parametrize("length_s", [900, 7200, 8 * 3600, 86400])
def test_intervals_tile_the_year(zone, length_s):
    for date in ("2026-03-07", "2026-04-03", "2026-10-02", "2026-10-31"):
        spans = []
        for instant in range(at(f"{date} 00:00"), at(f"{date} 00:00") + 3 * 86400, 900):
            span = clock_span(instant, length_s, find_zone(zone))
            assert span[0] <= instant < span[1]
            assert not spans or span == spans[-1] or span[0] == spans[-1][1]
            spans.append(span)
