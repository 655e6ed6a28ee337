"""What a collector tells people of the whole fleet, and of itself."""

import time
from contextlib import closing
from datetime import datetime

import pytest

from daemon.common.localtime import DAY_S, HOUR_S
from daemon.fleet.watch import Watch
from tests.fleet.rig import ZONE, Keeper, alert, interval, write_fleet
from tests.notices.servers import Webhook
from tests.system.rig import wait_for

MORNING = int(datetime(2026, 6, 10, 7, tzinfo=ZONE).timestamp())


@pytest.fixture
def watched(tmp_path, running):
    hook = running(Webhook())
    keeper = Keeper(write_fleet(tmp_path, more=f"silent_after: 1 s\nnotify: {hook.url}\n"))
    with closing(keeper.database), closing(Watch(keeper.fleet.settings, tmp_path / "notices")) as watch:
        yield keeper, watch, hook


def test_the_morning_summary_lists_the_stations_worst_first(watched):
    keeper, watch, hook = watched
    watch.note_own("not connected yet")  # so that no station is called silent
    watch.look(keeper.database, MORNING - DAY_S / 2, summarises=True)
    night = [
        interval(MORNING - 8 * HOUR_S, level_db, HOUR_S, name)
        for name, level_db in (("calm", 40), ("loud", 61))
    ]
    keeper.take(*night, alert(MORNING, station="loud"), now=MORNING)
    for _ in range(2):
        watch.look(keeper.database, MORNING, summarises=True)
    wait_for(lambda: hook.received, "the summary")
    assert hook.titles == ["Fleet, summary of 2026-06-10"]
    assert hook.received[0]["message"].splitlines() == [
        "1 exceeded, 1 ok",
        "loud: exceeded; last night LAeq 61.0 dB",
        "calm: ok; last night LAeq 40.0 dB",
    ]


def test_an_outage_is_told_once_and_no_station_is_blamed_for_it(watched):
    keeper, watch, hook = watched
    keeper.take(interval(time.time() - 120), now=time.time() - 60)
    watch.note_own("the database is down")
    time.sleep(1.1)
    for problem in ("the database is down", "the database is down", None):
        watch.note_own(problem)
        watch.look(keeper.database, time.time(), summarises=False)
        wait_for(lambda: hook.received, "a notice")
    wait_for(lambda: len(hook.received) > 1, "its end")
    assert hook.titles[:2] == ["Fleet: station fault (collector)", "Fleet: station fault (collector) is over"]
    assert "the database is down" in hook.received[0]["message"]
