"""IEC 61672-1 clause 5.10: n bursts of length T in a time Tm read 10 lg (n T / Tm) re the steady level."""

from dsp.conformance import transients
from tests.conformance.results import at_both_rates, largest, passing


@at_both_rates
def test_every_length_of_table_4(rate):
    margins = passing(transients.repeated_tonebursts, rate, "Repeated tonebursts")
    assert len(margins) == 12
    assert largest(margins) < 0.2
