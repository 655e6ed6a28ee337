"""The patterns that sound fields leave between microphones, and how to measure the distance between two.

A pattern has a row for each frequency line: 1, then the real part of each pair's coherence, then the
imaginary parts. Fields that do not depend on each other add up, each in proportion to its energy.
"""

import numpy as np
from numpy.typing import NDArray

from dsp.direction.geometry import Geometry
from dsp.frame import Floats

UNDIRECTED = 3  # the number of fields that come from no one direction
# At low frequencies all fields look much alike, so their differences are magnified: up to 1 / this.
_LOADING = 0.1


class Fields:
    def __init__(self, geometry: Geometry, wavenumbers: Floats) -> None:
        self._baselines_m = geometry.baselines_m
        pairs = len(geometry.baselines_m)
        # The slope of a cosine is minus a sine, and that of a sine is a cosine.
        cosines, turning = np.arange(1, 1 + pairs), np.zeros((1 + 2 * pairs, 3, 1 + 2 * pairs))
        turning[cosines + pairs, :, cosines] = -geometry.baselines_m
        turning[cosines, :, cosines + pairs] = geometry.baselines_m
        self._turning = turning.reshape(len(turning), -1)
        # Wind and self-noise; sound from all sides; sound from all round the horizon.
        self.undirected = np.zeros((wavenumbers.size, UNDIRECTED, 1 + 2 * pairs))
        self.undirected[..., 0] = 1
        self.undirected[:, 1, 1 : 1 + pairs] = np.sinc(np.outer(wavenumbers, geometry.spacings_m) / np.pi)
        level_spacings_m = np.hypot(*geometry.baselines_m[:, :2].T)
        self.undirected[:, 2, 1 : 1 + pairs] = _round_the_horizon(np.outer(wavenumbers, level_spacings_m))

        units = _unit_matrices(geometry)
        diffuse = np.tensordot(self.undirected[:, 1], units.real, 1)
        whitening = np.linalg.inv(diffuse + _LOADING * units[0].real)
        traces = np.einsum("fab,nba->fn", whitening, units.real)
        # Scaled so that an average wave along the ground has a size of 1 at every frequency.
        scale = (traces * self.undirected[:, 2]).sum(axis=1)
        self._traces = traces / scale[:, None]
        self.metric = np.empty((wavenumbers.size, 1 + 2 * pairs, 1 + 2 * pairs))
        for line, matrix in enumerate(whitening / scale[:, None, None]):
            whitened = matrix @ units
            self.metric[line] = np.tensordot(whitened, whitened, ((1, 2), (2, 1))).real

    def waves(self, vectors: Floats, wavenumbers: Floats) -> Floats:
        """The patterns of plane waves, by line and wave."""
        # Sines are many times quicker in single precision.
        phases = np.multiply.outer(wavenumbers, vectors @ self._baselines_m.T).astype(np.float32)
        return np.concatenate([np.ones((*phases.shape[:2], 1)), np.cos(phases), np.sin(phases)], axis=2)

    def slopes(self, waves: Floats, wavenumbers: Floats) -> Floats:
        """How those patterns change with the three parts of each wave's vector."""
        lines, _, size = waves.shape
        turned = (waves * wavenumbers[:, None, None]).reshape(-1, size) @ self._turning
        return turned.reshape(lines, -1, size)

    def scatter(self, pattern: Floats) -> Floats:
        """For each line, the squared distance by which one look at this field misses it by chance."""
        size = (pattern[:, None] @ self.metric @ pattern[..., None]).ravel()
        return np.asarray(np.maximum((self._traces * pattern).sum(axis=1) ** 2 - size, 0))


def _unit_matrices(geometry: Geometry) -> NDArray[np.complex128]:
    """The coherence matrix that each column of a pattern stands for."""
    count, (first, second) = len(geometry.positions_m), geometry.pairs
    real = 1 + np.arange(first.size)
    units = np.zeros((1 + 2 * first.size, count, count), np.complex128)
    units[0] = np.eye(count)
    units[real, first, second] = units[real, second, first] = 1
    units[real + first.size, first, second], units[real + first.size, second, first] = 1j, -1j
    return units


def _round_the_horizon(phases: Floats) -> Floats:
    """The Bessel function J0, as a mean over bearings. It is exact with more of them than radians."""
    count = 16 + int(phases.max(initial=0))
    sines = np.sin((np.arange(count) + 0.5) * np.pi / (2 * count))
    return np.asarray(sum(np.cos(phases * sine) for sine in sines) / count)
