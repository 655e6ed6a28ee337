"""Narrow spectral peaks: the harmonics of a horn, the squeal of a wheel."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from dsp.frame import Floats, Tone
from dsp.samples import FLOOR_ENERGY, hann

LOWEST_HZ = 150.0
HIGHEST_HZ = 12_000.0
MIN_PROMINENCE_DB = 8.0
MAX_TONES = 8

_AROUND = 15  # bins on either side, whose median a peak is compared with
_LOBE = np.arange(-2, 3)


class ToneFinder:
    """Looks in the mean spectrum of overlapping tenths of a second, so in bins of 10 Hz."""

    def __init__(self, sample_rate: int, full_scale_db: float) -> None:
        self._full_scale_db = full_scale_db
        size = sample_rate // 10
        window = hann(size)
        self._window = (window * np.sqrt(2 / (size * (window @ window)))).astype(np.float32)
        self._step_hz = sample_rate / size
        self._first = round(LOWEST_HZ / self._step_hz)
        self._end = min(round(HIGHEST_HZ / self._step_hz), size // 2 - 2)

    def __call__(self, samples: Floats, mean_square: float) -> tuple[Tone, ...]:
        """The strongest first."""
        if samples.size < self._window.size or mean_square <= FLOOR_ENERGY:
            return ()
        power = self._spectrum(samples, mean_square)
        bins = np.arange(self._first, self._end)
        bins = bins[(power[bins] > power[bins - 1]) & (power[bins] >= power[bins + 1])]
        around = sliding_window_view(np.pad(power, _AROUND, "reflect"), 2 * _AROUND + 1)[bins]
        floors = np.sort(around)[:, _AROUND]
        prominent = np.flatnonzero(power[bins] > floors * 10 ** (MIN_PROMINENCE_DB / 10))
        chosen = prominent[np.argsort(-power[bins[prominent]])[:MAX_TONES]]
        bins, floors = bins[chosen], floors[chosen]
        lobes = power[bins[:, None] + _LOBE]
        frequencies_hz = (bins + lobes @ _LOBE / lobes.sum(axis=1)) * self._step_hz
        levels_db = self._full_scale_db + 10 * np.log10(lobes.sum(axis=1) * mean_square)
        prominences_db = 10 * np.log10(power[bins] / floors)
        return tuple(map(Tone, frequencies_hz.tolist(), levels_db.tolist(), prominences_db.tolist()))

    def _spectrum(self, samples: Floats, mean_square: float) -> Floats:
        """Each bin's share of the whole. Single precision is twice as quick, and is good to -130 dB."""
        size = self._window.size
        scaled = (samples / np.sqrt(mean_square)).astype(np.float32)
        starts = np.linspace(0, samples.size - size, round(2 * samples.size / size)).astype(int)
        pieces = sliding_window_view(scaled, size)[starts]
        pieces *= self._window
        spectra = fft.rfft(pieces)
        magnitudes = np.abs(spectra[:, : self._end + _AROUND])
        return np.asarray(np.square(magnitudes).mean(axis=0), dtype=np.float64) + 1e-13
