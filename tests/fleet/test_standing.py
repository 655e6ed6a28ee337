import math
from datetime import datetime

import pytest

from daemon.common.localtime import HOUR_S, rfc3339
from daemon.fleet.levels import courses, last_night
from daemon.fleet.standing import standings
from daemon.yaml_files.schedule import Hours
from tests.fleet.rig import ZONE, alert, health, interval

NOW = int(datetime(2026, 6, 10, 12, tzinfo=ZONE).timestamp())
DUSK = NOW - 13 * HOUR_S


def standing(keeper):
    return {each.station: each for each in standings(keeper.database, keeper.fleet.settings, NOW)}


def test_stations_are_listed_worst_first(keeper):
    keeper.take(health(NOW - 301, "quiet"), now=NOW - 301)
    keeper.take(health(NOW - 900, "remembered"), now=NOW, retained=True)
    keeper.take(
        *(interval(DUSK, level_db, HOUR_S, name) for name, level_db in (("calm", 40), ("loud", 60))),
        alert(NOW, station="maybe", certainty="suspected"),
        alert(NOW, station="broken", standard="station"),
        alert(NOW, station="over"),
        health(NOW, "stopped"),
        ("stopped/status", b"offline"),
        now=NOW,
    )
    assert [(name, each.state) for name, each in standing(keeper).items()] == [
        ("quiet", "silent"), ("remembered", "silent"), ("stopped", "silent"), ("over", "exceeded"),
        ("broken", "fault"), ("maybe", "suspected"), ("loud", "ok"), ("calm", "ok"),
    ]  # fmt: skip
    keeper.take(health(NOW + 1, "stopped"), now=NOW + 1)
    assert standing(keeper)["stopped"].state == "ok"


def test_open_alerts_follow_health_and_the_alerts_since(keeper):
    def texts_after(body, at):
        keeper.take(body, now=at)
        return [each.text for each in standing(keeper)["north"].alerts]

    listed = {"standard": "old", "metric": "LAeq", "text": "from before", "since": rfc3339(0, ZONE)}
    assert texts_after(alert(NOW - 9, standard="lost"), NOW - 9) == ["lost is raised"]
    assert texts_after(health(NOW - 8, alerts=[listed, 5]), NOW - 8) == ["from before"]
    assert texts_after(alert(NOW - 7, "cleared", "old"), NOW - 7) == []
    assert texts_after(alert(NOW - 99, "raised", "old"), NOW - 6) == []
    raised = alert(NOW - 5)
    assert texts_after(alert(NOW - 5, "cleared", revises=raised["id"]), NOW - 4) == []
    assert texts_after(raised, NOW - 3) == []


def test_last_nights_level_is_the_energy_average_of_what_was_measured(keeper):
    excluded = interval(DUSK + 2 * HOUR_S, 95, HOUR_S)
    east = interval(DUSK - 6 * HOUR_S, 45, HOUR_S, "east")  # 23:00 to midnight, there
    keeper.take(
        interval(DUSK - HOUR_S, 90, HOUR_S),
        interval(DUSK, 60, HOUR_S),
        interval(DUSK, 99, 60),
        interval(DUSK + 7 * HOUR_S, 50, HOUR_S, coverage=0.5),
        interval(DUSK + 8 * HOUR_S, 90, HOUR_S),
        interval(DUSK + HOUR_S, 90, HOUR_S, flags=["clock_guessed", "overload"]),
        excluded,
        interval(DUSK + 2 * HOUR_S, None, HOUR_S, revises=excluded["id"]),
        interval(DUSK, 55, 60, "minutes"),
        east | {"end": "2026-06-10T00:00:00+01:00"},
        now=NOW,
    )
    nights = {name: each.night for name, each in standing(keeper).items()}
    assert nights["north"].laeq_db == pytest.approx(10 * math.log10((1e6 + 0.5 * 1e5) / 1.5))
    assert (nights["north"].lafmax_db, nights["north"].coverage) == (70, 1.5 / 8)
    assert (nights["minutes"].laeq_db, nights["east"].laeq_db) == pytest.approx((55, 45))


def test_a_night_is_longer_when_the_clocks_go_back_and_counts_once_it_is_over():
    for hour, hours_long in ((6, 8), (7, 9)):
        start, end = last_night(datetime(2026, 11, 1, hour, tzinfo=ZONE).timestamp(), ZONE, Hours(1380, 420))
        assert end - start == hours_long * HOUR_S


def test_a_chart_joins_short_intervals_or_takes_longer_ones(keeper):
    for station in ("north", "minutes"):
        keeper.take(interval(DUSK, 60, 60, station), interval(DUSK + 60, 50, 60, station))
    keeper.take(interval(DUSK, 42, HOUR_S))

    def levels(name, most_points):
        found = courses(keeper.database, ["north", "minutes", "nobody"], name, (DUSK, NOW), most_points)
        return [[point.level_db for point in points] for points in found.values()]

    both_db = round(10 * math.log10((1e6 + 1e5) / 2), 2)
    assert levels("LAeq", 780) == [[60, 50], [60, 50], []]
    assert levels("LAeq", 390) == [[both_db], [both_db], []]
    assert levels("LAFmax", 13) == [[52], [70], []]
