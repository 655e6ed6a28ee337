"""How a sound changes within a second: the detail that tells a bark from a blow. No level rests on it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from dsp.frame import BIN_HZ, BINS, ENVELOPE_PER_S, SPECTRA_PER_S, SPECTRUM_STEP_DB, Floats, Spectrogram
from dsp.samples import FLOOR_ENERGY, hann


class Spectrograph:
    """Windows of 50 ms, each ending 25 ms after the one before."""

    def __init__(self, sample_rate: int) -> None:
        size = round(sample_rate / BIN_HZ)
        window = hann(size)
        self._window = (window * np.sqrt(2 / (size * (window @ window)))).astype(np.float32)
        self.reset()

    def reset(self) -> None:
        self._earlier: Floats | None = None

    def __call__(self, samples: Floats, a_squares: Floats, tenths: int) -> Spectrogram:
        """Of a block that holds so many tenths of a second, from its samples and their A-weighted squares."""
        size = self._window.size
        earlier = np.resize(samples[:size], size)[::-1] if self._earlier is None else self._earlier
        joined = np.concatenate([earlier, samples])
        self._earlier = joined[-size:].copy()
        # Scaled, so that single precision neither overflows nor sinks into slow denormal numbers.
        scale = max(float(joined @ joined), FLOOR_ENERGY)
        ends = np.linspace(0, samples.size, tenths * SPECTRA_PER_S // 10 + 1).astype(int)[1:]
        pieces = sliding_window_view((joined / np.sqrt(scale)).astype(np.float32), size)[ends]
        pieces *= self._window
        power = np.square(np.abs(fft.rfft(pieces)[:, :BINS])) + np.float32(1e-24)
        highest = float(power.max())
        steps_down = np.log10(power / highest) * (-10 / SPECTRUM_STEP_DB) + 0.5
        edges = np.linspace(0, samples.size, tenths * ENVELOPE_PER_S // 10 + 1).astype(int)
        envelope = np.add.reduceat(a_squares, edges[:-1]) / np.maximum(np.diff(edges), 1)
        return Spectrogram(steps_down.clip(0, 255).astype(np.uint8), highest * scale, envelope)
