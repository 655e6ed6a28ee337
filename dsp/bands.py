"""Octave and one-third-octave filters (IEC 61260-1, base ten), each at the lowest of a few rates."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from dsp.design import Design, butterworth_band_pass, chebyshev_low_pass
from dsp.energies import FilterEnergies
from dsp.frame import OCTAVE_BANDS, THIRD_OCTAVE_BANDS, Floats, Singles
from dsp.recursion import Filters

ORDER = 6

# Near the Nyquist frequency a band's lower skirt flattens. A higher order keeps it off its neighbour.
_TOP_ORDER = 10
_TOP_ABOVE = 0.4  # of the sample rate

# Each rate is an eighth of the one before. The filter between them is flat up to this share of the lower
# rate, and stops all that folds there.
_RATE_STEP = 8
_KEPT = 0.31
_ANTI_ALIAS = chebyshev_low_pass(12, (1 - _KEPT) / _RATE_STEP, 110)

# Below this, a lower rate costs more in calls than it saves in arithmetic.
LOWEST_RATE_HZ = 500

THIRDS = len(THIRD_OCTAVE_BANDS)
_THIRD_CENTRES_HZ = 1000 * 10 ** ((np.arange(THIRDS) - THIRD_OCTAVE_BANDS.index(1000)) / 10)
_CENTRES_HZ = np.concatenate([_THIRD_CENTRES_HZ, _THIRD_CENTRES_HZ[1::3]])
_EDGE_RATIOS = np.repeat([10**0.05, 10**0.15], [THIRDS, len(OCTAVE_BANDS)])


class BandBank:
    def __init__(self, sample_rate: int, longest_block: int) -> None:
        self._stages = _stages(sample_rate, longest_block)
        self._decimators = [Filters([_ANTI_ALIAS], chunk=128, step=_RATE_STEP) for _ in self._stages[1:]]
        self._states = [filters.at_rest for _, filters in self._stages]
        self._mean_squares = np.full(_CENTRES_HZ.size, np.nan)
        for bands, _ in self._stages:
            self._mean_squares[bands] = 0

    def __call__(self, samples: Singles) -> Floats:
        """The mean square in each one-third octave and then each octave; NaN above the Nyquist frequency."""
        for depth, (bands, filters) in enumerate(self._stages):
            samples = self._decimators[depth - 1](samples)[0] if depth else samples
            # A block too short to hold a sample at this rate leaves the last reading standing.
            if samples.size:
                energies, self._states[depth] = filters(samples, self._states[depth])
                self._mean_squares[bands] = energies / samples.size
        return self._mean_squares.copy()


@lru_cache(maxsize=1)  # a folder of recordings needs a new meter after each gap
def _stages(sample_rate: int, longest_block: int) -> list[tuple[NDArray[np.intp], FilterEnergies]]:
    """For each rate from the highest down, its bands and their filters."""
    upper_hz = _CENTRES_HZ * _EDGE_RATIOS
    deepest = int(math.log(sample_rate / LOWEST_RATE_HZ, _RATE_STEP))
    depths = np.clip(np.log(_KEPT * sample_rate / upper_hz) // math.log(_RATE_STEP), 0, deepest)
    orders = np.where(upper_hz > _TOP_ABOVE * sample_rate, _TOP_ORDER, ORDER).tolist()
    stages = []
    for depth in range(deepest + 1):
        bands, fewer = np.flatnonzero((upper_hz < sample_rate / 2) & (depths == depth)), _RATE_STEP**depth
        designs = [_band_pass(band, orders[band], sample_rate / fewer) for band in bands.tolist()]
        stages.append((bands, FilterEnergies(designs, math.ceil(longest_block / fewer))))
    return stages


def _band_pass(band: int, order: int, rate_hz: float) -> Design:
    centre, ratio = _CENTRES_HZ[band] / rate_hz, _EDGE_RATIOS[band]
    return butterworth_band_pass(order, centre / ratio, centre * ratio)
