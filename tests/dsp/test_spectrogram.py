import numpy as np
import pytest

from dsp import Meter


def frames(samples, rate):
    meter = Meter(rate, 100, spectrogram=True)
    return meter.process(samples) + meter.flush()


@pytest.mark.parametrize("rate", [16_000, 22_050, 44_100, 96_000])
def test_a_tone_is_at_its_time_frequency_and_mean_square(rate):
    t = np.arange(2 * rate) / rate
    first, second = frames(0.2 * np.sin(2 * np.pi * 1000 * t) * (t >= 0.5), rate)
    spectra = np.concatenate([first.spectrogram.energies(), second.spectrogram.energies()])
    assert spectra.shape == (80, 360)
    assert spectra[:20].max() < 1e-9
    # From the first window that the tone fills, and across the join of the seconds.
    assert set(spectra[21:].argmax(axis=1)) == {1000 // 20}
    assert spectra[21:].sum(axis=1) == pytest.approx(0.2**2 / 2, rel=0.06)
    assert np.flatnonzero(first.spectrogram.envelope > 0.01)[0] == 0.5 * 400
    assert second.spectrogram.envelope == pytest.approx(0.2**2 / 2, rel=0.03)


@pytest.mark.parametrize(("count", "tenths"), [(1, 1), (30, 1), (1601, 2), (15_900, 10)])
@pytest.mark.parametrize("amplitude", [0, 1e-30, 1e20])
def test_any_block_gives_finite_rows_for_each_tenth(count, tenths, amplitude):
    (frame,) = frames(amplitude * np.random.default_rng(0).uniform(-1, 1, count), 16_000)
    assert frame.spectrogram.energies().shape == (4 * tenths, 360)
    assert frame.spectrogram.envelope.shape == (40 * tenths,)
    assert np.isfinite(frame.spectrogram.energies()).all()


def test_it_is_made_only_on_request():
    assert Meter(16_000, 100).measure(np.ones(100)).spectrogram is None
