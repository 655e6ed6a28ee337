"""Undoes a microphone's frequency response."""

import math

import numpy as np
from numpy import fft
from numpy.lib.stride_tricks import sliding_window_view

from dsp.fourier import mean_rfft, quick_size
from dsp.frame import Floats, Singles
from dsp.response import Response

# Long enough to follow a curve that bends within a few hertz at 20 Hz.
LENGTH_S = 0.3

_PIECES = 4  # of a block; numpy transforms so many at once, in little more time than one


class Correction:
    """A minimum-phase filter, like the microphone itself, so it delays nothing. Run by overlap-save."""

    def __init__(self, response: Response, reference_hz: float, sample_rate: int, longest_block: int) -> None:
        taps = _inverse_taps(response, sample_rate)
        taps /= abs(taps @ np.exp(-2j * np.pi * reference_hz / sample_rate * np.arange(taps.size)))
        self._size = quick_size(math.ceil(longest_block / _PIECES) + taps.size - 1)
        self._spectrum = (self._size * fft.rfft(taps, self._size)).astype(np.complex64)
        self._history = np.zeros(taps.size - 1, np.float32)

    def reset(self) -> None:
        self._history[:] = 0

    def __call__(self, samples: Singles) -> Singles:
        start, end = self._history.size, self._history.size + samples.size
        hop = self._size - start
        joined = np.concatenate([self._history, samples, np.zeros(_PIECES * hop - samples.size, np.float32)])
        self._history[:] = joined[samples.size : end]
        spectra = mean_rfft(sliding_window_view(joined, self._size)[::hop])
        spectra *= self._spectrum
        return np.asarray(fft.irfft(spectra, self._size)[:, start:].ravel()[: samples.size])


def _inverse_taps(response: Response, sample_rate: int) -> Floats:
    """Folding the cepstrum onto positive time gives a curve its minimum phase."""
    length = round(LENGTH_S * sample_rate)
    size = 1 << (4 * length).bit_length()
    gains_db = -response.gain_db(fft.rfftfreq(size, 1 / sample_rate))
    cepstrum = fft.irfft((gains_db - gains_db.mean()) * math.log(10) / 20)[: size // 2]
    cepstrum[1:] *= 2
    taps = fft.irfft(np.exp(fft.rfft(cepstrum, size)))[:length]
    fade = np.minimum(1, np.linspace(4, 0, length))
    return np.asarray(taps * np.sin(np.pi / 2 * fade) ** 2)
