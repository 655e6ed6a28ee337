"""Narrow spectral peaks: the harmonics of a horn, the squeal of a wheel."""

import numpy as np

from dsp.frame import Singles, Tone
from dsp.samples import FLOOR_ENERGY
from dsp.short_spectra import ShortSpectra

LOWEST_HZ = 150.0
HIGHEST_HZ = 12_000.0
MIN_PROMINENCE_DB = 8.0
MAX_TONES = 8

_AROUND = 15  # bins on either side, whose median a peak is compared with
_LOBE = np.arange(-2, 3)


class ToneFinder:
    """Looks in the mean spectrum of overlapping tenths of a second, so in bins of 10 Hz."""

    def __init__(self, sample_rate: int) -> None:
        size = sample_rate // 10
        self._step_hz = sample_rate / size
        self._first = round(LOWEST_HZ / self._step_hz)
        self._end = min(round(HIGHEST_HZ / self._step_hz), size // 2 - 2)
        self._spectra = ShortSpectra(size, self._end + _AROUND)
        mirrored = np.pad(np.arange(min(self._end + _AROUND, size // 2 + 1)), _AROUND, "reflect")
        self._around = np.lib.stride_tricks.sliding_window_view(mirrored, 2 * _AROUND + 1)

    def __call__(self, samples: Singles, mean_square: float, full_scale_db: float) -> tuple[Tone, ...]:
        """The strongest first."""
        size = self._spectra.size
        if samples.size < size or mean_square <= FLOOR_ENERGY:
            return ()
        count = round(2 * samples.size / size)
        starts = np.arange(count) * (samples.size - size) // (count - 1)
        power = self._spectra(samples, starts, mean_square).mean(axis=0) + np.float32(1e-13)
        below, middle, above = (power[self._first + shift : self._end + shift] for shift in (-1, 0, 1))
        bins = self._first + np.flatnonzero((middle > below) & (middle >= above))
        floors = np.sort(power[self._around[bins]])[:, _AROUND]
        prominent = np.flatnonzero(power[bins] > floors * 10 ** (MIN_PROMINENCE_DB / 10))
        if not prominent.size:
            return ()
        chosen = prominent[np.argsort(-power[bins[prominent]])[:MAX_TONES]]
        bins, floors = bins[chosen], floors[chosen]
        lobes = power[bins[:, None] + _LOBE].astype(np.float64)
        frequencies_hz = (bins + lobes @ _LOBE / lobes.sum(axis=1)) * self._step_hz
        levels_db = full_scale_db + 10 * np.log10(lobes.sum(axis=1) * mean_square)
        prominences_db = 10 * np.log10(power[bins] / floors)
        return tuple(map(Tone, frequencies_hz.tolist(), levels_db.tolist(), prominences_db.tolist()))
