"""IEC 61672-1 clause 5.13: LCpeak of a cycle or half a cycle, less LC of the steady tone, is in Table 5."""

from dsp import weighting
from dsp.conformance import transients
from tests.conformance.results import at_both_rates, failed_tests, passing


@at_both_rates
def test_every_signal_of_table_5(rate):
    assert len({margin.case for margin in passing(transients.c_peak, rate, "C peak")}) == 5


def test_a_wrong_weighting_fails(monkeypatch):
    monkeypatch.setattr(weighting, "F1_HZ", 200.0)
    assert failed_tests(transients.c_peak) == {"C peak"}
