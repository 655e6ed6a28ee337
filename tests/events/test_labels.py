"""A small draw from each family. `python -m benchmarks.labels` makes a large one."""

import numpy as np
import pytest

from daemon.demo.yard import busy_yard, play
from daemon.events.event import Event
from daemon.events.fingerprint import numbers_in
from daemon.events.kinds import KINDS
from daemon.events.labels import labelled
from daemon.measuring.record import record_from_frame
from dsp import Meter
from tests.events import timbres
from tests.events.scenes import RATE, T0, detect, recording, records_of, scene, sources
from tests.shared_files import shared

YARD_SOURCES = {"coupling", "retarder"}
DOG, RAIN, WIND = "dog_night_2-122104-A.ogg", "rain_1-21189-A.ogg", "wind.ogg"


def heard(sound, background, level_db, random, rate):
    at_s = 2 + random.random()
    return sources(detect(scene([(at_s, level_db, sound)], background, at_s + sound.size / rate + 2, rate)))


def drawn(family, count):
    for seed in range(count):
        random, rate = np.random.default_rng(seed), {0: 48_000, 1: 44_100}.get(seed, RATE)
        background = (
            timbres.idling(random, rate) if seed % 3 == 2 else timbres.noise(random, 4, rate, seed % 2)
        )
        yield heard(family(random, rate), background, random.uniform(65, 100), random, rate)


@pytest.mark.parametrize(
    ("family", "source", "count", "misses"),
    [
        (timbres.random_coupling, "coupling", 30, 2),
        (timbres.random_squeal, "retarder", 15, 0),
        (timbres.random_horn, "horn", 10, 0),
        (timbres.random_bell, "horn", 6, 0),
        (timbres.random_passby, "passby", 5, 0),
        (timbres.random_click, "other", 5, 0),
    ],
)
def test_a_family_gets_its_label(family, source, count, misses):
    labels = list(drawn(family, count))
    assert labels.count([source]) >= count - misses, labels


@pytest.mark.parametrize("family", [timbres.random_bark, timbres.random_toot])
def test_short_voices_are_no_yard_sounds(family):
    assert {label for labels in drawn(family, 15) for label in labels} <= {"other", "horn"}


def test_the_demo_yard_is_heard_as_it_was_played():
    sounds, meter = busy_yard(60), Meter(RATE, 130, spectrogram=True)
    frames = [meter.measure(block) for block in play(sounds, 60, sample_rate=RATE)]
    events = detect([record_from_frame(frame, T0 + second) for second, frame in enumerate(frames)])
    played = [sound for sound in sounds if sound.kind != "idle"]
    assert sources(events) == [sound.kind for sound in played]
    maxima_db = [event.levels_db["LAFmax"] for event in events]
    assert maxima_db == pytest.approx([sound.level_db for sound in played], abs=0.3)


@pytest.mark.parametrize(
    ("name", "allowed"),
    [
        ("crossing_bell.wav", {"horn"}),
        ("horn_locomotive_distant.wav", {"horn"}),
        ("game_coupling.ogg", {"coupling"}),
        ("sim_engine_idle.ogg", {"other"}),
        (DOG, {"other", "horn"}),
        (RAIN, {"other"}),
    ],
)
@pytest.mark.parametrize(
    ("under", "level_db", "rate"), [(None, 62, 44_100), (RAIN, 70, RATE), (WIND, 85, RATE)]
)
def test_a_public_clip(name, allowed, under, level_db, rate):
    random = np.random.default_rng(0)
    background = (
        recording(shared(f"samples/sounds/{under}"), rate) if under else timbres.noise(random, 4, rate)
    )
    labels = heard(recording(shared(f"samples/sounds/{name}"), rate), background, level_db, random, rate)
    assert labels
    assert set(labels) <= allowed


@pytest.mark.parametrize("from_s", [0.3, 1.5, 1.7, 2.1])
def test_one_stroke_of_a_bell_is_no_coupling(from_s):
    random, bell = np.random.default_rng(0), recording(shared("samples/sounds/crossing_bell.wav"), RATE)
    stroke = timbres.faded(bell[round(from_s * RATE) :][: RATE // 2], 0.005, RATE)
    assert heard(stroke, timbres.noise(random, 4, RATE), 85, random, RATE) in (["horn"], ["other"])


@pytest.mark.parametrize(
    ("name", "source"), [("rail_squeal_kreischen.flac", "retarder"), ("rail_passby_SR120.flac", "passby")]
)
def test_a_recorded_train(name, source):
    random, sound = np.random.default_rng(0), recording(shared(f"samples/sounds/{name}"), RATE)
    assert set(heard(sound, timbres.noise(random, 4, RATE), 80, random, RATE)) == {source}


@pytest.mark.parametrize("rate", [RATE, 48_000])
def test_the_road_recording_has_seven_passbys(rate):
    samples = recording(shared("samples/sounds/road_traffic_50kmh_3m.ogg"), rate)
    events = detect(records_of(samples, rate, 110), threshold_db=6)
    passbys = [event for event in events if event.source == "passby"]
    expected_s = [1.75, 7.9, 13.4, 20.5, 31.6, 44.1, 58.5]
    assert [event.max_at - T0 for event in passbys] == pytest.approx(expected_s, abs=0.5)
    assert all(min(event.rise_db, event.fall_db) >= 6 and not event.flags for event in passbys)
    assert not YARD_SOURCES & set(sources(events))


@pytest.mark.parametrize(
    ("chances", "label"),
    [
        ({"impact": 0.55, "voice": 0.45}, ("coupling", "impact", 0.55)),
        ({"impact": 0.45, "voice": 0.35, "animal": 0.2}, ("other", "voice", 0.35)),
        ({"train": 0.32, "road-vehicle": 0.28, "aircraft": 0.4}, ("passby", "train", 0.32)),
        ({"squeal": 0.4, "horn": 0.35, "alarm": 0.25}, ("horn", "horn", 0.35)),
    ],
)
def test_a_source_that_rules_look_for_needs_better_than_even_odds(chances, label):
    event = labelled(
        Event(0, 1, 0, {}, 50, 20, 20, "other"), np.array([chances.get(kind, 0) for kind in KINDS])
    )
    assert (event.source, event.sounds_like, event.confidence) == label


def test_the_calibration_does_not_move_a_label():
    random = np.random.default_rng(0)
    sound = 1e-3 * timbres.noise(random, 5, RATE)
    sound[2 * RATE :][: RATE // 2] += 0.1 * timbres.blow(random, RATE)[: RATE // 2]
    (quiet,), (loud,) = (
        detect(records_of(sound * gain, RATE, scale_db)) for gain, scale_db in ((1, 90), (0.01, 170))
    )
    assert numbers_in([quiet.fingerprint]) == pytest.approx(numbers_in([loud.fingerprint]), abs=0.11)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("length_s", [2.01, 2.15, 4])
@pytest.mark.parametrize("from_s", [0, 2])
@pytest.mark.parametrize("hiss", [1e-12, 1e-3])
def test_a_sound_at_either_end_or_out_of_silence_has_a_label(length_s, from_s, hiss):
    sound = hiss * np.random.default_rng(0).standard_normal(4 * RATE)
    sound[from_s * RATE :][:800] += np.sign(timbres.tone(1000, 0.05, RATE))
    events = detect(records_of(sound[: round(length_s * RATE)], RATE))
    assert events
    assert all(event.sounds_like in KINDS and 0 <= event.confidence <= 1 for event in events)
