"""Filter design: where the zeros and poles go.

These few closed forms stand in for scipy.signal, whose import alone would take a third of a station's
memory. The tests compare them with it.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Complexes = NDArray[np.complex128]


@dataclass(frozen=True, slots=True)
class Design:
    """H(z) = gain * prod(z - zeros) / prod(z - poles), with as many zeros as poles, and no pole twice."""

    zeros: Complexes
    poles: Complexes
    gain: float = 1.0

    def response(self, cycles_per_sample: ArrayLike) -> Complexes:
        return self.at(np.exp(2j * np.pi * np.asarray(cycles_per_sample)))

    def power_gain(self, cycles_per_sample: ArrayLike) -> NDArray[np.float64]:
        return np.abs(self.response(cycles_per_sample)) ** 2

    def at(self, z: Complexes) -> Complexes:
        pairs = zip(self.zeros, self.poles, strict=True)
        return np.asarray(self.gain * math.prod((z - zero) / (z - pole) for zero, pole in pairs))

    def with_unit_gain_at(self, cycles_per_sample: float) -> "Design":
        return Design(self.zeros, self.poles, self.gain / float(abs(self.response(cycles_per_sample))))

    def modes(self) -> tuple[Complexes, Complexes]:
        """The poles and residues of H(z) = gain + sum(residue / (z - pole)).

        A real signal moves the two poles of a conjugate pair alike, so the upper one stands for both.
        """
        poles = self.poles[self.poles.imag >= 0, None]
        gaps = np.where(poles == self.poles, 1, poles - self.poles)
        residues = self.gain * np.prod((poles - self.zeros) / gaps, axis=1)
        return poles[:, 0], np.where(poles[:, 0].imag > 0, 2, 1) * residues


def butterworth_band_pass(order: int, low: float, high: float) -> Design:
    """Passes as much noise as an ideal band from `low` to `high` cycles per sample. The order is even."""
    low, high = _prewarp(low), _prewarp(high)
    # With its 3 dB points on the edges, it would pass more by the inverse of this.
    narrowing = np.sinc(1 / (2 * order))
    middles = _butterworth_poles(order) * narrowing * (high - low) / 2
    offsets = np.sqrt(middles**2 - low * high)
    poles = _bilinear(np.concatenate([middles + offsets, middles - offsets]))
    design = Design(np.repeat([1 + 0j, -1], order), poles)
    return design.with_unit_gain_at(math.atan(math.sqrt(low * high)) / math.pi)


def butterworth_high_pass(order: int, edge: float) -> Design:
    poles = _bilinear(_prewarp(edge) / _butterworth_poles(order))
    return Design(np.ones(order, np.complex128), poles).with_unit_gain_at(0.5)


def chebyshev_low_pass(order: int, stop: float, attenuation_db: float) -> Design:
    """Type II: flat in the pass band, and down by `attenuation_db` from `stop` on."""
    circle = _butterworth_poles(order)
    stretch = math.asinh(math.sqrt(10 ** (attenuation_db / 10) - 1)) / order
    ellipse = math.sinh(stretch) * circle.real + 1j * math.cosh(stretch) * circle.imag
    zeros, poles = _prewarp(stop) / (1j * circle.imag), _prewarp(stop) / ellipse
    return Design(_bilinear(zeros), _bilinear(poles)).with_unit_gain_at(0)


def _butterworth_poles(order: int) -> Complexes:
    return np.asarray(-np.exp(1j * np.pi * np.arange(1 - order, order, 2) / (2 * order)))


def _prewarp(cycles_per_sample: float) -> float:
    return math.tan(math.pi * cycles_per_sample)


def _bilinear(analog: ArrayLike) -> Complexes:
    s = np.asarray(analog, dtype=np.complex128)
    return (1 + s) / (1 - s)
