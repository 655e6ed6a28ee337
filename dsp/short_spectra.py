"""Spectra of short, overlapping stretches of sound. Single precision is quicker, and good to -130 dB."""

import numpy as np

from dsp.fourier import mean_rfft
from dsp.frame import Singles
from dsp.samples import hann


class ShortSpectra:
    def __init__(self, size: int, bins: int) -> None:
        self.size, self._bins = size, bins
        window = hann(size)
        self._window = (window * np.sqrt(2 * size / (window @ window))).astype(np.float32)

    def __call__(self, samples: Singles, starts: list[int], unit: float) -> Singles:
        """[stretch, bin]: mean squares, in a `unit` that keeps them within single precision."""
        window = self._window * np.float32(unit**-0.5)
        pieces = np.empty((len(starts), self.size), np.float32)
        for piece, start in zip(pieces, starts, strict=True):
            np.multiply(samples[start : start + self.size], window, out=piece)
        spectra = mean_rfft(pieces)[:, : self._bins]
        return np.asarray(np.square(np.abs(spectra)))
