"""Exponential time weighting (IEC 61672-1 clause 5.8)."""

import math

import numpy as np

from dsp.design import Design
from dsp.frame import Floats
from dsp.recursion import Filter
from dsp.settling import opening_mean_square

FAST_S = 0.125
SLOW_S = 1.0


class Detectors:
    """FAST and SLOW on every sample: y[n] = d y[n-1] + (1 - d) x²[n], with d = exp(-1 / (rate * τ))."""

    def __init__(self, sample_rate: int) -> None:
        self._sample_rate = sample_rate
        self._fast, self._slow = _exponential(FAST_S * sample_rate), _exponential(SLOW_S * sample_rate)
        self._started = False

    def reset(self) -> None:
        self._started = False

    def __call__(self, squares: Floats) -> tuple[Floats, Floats]:
        """The FAST and the SLOW mean square at each sample."""
        if not self._started:
            before = opening_mean_square(squares, self._sample_rate)
            self._fast.reset(before)
            self._slow.reset(before)
            self._started = True
        return self._fast(squares), self._slow(squares)


def _exponential(time_constant_samples: float) -> Filter:
    decay = math.exp(-1 / time_constant_samples)
    return Filter(Design(np.array([0j]), np.array([decay + 0j]), 1 - decay))
