"""IEC 61260-1 clause 5.12: ΔB = 10 lg (Be / Br), with Be = ∫ 10^(-0.1 ΔA) d ln f and Br = ln G^(1 / b)."""

import pytest

import dsp.bands
from dsp.conformance import bands
from tests.conformance.results import at_both_rates, failed_tests, largest, passing


@at_both_rates
@pytest.mark.parametrize(("bank", "count"), [("Third-octave", 33), ("Octave", 11)])
def test_every_band_has_its_nominal_width(rate, bank, count):
    margins = passing(bands.bandwidth, rate, f"{bank} bandwidth")
    assert len(margins) == (count if rate == 48_000 else count - 1)
    assert largest(margins) < 0.05


@pytest.mark.parametrize("rate", [16_000, 32_768, 88_200])
def test_other_rates(rate):
    assert largest(passing(bands.bandwidth, rate, "Third-octave bandwidth")) < 0.05
    assert largest(passing(bands.bandwidth, rate, "Octave bandwidth")) < 0.05


def test_narrow_bands_fail(monkeypatch):
    monkeypatch.setattr(dsp.bands, "_EDGE_RATIOS", dsp.bands._EDGE_RATIOS**0.85)
    monkeypatch.setattr(dsp.bands, "_stages", dsp.bands._stages.__wrapped__)  # not the remembered ones
    assert failed_tests(bands.bandwidth, 16_000) == {"Third-octave bandwidth", "Octave bandwidth"}
