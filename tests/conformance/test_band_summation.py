"""IEC 61260-1 clause 5.16: ΔP = 10 lg Σ 10^(-0.1 ΔA) over the bands, for a tone between two mid-bands."""

import pytest

from dsp.conformance import bands
from tests.conformance.results import at_both_rates, failed_tests, passing


@at_both_rates
@pytest.mark.parametrize("bank", ["Third-octave", "Octave"])
def test_the_bands_add_up_to_the_tone(rate, bank):
    margins = passing(bands.attenuation_and_summation, rate, f"{bank} summation")
    assert min(margin.margin for margin in margins) > 0.4


def test_the_whole_mask_where_the_top_band_ends_just_under_the_nyquist_frequency():
    assert failed_tests(bands.attenuation_and_summation, 17_901) == set()
