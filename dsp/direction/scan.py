"""Steered response power: how well each direction of a grid matches the phases between microphones."""

import math

import numpy as np

from dsp.direction.geometry import Geometry
from dsp.frame import Floats

_STEP_PHASE_RAD = 0.9  # from one direction to the next, across the array, at the highest frequency
_FINEST_RAD, _COARSEST_RAD = 0.02, 0.06
_LAGS = 385
_COLD_AIR = 1.05  # sound is this much slower at -5 C than at 20 C
_LOWEST_RAD = -0.3  # a reflection from the ground
_HORIZON_FAVOUR = 0.02  # settles a tie between a sound along the ground and its image above
_PEAK_RAD = 0.15
_ALIKE = 0.1  # a rival misses by less than this share of what an average direction misses by


class Scan:
    def __init__(self, geometry: Geometry, wavenumbers: Floats) -> None:
        span_rad = wavenumbers.max() * geometry.aperture_m
        step_rad = float(np.clip(_STEP_PHASE_RAD / span_rad, _FINEST_RAD, _COARSEST_RAD))
        azimuths = np.linspace(0, 2 * np.pi, math.ceil(2 * np.pi / step_rad), endpoint=False)
        along, up = (each[:, None] for each in _rings(geometry, step_rad))
        self._bearings_deg = np.degrees(azimuths)
        steps = round(_PEAK_RAD / step_rad)
        self._around = (np.arange(-steps, steps + 1)[:, None] + np.arange(azimuths.size)) % azimuths.size
        self._favour = 1 - _HORIZON_FAVOUR * np.abs(along - 1)
        self._vectors = np.stack(
            np.broadcast_arrays(along * np.sin(azimuths), along * np.cos(azimuths), up), axis=-1
        )
        # Each pair's correlation is worked out once for every lag, and each direction looks up its own.
        lags_m = np.linspace(-1, 1, _LAGS) * _COLD_AIR * geometry.aperture_m
        phases = np.outer(wavenumbers, lags_m)
        self._waves = np.hstack([np.cos(phases), np.sin(phases)]).reshape(-1, _LAGS).astype(np.float32)
        paths_m = np.einsum("pj,raj->pra", geometry.baselines_m, self._vectors)
        lags = np.rint((paths_m - lags_m[0]) / (lags_m[1] - lags_m[0]))
        self._lookup = (lags + _LAGS * np.arange(len(lags))[:, None, None]).astype(np.intp)

    def best(self, pattern: Floats) -> Floats:
        """The vector towards the best match. A pattern has a row for each line: cosines, then sines."""
        response = self._response(pattern) * self._favour
        return np.asarray(self._vectors.reshape(-1, 3)[response.argmax()])

    def alike(self, pattern: Floats) -> list[float]:
        """The bearings of all waves that look like one whose pattern is scaled to give a response of 1."""
        response = self._response(pattern)
        by_bearing = response.max(axis=0)
        peaks = by_bearing >= by_bearing[self._around].max(axis=0)
        close = by_bearing.max() - by_bearing < _ALIKE * (1 - response.mean())
        return [float(each) for each in self._bearings_deg[peaks & close]]

    def _response(self, pattern: Floats) -> Floats:
        by_pair = pattern.astype(np.float32).reshape(len(self._waves), -1).T
        return np.asarray((by_pair @ self._waves).take(self._lookup).sum(axis=0), np.float64)


def _rings(geometry: Geometry, step_rad: float) -> tuple[Floats, Floats]:
    """The horizontal and the upward part of each ring of directions."""
    if geometry.is_line:
        return np.ones(1), np.zeros(1)
    if geometry.is_level:
        along = np.arange(_COLD_AIR, 0, -step_rad)
        return along, np.zeros(along.size)
    elevations = np.arange(round(_LOWEST_RAD / step_rad), np.pi / 2 / step_rad) * step_rad
    return np.cos(elevations), np.sin(elevations)
