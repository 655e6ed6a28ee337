"""Is this the tone of a sound calibrator (IEC 60942), and how strong is it?"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dsp.frame import Floats
from dsp.samples import CLIPPING_LEVEL, FLOOR_ENERGY, as_samples, hann

NOMINAL_FREQUENCIES_HZ = (250, 1000)
MAX_FREQUENCY_ERROR = 0.025  # takes in a class 2 pistonphone at the exact 251.2 Hz
MAX_SPREAD_DB = 0.2
MAX_DISTORTION_AND_NOISE = 0.05  # a calibrator's own 3 %, and a little of the site's noise
SHORTEST_S = 0.5

_PIECE_S = 0.25
_LOBE_BINS = 4  # either side of the tone
_RUMBLE_HZ = 20.0


@dataclass(frozen=True, slots=True)
class ToneCheck:
    """The strongest tone in a recording. `problem` is None only if it can be calibrated on."""

    frequency_hz: float
    nominal_hz: int  # 250 or 1000, whichever is nearer
    level_dbfs: float  # 20 log10 of the rms of the tone alone
    spread_db: float  # between its strongest and weakest quarter of a second
    distortion_and_noise: float  # rms of all else above 20 Hz, over the rms of the tone
    problem: str | None


def inspect_tone(samples: ArrayLike, sample_rate: int) -> ToneCheck:
    """Measures half a second or more of what should be a calibrator."""
    signal = as_samples(samples).astype(np.float64, copy=False)
    if sample_rate < 8000 or signal.size < SHORTEST_S * sample_rate:
        raise ValueError(f"a tone check needs at least {SHORTEST_S} s of sound at 8000 Hz or more")
    spectra, frequencies_hz = _spectra(signal, sample_rate)
    spectrum = spectra.mean(axis=0)
    peak = int(spectrum.argmax())
    lobe = slice(max(0, peak - _LOBE_BINS), peak + _LOBE_BINS + 1)
    tone_energies = spectra[:, lobe].sum(axis=1) + FLOOR_ENERGY
    tone_energy = float(tone_energies.mean())
    frequency_hz = float(spectrum[lobe] @ frequencies_hz[lobe]) / tone_energy
    nominal_hz = min(NOMINAL_FREQUENCIES_HZ, key=lambda nominal: abs(frequency_hz / nominal - 1))
    spread_db = 10 * math.log10(tone_energies.max() / tone_energies.min())
    impurity = math.sqrt(max(0.0, spectrum.sum() / tone_energy - 1))
    problem = _input_problem(signal) or _tone_problem(frequency_hz, nominal_hz, spread_db, impurity)
    return ToneCheck(frequency_hz, nominal_hz, 10 * math.log10(tone_energy), spread_db, impurity, problem)


def _spectra(signal: Floats, sample_rate: int) -> tuple[Floats, Floats]:
    """Mean squares by frequency, for overlapping pieces that reach from the first sample to the last."""
    size = round(_PIECE_S * sample_rate)
    window = hann(size)
    frequencies_hz = np.fft.rfftfreq(size, 1 / sample_rate)
    audible = frequencies_hz >= _RUMBLE_HZ
    starts = np.linspace(0, signal.size - size, math.ceil(2 * signal.size / size) - 1).astype(int)
    pieces = (signal[start : start + size] for start in starts)
    spectra = np.array(
        [np.abs(np.fft.rfft((piece - piece.mean()) * window)[audible]) ** 2 for piece in pieces]
    )
    return spectra * 2 / (size * (window @ window)), np.asarray(frequencies_hz[audible], dtype=np.float64)


def _input_problem(signal: Floats) -> str | None:
    if signal.min() == signal.max():
        return "the input is silent"
    if np.abs(signal).max() >= CLIPPING_LEVEL:
        return "the input is clipping; lower the gain or use the calibrator's lower level"
    return None


def _tone_problem(frequency_hz: float, nominal_hz: int, spread_db: float, impurity: float) -> str | None:
    if impurity > 1:
        return "no tone stands out from the noise"
    if abs(frequency_hz / nominal_hz - 1) > MAX_FREQUENCY_ERROR:
        return f"the tone is at {frequency_hz:.0f} Hz, not at 250 Hz or 1 kHz"
    if spread_db > MAX_SPREAD_DB:
        return f"the tone is not steady: it varies by {spread_db:.2f} dB, and {MAX_SPREAD_DB} dB is allowed"
    if impurity > MAX_DISTORTION_AND_NOISE:
        return (
            f"the tone is not clean: distortion and noise are {impurity:.1%} of it, and "
            f"{MAX_DISTORTION_AND_NOISE:.0%} is allowed; check that the calibrator is seated"
        )
    return None
