from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.events.detector import EventDetector
from daemon.measuring.record import NO_SIGNAL, Record
from tests.events.scenes import RATE, T0, detect, over_pink, records_of, retimed, sources, steady
from tests.events.timbres import blow, chord, faded, noise, squeal, times

RANDOM = np.random.default_rng(0)
BLOW = blow(RANDOM, RATE, slope=0)
SOUNDS = {"coupling": BLOW, "retarder": squeal(RATE), "horn": chord(RATE)}


def passby(duration_s):
    return faded(noise(np.random.default_rng(1), duration_s, RATE), 0.35 * duration_s, RATE)


def maxima(events):
    return [event.levels_db["LAFmax"] for event in events]


@pytest.mark.parametrize("source", SOUNDS)
@pytest.mark.parametrize("at_s", [0, 0.04, 0.15, 0.5, 2.0, 2.95, 2.999])
def test_a_sound_is_one_event_wherever_it_begins(source, at_s):
    events = detect(over_pink([(at_s, 85, SOUNDS[source])], 8))
    assert sources(events) == [source]
    assert maxima(events) == pytest.approx([85], abs=0.3)
    assert events[0].start - T0 == pytest.approx(at_s, abs=0.25)
    assert ("truncated" in events[0].flags) == (at_s < 0.1)


@pytest.mark.parametrize(("source", "heard_s", "flags"), [
    ("coupling", 0.45, set()), ("retarder", 1.25, {"truncated"}), ("horn", 1.0, {"truncated"})
])  # fmt: skip
def test_a_sound_at_the_end_is_reported(source, heard_s, flags):
    (event,) = detect(over_pink([(3, 85, SOUNDS[source])], 3 + heard_s))
    assert (event.source, event.flags) == (source, flags)
    assert event.end - T0 == pytest.approx(3 + heard_s)


@pytest.mark.parametrize("source", SOUNDS)
@pytest.mark.parametrize(("rise_db", "count"), [(9, 0), (11, 1)])
def test_a_sound_counts_from_a_rise_of_10_db(source, rise_db, count):
    alone_db = 45 + 10 * np.log10(10 ** (rise_db / 10) - 1)
    events = detect(over_pink([(3.3, alone_db, SOUNDS[source])], 8))
    assert sources(event for event in events if event.rise_db >= 10) == [source] * count
    assert all(event.source == "other" for event in events if event.rise_db < 10), "found by its peak"


@pytest.mark.parametrize(("apart_s", "count"), [(0.15, 1), (0.7, 2)])
def test_each_sound_needs_a_fresh_rise(apart_s, count):
    """FAST falls by 34.7 dB a second: 5 dB in the first case, and about 20 dB in the second."""
    events = detect(over_pink([(3, 90, BLOW), (3 + apart_s, 90, BLOW)], 7))
    assert sources(events) == ["coupling"] * count


def test_a_low_threshold_does_not_split_a_double_hit():
    (event,) = detect(over_pink([(3, 90, BLOW), (3.35, 91, BLOW)], 7), threshold_db=6)
    assert event.rise_db > 45


def test_a_quiet_sound_is_found_in_the_tail_of_a_loud_one():
    events = detect(over_pink([(3, 100, chord(RATE)), (6.1, 78, BLOW), (7.5, 90, squeal(RATE))], 13))
    assert sources(events) == ["horn", "coupling", "retarder"]
    assert maxima(events) == pytest.approx([100, 78, 90], abs=0.3)


@pytest.mark.parametrize(
    ("source", "sound"), [*SOUNDS.items(), ("retarder", squeal(RATE, duration_s=5, fade_s=2.5))]
)
def test_a_sound_inside_a_passby_is_an_event_of_its_own(source, sound):
    outer, inner = detect(over_pink([(2, 72, passby(30)), (14.4, 90, sound)], 35))
    assert (outer.source, inner.source) == ("passby", source)
    assert outer.start < inner.start < inner.end < outer.end
    assert maxima([outer, inner]) == pytest.approx([72, 90], abs=1)
    assert inner.rise_db == pytest.approx(90 - 72, abs=2)


def test_a_passby_says_when_its_maximum_may_lie_under_a_horn():
    hump = faded(noise(RANDOM, 20, RATE), 10, RATE)
    hidden, clear = (
        detect(over_pink([(2, 75, hump), (at_s, 95, chord(RATE, duration_s=length_s))], 24))[0]
        for at_s, length_s in ((9, 5), (6, 1))
    )
    assert (hidden.source, hidden.flags) == ("passby", {"masked"})
    assert (clear.source, clear.flags) == ("passby", set())


