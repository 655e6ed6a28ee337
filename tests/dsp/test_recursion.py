"""Designs and their running, against scipy.signal."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from dsp.design import butterworth_band_pass, butterworth_high_pass, chebyshev_low_pass
from dsp.recursion import Filter, FilterEnergies

NOISE = np.random.default_rng(1).normal(size=5000)
BANDS = [butterworth_band_pass(6, low, low * 1.26) for low in (0.007, 0.1, 0.35)]
cuts = st.lists(st.integers(0, NOISE.size), max_size=6).map(lambda inner: [0, *sorted(inner), NOISE.size])


def by_scipy(design):
    return signal.sosfilt(signal.zpk2sos(design.zeros, design.poles, design.gain), NOISE)


def test_designs():
    cycles = np.geomspace(1e-4, 0.499, 300)
    for ours, theirs in (
        (butterworth_high_pass(2, 0.001), signal.butter(2, 0.001, "high", fs=1, output="zpk")),
        (chebyshev_low_pass(12, 0.31, 110), signal.cheby2(12, 110, 0.31, fs=1, output="zpk")),
    ):
        assert ours.response(cycles) == pytest.approx(signal.freqz_zpk(*theirs, cycles, fs=1)[1], abs=1e-9)


def test_a_band_is_a_butterworth_that_passes_its_width_of_noise():
    design = butterworth_band_pass(6, 0.01, 0.0126)
    cycles = np.linspace(0.004, 0.03, 100_001)
    gains = np.abs(design.response(cycles)) ** 2
    assert np.trapezoid(gains, cycles) == pytest.approx(0.0026, rel=1e-3)
    theirs = signal.butter(6, cycles[gains >= 0.5][[0, -1]], "band", fs=1, output="zpk")
    assert gains == pytest.approx(np.abs(signal.freqz_zpk(*theirs, cycles, fs=1)[1]) ** 2, abs=2e-3)


@pytest.mark.parametrize(
    "design", [*BANDS, butterworth_high_pass(2, 1e-3), chebyshev_low_pass(12, 0.31, 110)]
)
@given(cuts)
def test_a_filter_is_the_ordinary_recursion(design, cuts):
    running = Filter(design)
    output = np.concatenate([running(NOISE[start:end]) for start, end in pairwise(cuts)])
    np.testing.assert_allclose(output, by_scipy(design), atol=1e-9)


@given(cuts)
def test_energies_are_those_of_the_outputs(cuts):
    outputs = np.array([by_scipy(design) for design in BANDS])
    energies = FilterEnergies(BANDS)
    for start, end in pairwise(cuts):
        expected = (outputs[:, start:end] ** 2).sum(axis=1)
        np.testing.assert_allclose(energies(NOISE[start:end]), expected, rtol=1e-8, atol=1e-11)


def test_silence_never_brings_denormal_numbers():
    running = Filter(butterworth_high_pass(2, 1e-4))
    running(NOISE)
    with np.errstate(under="raise"):
        outputs = [running(np.zeros(48_000)) for _ in range(50)]
    assert outputs[0].any()
    assert not outputs[-1].any()
