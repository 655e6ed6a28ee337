"""The meter's input stage: it takes out DC and the microphone's response."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp.correction import Correction
from dsp.frame import Floats, Samples, Singles
from dsp.minimum import piece_starts
from dsp.response import Response
from dsp.samples import CLIPPING_LEVEL, FLOOR_ENERGY, as_rate, as_samples, keep_scratch_memory
from dsp.settling import lead_in
from dsp.weighting import z_weighting

# A live second follows the clock, not the sound card's crystal, so it may be this much long or short.
_SLACK = 0.02

# Floating-point files can go over full scale, and are measured as they are. Past this, sums could overflow.
_LARGEST_SAMPLE = 1e15

_SILENT = 1e-24  # a mean square so far under the floor becomes zero, since denormal numbers are slow
_ROUNDING = 1e-12  # the most that single precision leaves of the energy of a steady offset


@dataclass(frozen=True, slots=True)
class Scale:
    sample_rate: int
    full_scale_db: float

    @property
    def longest_block(self) -> int:
        return math.ceil((1 + _SLACK) * self.sample_rate)

    def second_of(self, size: int) -> int:
        """A live second that is a little long or short is still a whole one."""
        return size if size >= (1 - _SLACK) * self.sample_rate else self.sample_rate

    def level(self, mean_squares: ArrayLike) -> Floats:
        return np.asarray(self.full_scale_db + 10 * np.log10(np.maximum(mean_squares, FLOOR_ENERGY)))


@dataclass(frozen=True, slots=True)
class Sound:
    """One block, ready to be read."""

    scale: Scale
    z: Singles
    mean_square: float  # of z
    still: NDArray[np.bool_]  # for each 10 ms, whether its samples are all the same
    overload: bool
    stuck: bool
    lead_in: list[Singles] | None  # with the first block after a gap: seconds of z for filters to settle on


class Front:
    def __init__(self, scale: Scale, response: Response | None, reference_hz: float) -> None:
        if not math.isfinite(scale.full_scale_db):
            raise ValueError(f"full_scale_db must be finite, not {scale.full_scale_db}")
        if not 0 < reference_hz < as_rate(scale.sample_rate) / 2:
            raise ValueError(f"reference_hz must be above 0 and below half the rate, not {reference_hz}")
        self.scale = scale
        self._z = z_weighting(scale.sample_rate)
        self._correction = (
            Correction(response, reference_hz, scale.sample_rate, scale.longest_block) if response else None
        )
        self._offset: float | None = None
        keep_scratch_memory(scale.sample_rate)

    def reset(self) -> None:
        self._z.reset()
        if self._correction:
            self._correction.reset()
        self._offset = None

    def __call__(self, block: ArrayLike) -> Sound:
        samples, scale, before = as_samples(block), self.scale, None
        if not 0 < samples.size <= scale.longest_block:
            raise ValueError(f"a block must have 1 to {scale.longest_block} samples, not {samples.size}")
        starts = piece_starts(samples.size, scale.sample_rate)
        lows, highs = np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts)
        lowest, highest = float(lows.min()), float(highs.max())
        if (peak := max(highest, -lowest)) > _LARGEST_SAMPLE:
            samples = samples.clip(-_LARGEST_SAMPLE, _LARGEST_SAMPLE)
        if self._offset is None:
            self._offset, sound = lead_in(samples.astype(np.float64), scale.sample_rate)
            before = [self._unweighted(second) for second in sound.reshape(-1, scale.sample_rate)]
        z = self._unweighted(samples - self._offset)
        stuck, mean_square = lowest == highest and samples.size > 1, float(z @ z) / z.size
        if mean_square < _SILENT or (stuck and mean_square < _ROUNDING * (highest - self._offset) ** 2):
            z, mean_square = np.zeros_like(z), 0.0
        return Sound(scale, z, mean_square, lows == highs, peak >= CLIPPING_LEVEL, stuck, before)

    def _unweighted(self, samples: Samples) -> Singles:
        z: Singles = self._z(samples.astype(np.float32, copy=False))[0]
        return self._correction(z) if self._correction else z
