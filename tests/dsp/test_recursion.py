"""Designs and their running, against scipy.signal."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from dsp.design import Design, butterworth_band_pass, butterworth_high_pass, chebyshev_low_pass
from dsp.energies import FilterEnergies
from dsp.recursion import Filters

NOISE = np.random.default_rng(1).normal(size=5000)
BANDS = [butterworth_band_pass(6, low, low * 1.26) for low in (0.0005, 0.007, 0.1, 0.35)] + [
    butterworth_band_pass(10, 0.39, 0.4995)
]
cuts = st.lists(st.integers(0, NOISE.size), max_size=6).map(lambda inner: [0, *sorted(inner), NOISE.size])


def by_scipy(design, samples=NOISE):
    return signal.sosfilt(signal.zpk2sos(design.zeros, design.poles, design.gain), samples)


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
@given(cuts=cuts, step=st.sampled_from([1, 8]))
def test_a_filter_is_the_ordinary_recursion(design, cuts, step):
    running, noise = Filters([design], step=step), NOISE.astype(np.float32)
    (output,) = np.hstack([running(noise[start:end]) for start, end in pairwise(cuts)])
    np.testing.assert_allclose(output, by_scipy(design)[::step], atol=1e-5)


@given(cuts)
def test_filters_share_their_poles_and_are_followed_by_taps(cuts):
    first, taps = butterworth_high_pass(4, 0.01), [0.5, -0.3, 0.2, 0.9, 0.1]
    designs = [first, Design(np.array([1, -1, 0, 0.5 + 0j]), first.poles, 1e-4)]
    running, noise = Filters(designs, taps=taps), NOISE.astype(np.float32)
    outputs = np.hstack([running(noise[start:end]) for start, end in pairwise(cuts)])
    for design, output in zip(designs, outputs, strict=True):
        np.testing.assert_allclose(output, signal.lfilter(taps, 1, by_scipy(design)), atol=1e-5)


@given(cuts, st.sampled_from([5000, 5001, 9000]))
def test_energies_are_those_of_the_outputs(cuts, longest):
    outputs = np.array([by_scipy(design) for design in BANDS])
    filters = FilterEnergies(BANDS, longest)
    states = filters.at_rest
    for start, end in pairwise(cuts):
        energies, states = filters(NOISE[start:end], states)
        np.testing.assert_allclose(energies, (outputs[:, start:end] ** 2).sum(axis=1), rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("tone", [0.0002, 0.031, 0.0445, 0.29])
@pytest.mark.parametrize("size", [48_000, 47_521, 48_960])
def test_energies_are_right_where_bins_are_gathered_in_groups(size, tone):
    """As at 48 kHz from 2 kHz up, with a tone 90 dB over the noise."""
    designs = [butterworth_band_pass(6, low, low * 1.26) for low in (0.037, 0.15)]
    sound = np.random.default_rng(2).normal(size=2 * size) + 45e3 * np.sin(
        2 * np.pi * tone * np.arange(2 * size)
    )
    filters = FilterEnergies(designs, 48_960)
    _, states = filters(sound[:size], filters.at_rest)
    expected = [(by_scipy(design, sound)[size:] ** 2).sum() for design in designs]
    rounding = 1e-13 * (sound[size:] ** 2).sum()  # 130 dB under the sound
    assert filters(sound[size:], states)[0] == pytest.approx(expected, rel=1e-5, abs=rounding)


def test_a_faint_band_is_right_beside_a_tone_100_db_louder():
    sound = NOISE + 1e5 * np.sin(np.arange(NOISE.size) / 50)
    filters = FilterEnergies(BANDS[3:], 2500)
    _, states = filters(sound[:2500], filters.at_rest)
    expected = (by_scipy(BANDS[3], sound)[2500:] ** 2).sum()
    assert filters(sound[2500:], states)[0][0] == pytest.approx(expected, rel=1e-4)


def test_silence_never_brings_denormal_numbers():
    running = Filters([butterworth_high_pass(2, 1e-4)])
    running(NOISE.astype(np.float32))
    with np.errstate(under="raise"):
        outputs = [running(np.zeros(48_000, np.float32)) for _ in range(50)]
    assert outputs[0].any()
    assert not outputs[-1].any()
