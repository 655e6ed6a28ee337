"""Whatever stands the threshold above the background is in an event with at least its maximum."""

import numpy as np
import pytest

from daemon.events.detector import EventDetector
from daemon.events.event import Part
from tests.events import timbres
from tests.events.scenes import RATE, T0, detect, over_pink, retimed, steady
from tests.events.timbres import blow, faded, noise, squeal, times

RANDOM = np.random.default_rng(0)
BED_DB = 45
BLOW = blow(RANDOM, RATE, 0.04, slope=0)


def shaped(random, at_s, levels_db):
    """Noise whose level runs through these points."""
    course_db = np.interp(times(at_s[-1], RATE), at_s, levels_db)
    return np.resize(noise(random, min(at_s[-1], 8), RATE, 0), course_db.size) * 10 ** (course_db / 20)


def wandering(random, rate):
    at_s = np.cumsum([0, *np.exp(random.uniform(-3, 2, 7))])
    return shaped(random, at_s, [-60, *random.uniform(-30, 0, 6), -60])


def hammering(random, rate):
    return np.tile(np.pad(BLOW, (0, round(random.uniform(0, 0.6) * rate))), random.integers(3, 25))


def long_squeal(random, rate):
    return squeal(rate, duration_s=random.uniform(8, 16), fade_s=random.uniform(0.05, 3))


FAMILIES = [
    timbres.random_coupling, timbres.random_squeal, timbres.random_horn, timbres.random_click,
    timbres.random_bark, wandering, wandering, wandering, hammering, long_squeal,
]  # fmt: skip


def random_scene(seed):
    """Sounds that overlap, from a random point on or with up to three seconds missing."""
    random = np.random.default_rng(seed)
    sounds = [
        (random.uniform(4, 30), random.uniform(52, 100), FAMILIES[family](random, RATE))
        for family in random.integers(len(FAMILIES), size=random.integers(2, 7))
    ]
    end_s = max(at_s + samples.size / RATE for at_s, _, samples in sounds)
    records = over_pink(sounds, int(end_s) + 10, BED_DB)
    if seed % 4 == 0:
        return records[random.integers(int(end_s)) :]
    missing = random.integers(4, int(end_s) + 1, size=random.integers(4))
    return [record for at, record in enumerate(records) if at not in missing]


def sounds_of(events):
    whole = (Part(event.start, event.end, event.max_at, event.levels_db["LAFmax"], 0) for event in events)
    return [part for event, one in zip(events, whole, strict=True) for part in event.parts or [one]]


def lost(records, events, loud_db):
    """The loud seconds, other than a dying tail just after a gap, that no event accounts for."""
    parts, starts = sounds_of(events), {record.start for record in records}
    return [
        record.start - T0
        for record in records
        if (max_db := record.levels_db["LAFmax"]) >= loud_db
        and (record.start - 1 in starts or record.tenths.laeq_db[1:].max() >= loud_db)
        and not any(
            part.start < record.end and part.end > record.start and part.max_db >= max_db - 0.01
            for part in parts
        )
    ]


@pytest.mark.parametrize("seed", range(20))
def test_no_loud_second_of_a_random_scene_is_lost(seed):
    records = random_scene(seed)
    for threshold_db in (6, 10):
        assert lost(records, detect(records, threshold_db), BED_DB + threshold_db + 0.5) == []


def train(locomotive_db, cars_db, cars_s, *others, approach_s=8):
    """The locomotive passes at 10 s plus `approach_s`, and the cars follow from 6 s later."""
    at_s = np.cumsum([0, approach_s, 6, cars_s, 5])
    sound = shaped(RANDOM, at_s, [BED_DB - 10, locomotive_db, cars_db, cars_db, BED_DB - 10])
    return over_pink([(10, locomotive_db, sound), *others], at_s[-1] + 20, BED_DB)


def maxima(events):
    return [event.levels_db["LAFmax"] for event in events]


def test_a_squeal_does_not_turn_a_train_into_background():
    slow_squeal = squeal(RATE, duration_s=16, fade_s=6)
    whole = detect(train(99, 80, 70, (60, 97, slow_squeal)))[0]
    assert (whole.source, whole.flags) == ("passby", set())
    assert whole.levels_db["LAFmax"] == pytest.approx(99, abs=0.1)
    assert whole.end - T0 > 94


