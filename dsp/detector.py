"""Exponential time weighting (IEC 61672-1 clause 5.8)."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from dsp.frame import ENVELOPE_PER_S, Floats, Singles
from dsp.settling import opening_mean_square

FAST_S = 0.125
SLOW_S = 1.0

# FAST falls by 0.009 dB in a step of 0.25 ms, so no extreme between two steps is missed by more than that.
STEPS_PER_TENTH = 400

_NEGLIGIBLE = 1e-30  # becomes zero, before it can become a denormal number, which is slow


class Steps:
    """A block of `size` samples, cut into tenths of a `second` of so many samples, and those into steps."""

    def __init__(self, size: int, second: int, time_constants: tuple[float, float]) -> None:
        """`time_constants` are those of FAST and SLOW, in samples."""
        starts = np.arange(10 * STEPS_PER_TENTH) * second // (10 * STEPS_PER_TENTH)
        self.starts: NDArray[np.intp] = starts[starts < size]  # in samples
        self.tenths = np.arange(0, self.starts.size, STEPS_PER_TENTH)  # the first step of each
        self.tenth_sizes = np.diff(self.starts[self.tenths], append=size)
        self.ends = np.append(self.tenths[1:], self.starts.size)  # the edge at which each tenth ends
        moments = self.tenths.size * ENVELOPE_PER_S // 10  # of the envelope
        self.moment_starts = np.arange(moments) * size // moments
        self.moment_sizes = np.maximum(np.diff(self.moment_starts, append=size), 1)
        # Steps of one length are summed by a matrix product, which is several times as quick.
        is_even = size == second and second % self.starts.size == 0
        self._ones = np.ones(size // self.starts.size, np.float32) if is_even else None
        edges = np.append(self.starts, size)
        rates = 1 / np.array(time_constants)[:, None]  # of decay, for each sample
        # [detector, edge]: what is left of the block's opening level. The first is after one sample.
        self.decays: Floats = np.exp(-rates * np.maximum(edges, 1))
        # [detector, step]: the opening level that would leave as much as a step's sum of squares does.
        self.weights: Floats = rates * np.exp(rates * (edges[:-1] + edges[1:]) / 2)

    def sums(self, squares: Singles) -> Floats:
        """[signal, step]"""
        if self._ones is None:
            return np.add.reduceat(squares, self.starts, axis=1).astype(np.float64)
        return (squares.reshape(len(squares), -1, self._ones.size) @ self._ones).astype(np.float64)


_remembered = lru_cache(maxsize=4)(Steps)  # a live second is often a sample or two long or short


def steps_of(size: int, second: int, sample_rate: int) -> Steps:
    return _remembered(size, second, (FAST_S * sample_rate, SLOW_S * sample_rate))


class Detectors:
    """FAST and SLOW: y[n] = d y[n-1] + (1 - d) x²[n], with d = exp(-1 / (rate * τ)), a step at a time."""

    def __init__(self, sample_rate: int) -> None:
        self._sample_rate = sample_rate
        self._latest: Floats | None = None

    def __call__(self, squares: Singles, steps: Steps) -> tuple[Floats, Floats]:
        """Of each signal in `squares`, [signal, step]: the sum of each step, and [signal, detector, edge]:
        the mean square at each step's start and at the end."""
        if self._latest is None:
            self._latest = np.array([[opening_mean_square(each, self._sample_rate)] for each in squares])
        sums, traces = steps.sums(squares), np.empty((len(squares), *steps.decays.shape))
        traces[..., 0] = self._latest
        np.multiply(sums[:, None], steps.weights, out=traces[..., 1:])
        traces.cumsum(axis=2, out=traces)
        traces *= steps.decays
        self._latest = traces[..., -1] * (traces[..., -1] >= _NEGLIGIBLE)
        return sums, traces


def tenth_maxima(traces: Floats, steps: Steps) -> Floats:
    """[detector, tenth]. A falling level is highest where the tenth begins."""
    opening = traces[:, steps.tenths]
    opening[:, 1:] *= steps.decays[:, :1]
    return np.asarray(np.maximum(opening, np.maximum.reduceat(traces[:, 1:], steps.tenths, axis=1)))
