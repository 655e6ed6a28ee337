"""IEC 61672-1 clause 5.6: deviation = (L - L_ref) - 20 lg (amplitude / amplitude_ref)."""

from dsp import front
from dsp.conformance import levels
from tests.conformance.results import at_both_rates, failed_tests, largest, passing


@at_both_rates
def test_linear_over_100_db(rate):
    assert largest(passing(levels.linearity, rate, "Level linearity")) < 0.01
    assert largest(passing(levels.linearity, rate, "Level steps")) < 0.01
    assert {margin.value for margin in passing(levels.linearity, rate, "Linear range")} == {100}


def test_a_high_floor_fails(monkeypatch):
    monkeypatch.setattr(front, "FLOOR_ENERGY", 1e-8)
    assert failed_tests(levels.linearity) == {"Level linearity", "Level steps", "Linear range"}
