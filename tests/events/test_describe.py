"""The levels of an event against the formulas for a 1 kHz toneburst (IEC 61672-1 formulas 7 and 8)."""

import numpy as np
import pytest

from daemon.common.decibels import level
from daemon.measuring.record import THIRD_OCTAVE_KEYS
from tests.events.scenes import FULL_SCALE_DB, RATE, T0, detect, records_of
from tests.events.timbres import times, tone

STEADY_DB, HUM_DB, AT_S = 90, 50, 3.75
HUM_A_DB = HUM_DB - 8.6  # A weighting at 250 Hz


def amplitude(level_db):
    return 2**0.5 * 10 ** ((level_db - FULL_SCALE_DB) / 20)


def toneburst(length_s, level_db=STEADY_DB):
    on = (times(10, RATE) >= AT_S) & (times(10, RATE) < AT_S + length_s)
    samples = amplitude(HUM_DB) * tone(250, 10, RATE) + amplitude(level_db) * on * tone(1000, 10, RATE)
    (event,) = detect(records_of(np.clip(samples, -1, 1), RATE))
    return event


@pytest.mark.parametrize("length_s", [0.02, 0.2, 0.8, 1.3, 3])
def test_the_levels_of_a_toneburst(length_s):
    event = toneburst(length_s)
    fast_db, slow_db = (STEADY_DB + level(1 - np.exp(-length_s / tau_s)) for tau_s in (0.125, 1))
    exposure_db = STEADY_DB + level(length_s)
    leq_db = exposure_db - level(event.end - event.start)
    expected_db = {
        "LAFmax": fast_db,
        "LASmax": slow_db,
        "LCSmax": slow_db,
        "LAE": exposure_db,
        "LAeq": leq_db,
    }
    assert {name: event.levels_db[name] for name in expected_db} == pytest.approx(expected_db, abs=0.1)
    assert event.levels_db["LZpeak"] == pytest.approx(STEADY_DB + 3.01, abs=0.15)
    assert event.levels_db["LCpeak"] == pytest.approx(STEADY_DB + 3.01, abs=0.5)
    assert event.background_db == pytest.approx(HUM_A_DB, abs=0.15)
    assert event.rise_db == pytest.approx(fast_db - HUM_A_DB, abs=0.2)
    assert event.fall_db == pytest.approx(fast_db - HUM_A_DB, abs=0.5)
    assert event.impulsive == (length_s < 1)
    assert event.start - T0 == pytest.approx(AT_S, abs=0.1)


@pytest.mark.parametrize("length_s", [0.02, 0.2, 0.5])
def test_the_maximum_is_at_the_end_of_a_toneburst(length_s):
    assert toneburst(length_s).max_at - T0 == pytest.approx(AT_S + length_s, abs=0.051)


def test_bands_are_the_leq_of_the_event():
    event = toneburst(0.5)
    bands_db = dict(zip(THIRD_OCTAVE_KEYS, event.third_octave_db, strict=True))
    assert bands_db["1000"] == pytest.approx(STEADY_DB + level(0.5 / (event.end - event.start)), abs=0.2)
    assert bands_db["250"] == pytest.approx(HUM_DB, abs=0.3)
    assert np.isnan(bands_db["10000"]), "the sample rate cannot hold it"


def test_a_clipped_event_says_so():
    assert "overload" in toneburst(0.5, FULL_SCALE_DB).flags
