"""IEC 61672-1 clause 5.9. Re the steady level, a 4 kHz burst of length T gives

maximum:  10 lg (1 - exp(-T / τ))
exposure: 10 lg (T / 1 s)
"""

import pytest

from dsp import detector
from dsp.conformance import transients
from tests.conformance.results import at_both_rates, failed_tests, largest, passing


@at_both_rates
@pytest.mark.parametrize(("test", "count"), [("FAST maximum", 24), ("SLOW maximum", 18), ("exposure", 36)])
def test_every_burst_of_table_4(rate, test, count):
    margins = passing(transients.tonebursts, rate, f"Toneburst {test}")
    assert len(margins) == count
    assert largest(margins) < 0.2


def test_a_wrong_time_constant_fails(monkeypatch):
    monkeypatch.setattr(detector, "SLOW_S", 1.25)
    assert failed_tests(transients.tonebursts) == {"Toneburst SLOW maximum"}
