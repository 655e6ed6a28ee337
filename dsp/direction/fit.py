"""Explains the coherence between microphones as a few plane waves over sound from no one direction.

A wave has one direction at all frequencies, and its own share of each cell: a few neighbouring lines. Waves
are
added one at a time where the scan finds most left over, and then all are moved together (Gauss-Newton).
Unlike the peaks of the scan, this parts two sounds that fill the same frequencies at the same time.

A wave's vector points at its source. Seen from above it has a length of 1 for sound along the ground,
and less for sound from higher up.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp.direction.fields import UNDIRECTED, Fields
from dsp.direction.geometry import Geometry
from dsp.direction.scan import Scan
from dsp.frame import Floats

_MOST_WAVES = 3
_LEAST_GAIN = 0.15  # of the misfit, that another wave must explain
_BEYOND_CHANCE = 0.3  # and of the misfit that chance alone may leave
_MOST_STEPS = 5
_LONGEST_STEP = 0.4
_SETTLED = 0.05
_ENOUGH = 0.004  # of the misfit without any wave
_PERFECT = 2e-5
_RIDGE = 1e-5
# A real array's errors are alike from line to line, so the misfit counts as only so many separate errors.
_SEPARATE_ERRORS = 20
_HORIZON_PULL = np.diag([1.0, 1.0, 10.0])


@dataclass(frozen=True, slots=True)
class Coherence:
    """What was heard, with a row for each frequency line."""

    pattern: Floats
    wavenumbers: Floats  # radians a metre
    weights: Floats  # they add up to 1
    chance: float  # the cost that chance alone may leave


@dataclass(frozen=True, slots=True)
class Fit:
    """The best shares for waves from given directions."""

    vectors: Floats  # a row for each wave
    shares: Floats  # a row for each cell: the undirected fields, then the waves
    misfits: Floats  # the size of what is not explained, as a share of what was heard
    cost: float
    left_over: Floats  # a weighted pattern, without its first column
    step: Floats  # what would improve the vectors
    promise: float  # by how much that would lower the cost
    covariance: Floats  # of the vectors


class Fitter:
    def __init__(self, geometry: Geometry, wavenumbers: Floats, cells: NDArray[np.intp]) -> None:
        self.geometry = geometry
        self.fields = Fields(geometry, wavenumbers)
        self.scan = Scan(geometry, wavenumbers)
        self._cells = cells
        self._by_cell = (cells == np.arange(cells.max() + 1)[:, None]).astype(np.float64)
        self._most_waves = min(_MOST_WAVES, len(geometry.positions_m))
        # A level array sees only the horizontal part of a vector, which is shorter for a raised source.
        self._length_error = 0.15 if geometry.is_level and not geometry.is_line else 0.04

    def __call__(self, heard: Coherence) -> Fit:
        fit = self._evaluate(heard, np.zeros((0, 3)), None)
        enough = max(heard.chance * 0.7, _ENOUGH * fit.cost, _PERFECT)
        while len(fit.vectors) < self._most_waves and fit.cost > enough:
            needed = max(_LEAST_GAIN * fit.cost, _BEYOND_CHANCE * heard.chance)
            vectors = np.vstack([fit.vectors, self.scan.best(fit.left_over)])
            more = self._refine(heard, self._evaluate(heard, vectors, fit), fit.cost - needed / 2)
            if more.cost > fit.cost - needed:
                break
            fit = more
        return fit

    def _refine(self, heard: Coherence, fit: Fit, hopeless: float) -> Fit:
        for _ in range(_MOST_STEPS):
            if fit.promise < _SETTLED * fit.cost or fit.cost - fit.promise > hopeless:
                break
            step = fit.step * min(1, _LONGEST_STEP / np.abs(fit.step).max())
            moved = self._evaluate(heard, fit.vectors + step, fit)
            if moved.cost > fit.cost:
                moved = self._evaluate(heard, fit.vectors + step / 3, fit)
            if moved.cost > fit.cost:
                break
            fit = moved
        return fit

    def _evaluate(self, heard: Coherence, vectors: Floats, before: Fit | None) -> Fit:
        """The best shares for waves from these directions, and the way to better directions."""
        count = UNDIRECTED + len(vectors)
        waves = self.fields.waves(vectors, heard.wavenumbers)
        slopes = self.fields.slopes(waves, heard.wavenumbers)
        rows = np.concatenate([self.fields.undirected, waves, slopes, heard.pattern[:, None]], axis=1)
        measured = rows @ self.fields.metric
        by_line = (measured @ rows.transpose(0, 2, 1)).reshape(len(rows), -1)
        gram = (self._by_cell * heard.weights @ by_line).reshape(-1, rows.shape[1], rows.shape[1])
        sizes = gram[:, -1, -1] + 1e-30

        active = np.ones((len(gram), count), bool)
        if before:
            active[:, : before.shares.shape[1]] = before.shares > 0
        normal = gram[:, :count, :count] + _RIDGE * sizes[:, None, None] * np.eye(count)
        shares, normal = _non_negative(normal, gram[:, :count, -1], active)

        residual = np.zeros(gram.shape[:2])
        residual[:, :count], residual[:, -1] = -shares, 1
        pulls = (gram @ residual[..., None])[..., 0]
        costs = np.maximum((pulls * residual).sum(axis=1), 0)
        cost = float(costs.sum()) + 1e-9
        left_over = (residual[self._cells, None] @ measured)[:, 0, 1:] * heard.weights[:, None]

        # The shares follow any move of the waves, which takes away part of its effect.
        strengths = np.repeat(shares[:, UNDIRECTED:], 3, axis=1)
        coupling = gram[:, :count, count:-1] * (shares > 0)[..., None]
        followed = coupling.transpose(0, 2, 1) @ np.linalg.solve(normal, coupling)
        curvature = np.einsum("bij,bi,bj->ij", gram[:, count:-1, count:-1] - followed, strengths, strengths)
        variance = cost / _SEPARATE_ERRORS
        gradient = (pulls[:, count:-1] * strengths).sum(axis=0) / variance
        step, covariance = self._step(vectors, curvature / variance, gradient)
        promise = float(step.ravel() @ gradient) * variance
        return Fit(vectors, shares, np.sqrt(costs / sizes), cost, left_over, step, promise, covariance)

    def _step(self, vectors: Floats, curvature: Floats, gradient: Floats) -> tuple[Floats, Floats]:
        """What the sound leaves open is settled by expecting a wave along the ground."""
        gradient = gradient.copy()
        for index, vector in enumerate(vectors):
            own, length = slice(3 * index, 3 * index + 3), np.sqrt(vector @ vector) + 1e-9
            outward = vector / length / self._length_error
            curvature[own, own] += outward[:, None] * outward + _HORIZON_PULL
            gradient[own] += outward * (1 - length) / self._length_error
            gradient[3 * index + 2] -= _HORIZON_PULL[2, 2] * vector[2]
        covariance = np.linalg.inv(curvature).astype(np.float64)
        return (covariance @ gradient).reshape(-1, 3), covariance


def _non_negative(normal: Floats, targets: Floats, active: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """Least squares without negative shares, in all cells at once, and the equations that were solved.

    Fields may come and go in the first rounds. After that they only go, so that it ends.
    """
    identity, rounds = np.eye(active.shape[1]), 0
    while True:
        solved = np.where(active[:, :, None] & active[:, None, :], normal, identity)
        shares = np.linalg.solve(solved, (targets * active)[..., None]).astype(np.float64, copy=False)
        wanted = shares[..., 0] > 0
        if (rounds := rounds + 1) <= 2:
            wanted |= ~active & (targets > (normal @ shares)[..., 0])
        if (wanted == active).all():
            return shares[..., 0], solved
        active = wanted
