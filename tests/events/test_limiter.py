from dataclasses import replace

import numpy as np
import pytest

from daemon.common.decibels import energy, level
from daemon.events.event import Event
from daemon.events.fingerprint import fingerprint_of
from daemon.events.limiter import Limiter
from tests.events.scenes import RATE, detect, over_pink, retimed, sources
from tests.events.timbres import blow, squeal

BLOW = blow(np.random.default_rng(0), RATE, 0.04, slope=0)
CLICK = np.pad([1.0, 1.0], (0, RATE // 10))


@pytest.fixture(autouse=True)
def one_fingerprint_for_repeats(monkeypatch):
    """These scenes play the same few seconds hundreds of times."""
    known = {}

    def remembered(stretch, sound):
        heard = [(id(tenth.record.detail), tenth.position) for tenth in stretch.own_tenths()]
        if (key := (sound, id(stretch.before.detail), *heard)) not in known:
            known[key] = fingerprint_of(stretch, sound), stretch  # which keeps those ids in use
        return known[key][0]

    monkeypatch.setattr("daemon.events.describe.fingerprint_of", remembered)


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


def test_every_blow_of_a_burst_keeps_its_maximum():
    levels_db = [80, 82, 79, 81, 83]
    events = detect(retimed(clicks(BLOW, levels_db) * 20))
    merged = [part for event in events for part in event.parts]
    assert len(merged) > 80
    single = [(event.max_at, event.levels_db["LAFmax"]) for event in events if not event.parts]
    blows = sorted(single + [(part.max_at, part.max_db) for part in merged])
    assert [level_db for _, level_db in blows] == pytest.approx(levels_db * 20, abs=0.3)
    assert all(part.start < part.max_at < part.end and part.rise_db > 20 for part in merged)


def bang(start, **fields):
    levels_db = {"LAFmax": 80, "LAE": 72, "LAeq": 75, "LZpeak": 100}
    return replace(Event(start, start + 0.5, start + 0.1, levels_db, 45, 35, 35, "coupling", True), **fields)


def limited(events):
    limiter = Limiter()
    return [passed for event in events for passed in limiter.admit(event)] + limiter.flush()


@pytest.mark.parametrize(
    "odd", [{"impulsive": False}, {"sector": "yard"}, {"possible_sectors": frozenset({"yard"})}]
)
def test_sounds_that_rules_tell_apart_are_not_merged(odd):
    events = limited([bang(half / 2, **(odd if half % 2 else {})) for half in range(60)])
    merged = [event for event in events if event.parts]
    assert merged
    for event in merged:
        is_odd = all(getattr(event, name) == value for name, value in odd.items())
        assert {2 * part.start % 2 for part in event.parts} == {is_odd}


def test_a_neighbours_hammer_does_not_make_a_coupling_repetitive():
    coupling = bang(20, sector="yard", possible_sectors=frozenset({"yard"}))
    assert coupling in limited(
        [*(bang(second, possible_sectors=frozenset()) for second in range(20)), coupling]
    )


def test_a_merged_event_bounds_the_highest_of_its_own_peaks():
    peaks_db = {20: (90, 99), 21: (93, 95)}
    events = limited([bang(second, own_peak_db=peaks_db.get(second, (70, 80))) for second in range(30)])
    assert events[-1].own_peak_db == (93, 99)
