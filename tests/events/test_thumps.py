"""Sounds that only the unweighted peak shows, and the peak of a sound apart from what it stands on."""

import numpy as np
import pytest

from tests.events.scenes import FULL_SCALE_DB, RATE, T0, detect, recording, records_of, scene, sources
from tests.events.timbres import blow, chord, faded, noise, times, tone
from tests.shared_files import shared


def peaking(samples, peak_db):
    return samples * 10 ** ((peak_db - FULL_SCALE_DB) / 20) / np.abs(samples).max()


def thump(pitch_hz=25, decay_s=0.1):
    t = times(8 * decay_s, RATE)
    return tone(pitch_hz, 8 * decay_s, RATE) * (1 - np.exp(-t / 0.02)) ** 2 * np.exp(-t / decay_s)


def heard(sounds, duration_s=12, under=0.0):
    """The events of `sounds`, each (start in s, its own peak, samples), over noise that peaks at 62 dB."""
    mix = peaking(noise(np.random.default_rng(0), duration_s, RATE), 62) + under
    for at_s, peak_db, samples in sounds:
        mix[round(at_s * RATE) :][: samples.size] += peaking(samples, peak_db)[
            : mix.size - round(at_s * RATE)
        ]
    return detect(records_of(mix, RATE))


@pytest.mark.parametrize(("pitch_hz", "peak_db"), [(16, 96), (25, 96), (40, 82)])
@pytest.mark.parametrize("at_s", [0.5, 5.03, 5.97, 11.4])
def test_a_low_thump_is_an_impulsive_event(pitch_hz, peak_db, at_s):
    (event,) = heard([(at_s, peak_db, thump(pitch_hz))])
    assert (event.source, event.impulsive) == ("other", True)
    assert event.rise_db < 10
    assert event.start - T0 == pytest.approx(at_s, abs=0.11)
    least_db, most_db = event.own_peak_db
    # The meter's Z weighting ends below 10 Hz, which moves the peak of a 16 Hz thump by 0.3 dB.
    assert peak_db - 2 < least_db <= peak_db <= most_db + 0.3 < peak_db + 2


def test_every_thump_of_a_run_is_heard():
    events = heard([(3 + 0.7 * count, 90 + count, thump()) for count in range(6)])
    assert [event.levels_db["LZpeak"] for event in events] == pytest.approx(range(90, 96), abs=0.5)


def test_a_boom_is_an_event_but_no_impulse():
    (event,) = heard([(4, 100, thump(16, decay_s=0.8))])
    assert (event.source, event.impulsive) == ("other", False)
    assert event.levels_db["LZpeak"] == pytest.approx(100, abs=0.3)


def test_a_thump_that_moves_the_a_level_is_still_one_event():
    (event,) = heard([(4, 115, thump(40))])
    assert event.impulsive
    assert event.rise_db > 10
    assert event.own_peak_db is None, "the background is 50 dB under it"


@pytest.mark.parametrize(
    "sound", [chord(RATE, duration_s=6), faded(noise(np.random.default_rng(1), 8, RATE), 3, RATE)]
)
def test_a_thump_takes_nothing_from_the_sound_around_it(sound):
    (alone,) = heard([(2, 88, sound)])
    outer, inner = heard([(2, 88, sound), (6, 105, thump(20))])
    assert (outer.source, outer.flags) == (alone.source, alone.flags)
    assert outer.levels_db["LAFmax"] == pytest.approx(alone.levels_db["LAFmax"], abs=0.1)
    assert inner.impulsive
    assert inner.own_peak_db[0] <= 105 <= inner.own_peak_db[1]


def test_a_click_is_not_blamed_for_the_hum_under_it():
    click = np.diff(blow(np.random.default_rng(0), RATE, 0.03))
    (event,) = heard([(6, 72, click)], under=peaking(tone(20, 12, RATE), 84))
    assert event.levels_db["LZpeak"] > 84
    assert event.own_peak_db[0] <= 72 <= event.own_peak_db[1] < 80


def drawn_peak(seed):
    """A brief sound's true peak, and its events, over a hum or a rumble."""
    random = np.random.default_rng(seed)
    hum = tone(random.uniform(16, 60), 5, RATE) if seed % 2 else noise(random, 5, RATE, 2, below_hz=60)
    sound = [
        blow(random, RATE, random.uniform(0.003, 0.1), slope=random.integers(3)),
        thump(random.uniform(20, 120), random.uniform(0.02, 0.15)),
        np.hanning(random.integers(4, 40)),
    ][seed % 3]
    peak_db = random.uniform(75, 100)
    return peak_db, heard([(3 + random.random(), peak_db, sound)], 5, peaking(hum, random.uniform(65, 88)))


def test_the_true_peak_lies_within_the_bounds():
    drawn = [drawn_peak(seed) for seed in range(36)]
    bounds = [
        (peak_db, event.own_peak_db) for peak_db, events in drawn for event in events if event.impulsive
    ]
    assert len(bounds) >= 24
    assert all(least_db - 0.3 <= peak_db <= most_db + 0.3 for peak_db, (least_db, most_db) in bounds)


def test_gusts_are_no_thumps():
    random = np.random.default_rng(0)
    gusts_db = np.interp(times(60, RATE), range(61), random.normal(0, 4, 61))
    assert heard([], 60, peaking(noise(random, 60, RATE, 2, below_hz=25) * 10 ** (gusts_db / 20), 95)) == []


@pytest.mark.parametrize("name", ["wind.ogg", "road_traffic_50kmh_3m.ogg", "rail_passby_SR120.flac"])
def test_real_wind_and_traffic_are_no_thumps(name):
    samples = recording(shared(f"samples/sounds/{name}"), RATE)
    events = detect(scene([], samples, samples.size / RATE, RATE, 60))
    assert sources(event for event in events if event.impulsive) == []
