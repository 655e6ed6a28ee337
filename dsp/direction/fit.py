"""Explains the coherence between microphones as a few plane waves over sound from no one direction.

A wave has one direction at all frequencies, and its own share of each cell: a few neighbouring lines. Waves
are added one at a time where the scan finds most left over, and then all are moved together (Gauss-Newton).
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
_GAIN_ALONE = 0.15  # of what it must explain, before the others make room
_FIRST_GAIN = 0.35  # and before the waves are moved
_MOST_STEPS = 5
_LONGEST_STEP = 0.4
_SETTLED = 0.05
_SHORT_STEP, _KEPT = 0.09, 0.9  # so short a step is the last, if it kept so much of its promise
_MOSTLY_CHANCE = 0.7
_ENOUGH = 0.004  # of the misfit without any wave
_PERFECT = 2e-5
_RIDGE = 1e-5
_SLIGHT = 0.01  # a share so near zero is not worth another round
# A real array's errors are alike from line to line, so the misfit counts as only so many separate errors.
_SEPARATE_ERRORS = 20
_IDENTITIES = [np.eye(count) for count in range(UNDIRECTED + _MOST_WAVES + 1)]
_RIDGES = [_RIDGE * identity for identity in _IDENTITIES]
_HORIZON_PULL = np.diag([1.0, 1.0, 10.0])


@dataclass(frozen=True, slots=True)
class Coherence:
    """What was heard, with a row for each frequency line."""

    pattern: Floats
    wavenumbers: Floats  # radians a metre
    weights: Floats  # they add up to 1
    metric: Floats  # that of the fields, with those weights
    chance: float  # the cost that chance alone may leave


@dataclass(frozen=True, slots=True)
class Fit:
    """The best shares for waves from given directions."""

    vectors: Floats  # a row for each wave
    shares: Floats  # a row for each cell: the undirected fields, then the waves
    misfits: Floats  # for each cell, the size of what is not explained, as a share of what was heard
    cost: float
    fields: Floats  # their patterns, by line
    left_over: Floats  # a pattern, weighted and measured by the metric
    normal: Floats  # for each cell, the equations that gave the shares


@dataclass(frozen=True, slots=True)
class _Move:
    step: Floats  # what would improve the vectors
    promise: float  # by how much that would lower the cost
    covariance: Floats  # of the vectors
    curvature: Floats  # of the cost


class Fitter:
    def __init__(self, geometry: Geometry, wavenumbers: Floats, cells: NDArray[np.intp]) -> None:
        self.geometry = geometry
        self.fields = Fields(geometry, wavenumbers)
        self.scan = Scan(geometry, wavenumbers)
        self.cells = cells
        self._lines_of_cell = (cells == np.arange(cells.max() + 1)[:, None]).astype(np.float64)
        self._ones = np.ones((len(self._lines_of_cell), 1, 1))
        self._most_waves = min(_MOST_WAVES, len(geometry.positions_m))
        # A level array sees only the horizontal part of a vector, which is shorter for a raised source.
        self._length_error = 0.15 if geometry.is_level and not geometry.is_line else 0.04

    def __call__(self, heard: Coherence) -> tuple[Fit, Floats]:
        """The fit, and the covariance of its vectors."""
        fit, covariance = self._share_out(heard, np.zeros((0, 3)), None), np.zeros((0, 0))
        enough = max(_MOSTLY_CHANCE * heard.chance, _ENOUGH * fit.cost, _PERFECT)
        while len(fit.vectors) < self._most_waves and fit.cost > enough:
            needed = max(_LEAST_GAIN * fit.cost, _BEYOND_CHANCE * heard.chance)
            vector = self.scan.best(fit.left_over[:, 1:])[None]
            if self._gain_alone(heard, fit, vector) < needed * _GAIN_ALONE:
                break
            more = self._share_out(heard, np.concatenate([fit.vectors, vector]), fit)
            if more.cost > fit.cost - needed * _FIRST_GAIN:
                break
            more, refined = self._refine(heard, more, hopeless=fit.cost - needed / 2)
            if more.cost > fit.cost - needed:
                break
            fit, covariance = more, refined
        return fit, covariance

    def _gain_alone(self, heard: Coherence, fit: Fit, vector: Floats) -> float:
        """What one more wave would explain if no other share changed. It is a quick way to give up."""
        wave = self.fields.waves(vector, heard.wavenumbers)
        matches = self._lines_of_cell @ np.vecdot(wave[:, 0], fit.left_over)
        sizes = self._lines_of_cell @ np.vecdot(wave @ heard.metric, wave)[:, 0]
        return float((np.maximum(matches, 0) ** 2 / (sizes + 1e-30)).sum())

    def _refine(self, heard: Coherence, fit: Fit, hopeless: float) -> tuple[Fit, Floats]:
        move = self._move(heard, fit)
        for _ in range(_MOST_STEPS):
            if move.promise < _SETTLED * fit.cost or fit.cost - move.promise > hopeless:
                break
            step = move.step * min(1, _LONGEST_STEP / np.abs(move.step).max())
            moved = self._share_out(heard, fit.vectors + step, fit)
            if moved.cost > fit.cost:
                moved = self._share_out(heard, fit.vectors + step / 3, fit)
            if moved.cost > fit.cost:
                break
            if np.abs(step).max() < _SHORT_STEP and fit.cost - moved.cost > _KEPT * move.promise:
                return moved, self._step(moved, move.curvature, np.zeros(step.size))[1]
            fit, move = moved, self._move(heard, moved)
        return fit, move.covariance

    def _share_out(self, heard: Coherence, vectors: Floats, before: Fit | None) -> Fit:
        waves = self.fields.waves(vectors, heard.wavenumbers)
        rows = np.concatenate([self.fields.undirected, waves, heard.pattern[:, None]], axis=1)
        measured = rows @ heard.metric
        gram = self._by_cell(measured @ rows.transpose(0, 2, 1))
        sizes, count = gram[:, -1, -1] + 1e-30, rows.shape[1] - 1
        normal, targets = gram[:, :-1, :-1] + sizes[:, None, None] * _RIDGES[count], gram[:, :-1, -1:]
        shares = np.zeros(targets.shape)
        if before:
            shares[:, : before.shares.shape[1], 0] = before.shares
        shares, normal = _non_negative(normal, targets, shares)
        rest = np.concatenate([-shares, self._ones], axis=1)
        costs = np.maximum(np.vecdot(rest[..., 0], (gram @ rest)[..., 0]), 0)
        left_over = (rest[self.cells].transpose(0, 2, 1) @ measured)[:, 0]
        cost = float(costs.sum()) + 1e-9
        return Fit(vectors, shares[..., 0], np.sqrt(costs / sizes), cost, rows[:, :-1], left_over, normal)

    def _move(self, heard: Coherence, fit: Fit) -> _Move:
        waves = fit.fields[:, UNDIRECTED:] * fit.shares[self.cells, UNDIRECTED:, None]
        slopes = self.fields.slopes(waves, heard.wavenumbers)
        measured = heard.metric @ slopes.transpose(0, 2, 1)
        # The shares follow any move of the waves, which takes away part of its effect.
        coupling = self._by_cell(fit.fields @ measured) * (fit.shares > 0)[..., None]
        followed = _summed(coupling.transpose(0, 2, 1), np.linalg.solve(fit.normal, coupling))
        curvature = _summed(slopes, measured) - followed
        gradient = _summed(slopes, fit.left_over[..., None]).ravel()
        step, covariance = self._step(fit, curvature, gradient)
        return _Move(step, float(step.ravel() @ gradient), covariance, curvature)

    def _by_cell(self, by_line: Floats) -> Floats:
        sums: Floats = self._lines_of_cell @ by_line.reshape(len(by_line), -1)
        return sums.reshape(-1, *by_line.shape[1:])

    def _step(self, fit: Fit, curvature: Floats, gradient: Floats) -> tuple[Floats, Floats]:
        """What the sound leaves open is settled by expecting a wave along the ground."""
        variance = fit.cost / _SEPARATE_ERRORS
        curvature, gradient = curvature / variance, gradient / variance
        for index, vector in enumerate(fit.vectors):
            own, length = slice(3 * index, 3 * index + 3), np.sqrt(vector @ vector) + 1e-9
            outward = vector / length / self._length_error
            curvature[own, own] += outward[:, None] * outward + _HORIZON_PULL
            gradient[own] += outward * (1 - length) / self._length_error
            gradient[3 * index + 2] -= _HORIZON_PULL[2, 2] * vector[2]
        covariance = np.linalg.inv(curvature).astype(np.float64)
        return (covariance @ gradient).reshape(-1, 3), covariance


def _summed(left: Floats, right: NDArray[np.floating]) -> Floats:
    """The sum of the products of two stacks of matrices."""
    return left.transpose(1, 0, 2).reshape(left.shape[1], -1) @ right.reshape(-1, right.shape[2])


def _non_negative(normal: Floats, targets: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Least squares without negative shares, in all cells at once, and the equations that were solved.

    It starts from a guess at the shares. Fields may come and go in the first round. After that they
    only go, so that it ends.
    """
    identity, slight = _IDENTITIES[shares.shape[1]], _SLIGHT * normal.diagonal(axis1=1, axis2=2)[..., None]
    enough = targets - slight
    active, is_first = (shares > 0) | (enough > normal @ shares), True
    while True:
        solved = np.where(active & active.transpose(0, 2, 1), normal, identity)
        shares = np.linalg.solve(solved, targets * active).astype(np.float64, copy=False)
        active = shares > 0
        if is_first and (joining := enough > normal @ shares).any():
            active |= joining
        elif not shares.min() < -_SLIGHT:
            return np.maximum(shares, 0), solved
        is_first = False
