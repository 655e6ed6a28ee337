"""IEC 61672-1 clause 5.8: when a tone stops, the level falls by 10 lg(e) / τ dB a second."""

import math

import pytest

from dsp import detector
from dsp.conformance import levels, transients
from tests.conformance.results import at_both_rates, failed_tests, largest, passing


@at_both_rates
@pytest.mark.parametrize(("name", "time_constant_s"), [("FAST", 0.125), ("SLOW", 1.0)])
def test_decay(rate, name, time_constant_s):
    (margin,) = passing(transients.decay, rate, f"{name} decay")
    assert margin.value == pytest.approx(10 * math.log10(math.e) / time_constant_s, abs=0.01)


@at_both_rates
def test_fast_slow_and_leq_agree_at_1_khz(rate):
    assert largest(passing(levels.agreement_at_1_khz, rate, "Time weightings at 1 kHz")) < 0.01


def test_a_wrong_time_constant_fails(monkeypatch):
    monkeypatch.setattr(detector, "FAST_S", 0.1)
    assert failed_tests(transients.decay) == {"FAST decay"}
