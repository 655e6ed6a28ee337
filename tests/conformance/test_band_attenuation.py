"""IEC 61260-1 clauses 5.10 and 5.15: ΔA(f / fm) = L_in - L_band lies inside the mask of Table 1.

fm = 1000 G^(x / b) with G = 10^0.3, for b bands an octave. The mask also holds for tones that could alias.
"""

import pytest

import dsp.bands
from dsp.conformance import bands
from dsp.design import chebyshev_low_pass
from tests.conformance.results import at_both_rates, failed_tests, passing


@at_both_rates
@pytest.mark.parametrize("part", ["pass band", "stop band", "aliases"])
@pytest.mark.parametrize(("bank", "count"), [("Third-octave", 33), ("Octave", 11)])
def test_every_band(rate, part, bank, count):
    margins = passing(bands.attenuation_and_summation, rate, f"{bank} {part}")
    assert len(margins) == (count if rate == 48_000 else count - 1)
    assert min(margin.margin for margin in margins) > 0.3


def test_a_weak_filter_before_a_lower_rate_fails(monkeypatch):
    monkeypatch.setattr(dsp.bands, "_ANTI_ALIAS", chebyshev_low_pass(12, 0.69 / 8, 55))
    assert {"Third-octave aliases", "Octave aliases"} <= failed_tests(bands.attenuation_and_summation, 16_000)
