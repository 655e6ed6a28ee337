"""Octave and one-third-octave filters (IEC 61260-1, base ten), each at the lowest rate that holds it."""

import math
from itertools import product

import numpy as np

from dsp.design import Design, butterworth_band_pass, chebyshev_low_pass
from dsp.frame import OCTAVE_BANDS, THIRD_OCTAVE_BANDS, Floats
from dsp.recursion import Filter, FilterEnergies

ORDER = 6

# Near the Nyquist frequency a band's lower skirt flattens. A higher order keeps it off its neighbour.
_TOP_ORDER = 10
_TOP_ABOVE = 0.4  # of the sample rate

# The filter before each halving is flat up to this share of the higher rate, and stops all that folds there.
_HALVING_KEEPS = 0.19
_HALVING = chebyshev_low_pass(12, 0.5 - _HALVING_KEEPS, 110)

# Below this, another halving costs more in calls than it saves in arithmetic.
_LOWEST_RATE_HZ = 1000

_THIRDS = len(THIRD_OCTAVE_BANDS)
_THIRD_CENTRES_HZ = 1000 * 10 ** ((np.arange(_THIRDS) - THIRD_OCTAVE_BANDS.index(1000)) / 10)
_CENTRES_HZ = np.concatenate([_THIRD_CENTRES_HZ, _THIRD_CENTRES_HZ[1::3]])
_EDGE_RATIOS = np.repeat([10**0.05, 10**0.15], [_THIRDS, len(OCTAVE_BANDS)])


class BandBank:
    def __init__(self, sample_rate: int) -> None:
        upper_hz = _CENTRES_HZ * _EDGE_RATIOS
        held = upper_hz < sample_rate / 2
        deepest = int(math.log2(sample_rate / _LOWEST_RATE_HZ))
        depths = np.clip(np.floor(np.log2(2 * _HALVING_KEEPS * sample_rate / upper_hz)), 0, deepest)
        orders = np.where(upper_hz > _TOP_ABOVE * sample_rate, _TOP_ORDER, ORDER)
        self._halvers = [_Halver() for _ in range(deepest)]
        self._stages = []
        for depth, order in product(range(deepest + 1), {ORDER, _TOP_ORDER}):
            bands = np.flatnonzero(held & (depths == depth) & (orders == order))
            if bands.size:
                designs = [_band_pass(band, order, sample_rate / 2**depth) for band in bands.tolist()]
                self._stages.append((depth, bands, FilterEnergies(designs)))
        self._mean_squares = np.where(held, 0.0, np.nan)

    def reset(self) -> None:
        for halver in self._halvers:
            halver.reset()
        for _, bands, filters in self._stages:
            filters.reset()
            self._mean_squares[bands] = 0

    def __call__(self, samples: Floats) -> tuple[Floats, Floats]:
        """The mean square in each one-third octave and in each octave; NaN above the Nyquist frequency."""
        signals = [samples]
        for halver in self._halvers:
            signals.append(halver(signals[-1]))
        for depth, bands, filters in self._stages:
            # A block too short to hold a sample at this rate leaves the last reading standing.
            if signals[depth].size:
                self._mean_squares[bands] = filters(signals[depth]) / signals[depth].size
        return self._mean_squares[:_THIRDS].copy(), self._mean_squares[_THIRDS:].copy()


class _Halver:
    def __init__(self) -> None:
        self._low_pass = Filter(_HALVING)
        self._skip = 0

    def reset(self) -> None:
        self._low_pass.reset()
        self._skip = 0

    def __call__(self, samples: Floats) -> Floats:
        kept = self._low_pass(samples, slice(self._skip, None, 2))
        self._skip = (self._skip + samples.size) % 2
        return kept


def _band_pass(band: int, order: int, rate_hz: float) -> Design:
    centre, ratio = _CENTRES_HZ[band] / rate_hz, _EDGE_RATIOS[band]
    return butterworth_band_pass(order, centre / ratio, centre * ratio)
