"""IEC 61672-1 clause 5.11: |L+ - L-| ≤ 1.5 dB, where half cycles of either sign first show an overload."""

from dsp import front
from dsp.conformance import transients
from tests.conformance.results import at_both_rates, failed_tests, largest, passing


@at_both_rates
def test_either_sign_overloads_at_the_same_level(rate):
    assert largest(passing(transients.overload, rate, "Overload, either sign")) <= 0.1


def test_missing_the_positive_rail_fails(monkeypatch):
    monkeypatch.setattr(front, "CLIPPING_LEVEL", 1.0)
    assert failed_tests(transients.overload) == {"Overload, either sign"}
