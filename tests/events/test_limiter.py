import numpy as np
import pytest

from daemon.common.decibels import energy, level
from tests.events.scenes import RATE, detect, over_pink, retimed, sources
from tests.events.timbres import blow, squeal

BLOW = blow(np.random.default_rng(0), RATE, 0.04, slope=0)
CLICK = np.pad([1.0, 1.0], (0, RATE // 10))


def clicks(sound, levels_db, *others):
    """One a second, as a run that can be repeated."""
    sounds = [(second + 0.3, level_db, sound) for second, level_db in enumerate([levels_db[-1], *levels_db])]
    return over_pink([*sounds, *others], len(sounds))[1:]


@pytest.mark.parametrize("sound", [CLICK, BLOW], ids=["click", "like a coupling"])
@pytest.mark.parametrize("levels_db", [[80], [70, 84, 77, 88, 73]], ids=["even", "uneven"])
def test_a_fault_that_clicks_once_a_second_gives_an_event_a_minute(sound, levels_db):
    events = detect(retimed(clicks(sound, levels_db) * (600 // len(levels_db))))
    assert len(events) <= 10 + 15
    later = [event for event in events if event.start > events[0].start + 60]
    assert 8 <= len(later) <= 10
    assert all(event.source == "other" and event.flags >= {"repetitive", "merged"} for event in later)
    assert later[0].levels_db["LAFmax"] == pytest.approx(max(levels_db), abs=0.3)


def test_merging_loses_no_exposure():
    records = retimed(clicks(BLOW, [80]) * 200)
    total_db = level(sum(energy(event.levels_db["LAE"]) for event in detect(records)))
    assert total_db == pytest.approx(records[0].levels_db["LAeq"] + level(200), abs=0.05)


@pytest.mark.parametrize(("fault", "level_db"), [(CLICK, 76), (BLOW, 95)])
def test_a_coupling_is_heard_through_a_fault(fault, level_db):
    minute = clicks(fault, [75]) * 56 + clicks(fault, [75] * 4, (2.85, level_db, BLOW))
    couplings = [event for event in detect(retimed(minute * 4))[7:] if event.source == "coupling"]
    assert [event.levels_db["LAFmax"] for event in couplings] == pytest.approx([level_db] * 4, abs=0.3)


@pytest.mark.parametrize(
    ("source", "sound", "every_s", "count"),
    [("coupling", BLOW, 2, 400), ("coupling", BLOW, 4, 900), ("retarder", squeal(RATE, 3000, 1), 3, 300)],
)
def test_a_busy_yard_keeps_every_sound(source, sound, every_s, count):
    events = detect(retimed(over_pink([(0.4, 80, sound)], every_s) * count))
    assert sources(events) == [source] * count
    assert not any(event.flags for event in events)


def test_even_couplings_are_bounded():
    """300 at once and 15 a minute last for 20 minutes at 30 a minute. Then half of them are merged."""
    events = detect(retimed(over_pink([(0.4, 80, BLOW)], 2) * 900))
    assert set(sources(events)) == {"coupling"}
    assert sum("merged" not in event.flags for event in events) == pytest.approx(300 + 15 * 30, abs=2)
    assert sum("merged" in event.flags for event in events) == pytest.approx(10, abs=1)
