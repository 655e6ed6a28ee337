"""The sum of squares that each of several filters would give if a block, padded, repeated for ever.

By Parseval's theorem that is the block's power spectrum, weighed by the filter's gain. Two things keep the
work within the processor's cache:

    - The FFT is of every fourth sample, four times over, and the four are then joined.
    - A gain is smooth, so in a group of bins it is known from a few points. The power is gathered onto those.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from dsp.design import Design
from dsp.fourier import quick_size
from dsp.frame import Floats, Samples

_PHASES = 4
_POINTS = 12  # they give a gain to 7 digits in a group that is no wider than the filter's sharpest bend


class PeriodicEnergies:
    def __init__(self, designs: Sequence[Design], longest: int) -> None:
        self.size = size = 2 * _PHASES * quick_size(math.ceil(longest / (2 * _PHASES)))
        self._bins = size // (2 * _PHASES) + 1  # of each phase
        bend = -math.log(max(np.abs(design.poles).max() for design in designs)) * size / (2 * math.pi)
        points, gathering = _points_in(min(int(bend), self._bins))
        self._gathering = np.repeat(gathering, 2, axis=0)  # for the real and the imaginary part
        starts = np.arange(0, self._bins, len(gathering))

        bins, phases = np.arange(starts.size * len(gathering)), np.arange(_PHASES)[:, None]
        shares = np.where((bins == 0) | (bins == self._bins - 1), 1, 2) / size  # most bins stand for two
        self._delays = np.sqrt(shares) * np.exp(-2j * np.pi * phases * bins / size)
        self._joining = np.exp(-2j * np.pi * phases * phases.T / _PHASES)
        cycles = (phases / _PHASES + (starts[:, None] + points).ravel() / size).ravel()
        self._gains = np.array([design.power_gain(cycles) for design in designs])

    def __call__(self, samples: Samples) -> Floats:
        padded = np.concatenate([samples, np.zeros(self.size - samples.size)])
        spectra = np.empty_like(self._delays)
        np.fft.rfft(padded.reshape(-1, _PHASES).T, out=spectra[:, : self._bins])
        spectra[:, self._bins :] = 0
        spectra *= self._delays
        parts = (self._joining @ spectra).view(np.float64).reshape(-1, len(self._gathering))
        return np.asarray(self._gains @ (np.square(parts, out=parts) @ self._gathering).ravel())


def _points_in(bins: int) -> tuple[Floats, Floats]:
    """Where they lie in a group of so many, and [bin, point]: the weights that interpolate between them."""
    if bins < 2 * _POINTS:  # too few to gain anything
        return np.zeros(1), np.ones((1, 1))
    points = chebpts1(_POINTS)
    at_bins, at_points = (chebvander(each, _POINTS - 1) for each in (np.linspace(-1, 1, bins), points))
    return (points + 1) / 2 * (bins - 1), at_bins @ np.linalg.inv(at_points)