@pytest.mark.parametrize(("dip_db", "count"), [(4, 1), (8, 2)])
def test_vehicles_are_parted_by_a_dip_as_deep_as_the_threshold(dip_db, count):
    course_db = np.interp(times(16, RATE), [0, 5, 8, 11, 16], [-40, 0, -dip_db, 0, -40])
    events = detect(over_pink([(2, 75, noise(RANDOM, 16, RATE, 0) * 10 ** (course_db / 20))], 20), 6)
    assert sources(events) == ["passby"] * count
    assert all(min(event.rise_db, event.fall_db) >= 6 for event in events)


@pytest.mark.parametrize(("ramp_s", "within_s"), [(0.01, 65), (8, 140)])
def test_a_source_that_stays_on_becomes_background(ramp_s, within_s):
    engine = noise(RANDOM, 12, RATE) * np.minimum(1, times(12, RATE) / ramp_s)
    coupling = over_pink([(2.5, 90, BLOW)], 6, background_db=65)
    before = over_pink([(3, 65.5, engine)], 15)
    start, first, second = detect(retimed(before, coupling, steady(65, 150), coupling, steady(65, 700)))
    assert (start.source, start.flags) == ("other", {"became_background"})
    assert start.end - start.start < within_s
    assert sources([first, second]) == ["coupling"] * 2
    assert second.background_db == pytest.approx(65, abs=0.5)


def test_a_source_that_is_still_on_at_the_end_is_no_passby():
    engine = noise(RANDOM, 12, RATE) * np.minimum(1, times(12, RATE) / 8)
    (event,) = detect(retimed(over_pink([(3, 65.5, engine)], 15), steady(65, 30)))
    assert (event.source, event.flags) == ("other", {"became_background", "truncated"})


def test_the_background_falls_when_a_source_stops():
    (event,) = detect(retimed(steady(70, 200), steady(45, 15), over_pink([(1, 62, passby(8))], 12)))
    assert (event.source, event.background_db) == ("passby", pytest.approx(45, abs=0.5))


def test_a_slow_drift_is_no_event():
    assert detect(retimed(*(steady(level_db, 60) for level_db in range(40, 62, 2)))) == []


@pytest.mark.parametrize(("before_db", "after_db"), [(45, 75), (75, 45)])
def test_a_splice_is_no_event(before_db, after_db):
    later = [replace(record, start=record.start + 30) for record in steady(after_db, 200)]
    assert detect(steady(before_db, 20) + later) == []


def test_the_click_of_a_splice_is_no_event():
    later = [replace(record, start=record.start + 30) for record in over_pink([(0, 90, np.ones(3))], 5)]
    assert detect(steady(45, 20) + later) == []


def test_a_dropout_is_no_event():
    samples = noise(RANDOM, 9, RATE) * 1e-4
    samples[round(4.2 * RATE) : round(4.8 * RATE)] = 0
    assert detect(records_of(samples, RATE)) == []


def test_a_dead_input_ends_an_event():
    detector = EventDetector()
    records = over_pink([(3, 85, squeal(RATE, duration_s=4))], 5)
    assert not any(detector.add(record) for record in records)
    assert detector.pending_since == pytest.approx(T0 + 3, abs=0.2)
    (event,) = detector.add(Record(T0 + 5, 1.0, flags=frozenset({NO_SIGNAL})))
    assert (event.end, event.flags) == (T0 + 5, {"truncated"})
    assert detector.pending_since is None


def test_a_restart_knows_the_background():
    detector = EventDetector()
    for record in steady(45, 100):
        detector.prime(replace(record, tenths=None))
    events = [event for record in over_pink([(1, 90, BLOW)], 5, 60) for event in detector.add(record)]
    assert [event.background_db for event in events] == pytest.approx([45], abs=0.5)


def test_an_event_is_reported_within_a_second_or_two_of_its_end():
    detector = EventDetector()
    records = over_pink([(3, 90, BLOW), (7, 70, passby(8))], 22)
    delays_s = [record.end - event.end for record in records for event in detector.add(record)]
    assert len(delays_s) == 2
    assert delays_s[0] <= 1
    assert delays_s[1] <= 3


PIECES = over_pink(
    [(1, 95, BLOW), (2.9, 80, squeal(RATE, fade_s=1)), (5, 100, chord(RATE)), (5, 75, passby(9))], 16
)


@given(
    st.lists(st.tuples(st.integers(0, 15), st.integers(1, 5), st.sampled_from([0, 0, 0, 0, 3])), max_size=30),
    st.sampled_from([3, 6, 10, 40]),
)
def test_any_order_of_seconds_gives_sound_events(runs, threshold_db):
    records, start = [], T0
    for first, count, gap_s in runs:
        run = PIECES[first : first + count]
        records += [replace(record, start=start + gap_s + at) for at, record in enumerate(run)]
        start += gap_s + len(run)
    for event in detect(records, threshold_db):
        assert T0 <= event.start < event.max_at < event.end <= start
        assert np.isfinite([*event.levels_db.values(), *event.features.values(), event.background_db]).all()
