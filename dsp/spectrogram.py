"""How a sound changes within a second: the detail that tells a bark from a blow. No level rests on it."""

import numpy as np
from numpy.typing import NDArray

from dsp.frame import BIN_HZ, BINS, ENVELOPE_PER_S, SPECTRA_PER_S, SPECTRUM_STEP_DB, Singles, Spectrogram
from dsp.samples import FLOOR_ENERGY
from dsp.short_spectra import ShortSpectra


class Spectrograph:
    """Windows of 50 ms, each ending 25 ms after the one before."""

    def __init__(self, sample_rate: int) -> None:
        self._spectra = ShortSpectra(round(sample_rate / BIN_HZ), BINS)
        self._earlier: Singles | None = None

    def __call__(self, samples: Singles, a_squares: Singles, tenths: int) -> Spectrogram:
        """Of a block that holds so many tenths of a second, from its samples and their A-weighted squares."""
        size = self._spectra.size
        earlier = np.resize(samples[:size], size)[::-1] if self._earlier is None else self._earlier
        joined = np.concatenate([earlier, samples])
        self._earlier = joined[-size:].copy()
        scale = max(max(float(joined.max()), -float(joined.min())) ** 2, FLOOR_ENERGY)
        ends = _cuts(samples.size, tenths * SPECTRA_PER_S // 10)[1:]
        power = self._spectra(joined, ends.tolist(), scale) + np.float32(1e-24)
        highest = float(power.max())
        steps_down = np.log10(power / highest) * (-10 / SPECTRUM_STEP_DB) + 0.5
        edges = _cuts(samples.size, tenths * ENVELOPE_PER_S // 10)
        envelope = np.add.reduceat(a_squares, edges[:-1]) / np.maximum(edges[1:] - edges[:-1], 1)
        return Spectrogram(steps_down.clip(0, 255).astype(np.uint8), highest * scale, envelope)


def _cuts(size: int, parts: int) -> NDArray[np.intp]:
    return np.arange(parts + 1) * size // parts