def test_a_train_that_arrives_abruptly_is_not_taken_for_a_machine():
    (event,) = detect(train(99, 80, 70, approach_s=1.5))
    assert "became_background" not in event.flags
    assert event.end - T0 > 87


def test_the_course_gives_the_locomotive_and_the_cars_their_own_levels():
    whole, _ = detect(train(94, 78, 30, (40, 100, timbres.chord(RATE, duration_s=3))))
    course_db = dict(enumerate(whole.course_db, int(whole.start) - T0))
    assert max(course_db) == int(whole.end - 0.01) - T0
    assert max(course_db[17], course_db[18]) == pytest.approx(94, abs=0.1)
    assert [second for second, level_db in course_db.items() if level_db is None] == [40, 41, 42]
    # FAST lags the locomotive's pointed top, so scaling it to 94 dB lifts the cars a little.
    assert [course_db[second] for second in (*range(25, 40), *range(45, 54))] == pytest.approx(
        [79] * 24, abs=1
    )


def test_a_gap_does_not_lose_the_rest_of_a_train():
    records = train(99, 80, 20)
    before, after = detect(records[:16] + records[17:])
    assert after.levels_db["LAFmax"] == pytest.approx(99, abs=0.1)
    assert before.flags == after.flags == {"truncated"}
    assert after.end - T0 > 44


def test_a_recording_that_begins_in_a_long_train_has_its_maximum():
    records = train(99, 80, 40)[17:]
    events = detect(records)
    assert lost(records, events, BED_DB + 10) == []
    assert all(event.flags == {"truncated"} for event in events)


def test_a_passby_is_heard_just_after_a_louder_source_stops():
    passby = over_pink([(4, 70, faded(noise(RANDOM, 8, RATE), 3, RATE))], 16)
    assert maxima(detect(retimed(steady(72, 150), passby))) == pytest.approx([70], abs=0.1)


def test_a_click_is_heard_just_after_a_louder_source_stops():
    click = over_pink([(1.5, 70, np.pad([1.0, 1.0], (0, RATE // 10)))], 6)
    assert maxima(detect(retimed(steady(72, 150), click))) == pytest.approx([70], abs=0.1)


def test_a_rise_that_takes_minutes_keeps_its_maximum():
    """At 0.15 dB a second, it rises by less than the threshold in the minute that is searched."""
    course_db = np.interp(range(460), [0, 130, 430, 440], [BED_DB, BED_DB, 90, BED_DB])
    seconds = {level_db: over_pink([], 2, level_db)[1] for level_db in set(course_db.round())}
    events = detect(retimed(seconds[level_db] for level_db in course_db.round()))
    assert max(maxima(events)) == seconds[90].levels_db["LAFmax"]


def test_what_becomes_background_keeps_its_maximum():
    events = detect(retimed(train(99, 80, 10)[:30], steady(80, 620)))
    assert [event.flags for event in events] == [{"became_background"}]
    assert maxima(events) == pytest.approx([99], abs=0.1)


@pytest.mark.parametrize("level_db", [30, 95])
def test_steady_sound_is_settled(level_db):
    detector = EventDetector()
    for record in steady(level_db, 30):
        assert (detector.add(record), detector.unsettled_since) == ([], None)


def test_a_slow_rise_is_unsettled_from_its_foot_until_it_is_reported():
    detector, since = EventDetector(), {}
    for record in over_pink([(10, 65, shaped(RANDOM, [0, 25, 28], [40, 65, 30]))], 45):
        if events := detector.add(record):
            (event,) = events
        since[record.start - T0] = detector.unsettled_since
    # At 1 dB a second it equals the background at 15 s, and lifts the level by 10 dB at 24.5 s.
    assert all(since[second] == pytest.approx(event.start, abs=0.6) for second in range(17, 37))
    assert since[9] is since[44] is None


def test_a_sound_that_grows_during_a_gap_and_stays_keeps_its_maximum():
    records = retimed(train(80, 80, 10)[:30], steady(97, 200))
    _, after = detect(records[:29] + records[30:])
    assert after.flags == {"truncated", "became_background"}
    assert after.levels_db["LAFmax"] == pytest.approx(97, abs=0.5)
