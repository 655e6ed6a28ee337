"""Spectra of short, overlapping stretches of sound."""

import numpy as np
from numpy.typing import NDArray

from dsp.fourier import mean_rfft
from dsp.frame import Singles
from dsp.samples import hann


class ShortSpectra:
    def __init__(self, size: int, bins: int) -> None:
        self.size, self._bins = size, bins
        window = hann(size)
        self._window = (window * np.sqrt(2 * size / (window @ window))).astype(np.float32)

    def __call__(self, samples: Singles, starts: NDArray[np.intp], unit: float) -> Singles:
        """[stretch, bin]: mean squares, in a `unit` that keeps them within single precision."""
        pieces = np.lib.stride_tricks.sliding_window_view(samples, self.size)[starts]
        pieces *= self._window * np.float32(unit**-0.5)
        return np.asarray(np.square(np.abs(mean_rfft(pieces)[:, : self._bins])))
