"""IEC 61672-1 clause 5.5 and Annex E, with each curve set to 0 dB at 1 kHz:

C(f) = 20 lg [f4² f² / ((f² + f1²)(f² + f4²))]
A(f) = C(f) + 20 lg [f² / (√(f² + f2²) √(f² + f3²))]
Z(f) = 0
"""

import numpy as np
import pytest

from dsp import Meter, weighting
from dsp.conformance import levels, limits
from dsp.conformance.signals import LEVEL_DB, exposure_db, play, sine
from tests.conformance.results import at_both_rates, failed_tests, largest, passing


@at_both_rates
@pytest.mark.parametrize("name", "ACZ")
def test_within_class_1_and_a_twentieth_of_a_decibel(rate, name):
    margins = passing(levels.frequency_weightings, rate, f"{name} weighting")
    assert len(margins) == 34
    assert largest(margins) < 0.05


@at_both_rates
def test_the_weightings_agree_at_1_khz(rate):
    assert largest(passing(levels.agreement_at_1_khz, rate, "Weightings at 1 kHz")) < 0.01


@pytest.mark.parametrize("rate", [16_000, 22_050, 32_768, 44_100, 48_000, 88_200, 96_000, 192_000])
def test_the_ends_of_the_range_at_any_rate(rate):
    meter, top_hz = Meter(rate, 0), min(20_000, int(0.46 * rate))
    for hz in (10, top_hz // 2, top_hz):
        frames = play(meter, sine(rate, hz, 2))[1:]
        found_db = [exposure_db(frames, f"L{name}eq") - LEVEL_DB for name in "ACZ"]
        assert found_db == pytest.approx(
            np.array([limits.weighting_db(name, hz) for name in "ACZ"]), abs=0.05
        )


def test_a_misplaced_pole_fails(monkeypatch):
    monkeypatch.setattr(weighting, "F2_HZ", 160.0)
    assert failed_tests(levels.frequency_weightings) == {"A weighting"}
