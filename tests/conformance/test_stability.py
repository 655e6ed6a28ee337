"""IEC 61672-1 clause 5.15: |L(5 min) - L(0)| ≤ 0.1 dB for a tone 1 dB under the top of the range."""

from dsp.conformance import levels
from tests.conformance.results import at_both_rates, largest, passing


@at_both_rates
def test_no_drift(rate):
    assert largest(passing(levels.stability, rate, "High-level stability")) < 0.01
