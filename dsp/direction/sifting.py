"""Which of a fit's waves can be believed, and how well their bearings are known."""

import math

import numpy as np

from dsp.direction.arrivals import Arrival
from dsp.direction.fields import UNDIRECTED
from dsp.direction.fit import Coherence, Fit, Fitter
from dsp.direction.geometry import Geometry, bearing_of, degrees_apart, towards
from dsp.frame import Floats

_TOO_SLOW = 1.25  # no sound crosses the array this slowly
_LEAST_CELL_SHARE = 0.03
_LEAST_SHARE = 0.12  # of the cells that a wave is in. A weaker one may be a trace of a stronger one
_FAINTEST = 0.005  # of all the energy, for the same reason
_PHASE_ERROR_RAD = 0.02  # between one microphone and the next of its kind
_SPEED_ERROR = 0.03  # of sound, from 2 C to 38 C
_DEVIATIONS = 1.5  # of the fit's error
_SAME_DEG = 8
_LEAST_SPREAD_DEG, _MOST_SPREAD_DEG = 1.5, 25.0


def sift(fitter: Fitter, lines: Coherence, parts: Floats) -> tuple[tuple[Arrival, ...], float]:
    """The arrivals, and the share from overhead. `parts` are the cells' shares of all the energy."""
    fit, covariance = fitter(lines)
    arrivals, overhead_share = [], 0.0
    for index, shares in enumerate(_credible_shares(fit).T):
        vector, own = fit.vectors[index], slice(3 * index, 3 * index + 3)
        share, length = float(parts @ shares), math.hypot(*vector[:2])
        if share < _FAINTEST or parts @ shares**2 < _LEAST_SHARE * share or length > _TOO_SLOW:
            continue
        if fitter.geometry.may_be_overhead(vector):
            overhead_share += share
            continue
        weights = lines.weights * shares[fitter.cells] ** 2
        weights /= weights.sum()
        spread_deg = _spread_deg(
            fitter.geometry, vector, covariance[own, own], math.sqrt(weights @ lines.wavenumbers**2)
        )
        if spread_deg <= _MOST_SPREAD_DEG:
            bearings_deg = _bearings_deg(fitter, vector, lines.wavenumbers, weights)
            mirrored = fitter.geometry.mirror_axis_deg is not None and len(bearings_deg) == 2
            arrivals.append(Arrival(bearings_deg, spread_deg, share, mirrored))
    arrivals.sort(key=lambda arrival: -arrival.share)
    return tuple(arrivals), overhead_share


def _credible_shares(fit: Fit) -> Floats:
    """Each wave's share of each cell. A weaker source could hide in the misfit, so that much is left out."""
    waves = fit.shares[:, UNDIRECTED:] / np.maximum(fit.shares.sum(axis=1, keepdims=True), 1)
    misfits = fit.misfits[:, None]
    waves *= waves > np.maximum(misfits, _LEAST_CELL_SHARE)
    room = np.maximum(1 - misfits, 0) / (waves.sum(axis=1, keepdims=True) + 1e-9)
    return np.asarray(waves * np.minimum(room, 1))


def _spread_deg(geometry: Geometry, vector: Floats, covariance: Floats, wavenumber: float) -> float:
    """How far the errors of the fit and of the microphones' phases may have turned a wave."""

    def error_along(axis: Floats) -> float:
        of_fit = _DEVIATIONS * math.sqrt(max(float(axis @ covariance @ axis), 0))
        return math.hypot(of_fit, _PHASE_ERROR_RAD / wavenumber / np.ptp(geometry.positions_m @ axis))

    if geometry.mirror_axis_deg is None:
        spread_rad = error_along(towards(bearing_of(vector) + 90)) / math.hypot(vector[0], vector[1])
    else:
        # A line measures the cosine of the angle from its axis, and that hardly changes near either end.
        cosine = abs(math.cos(math.radians(bearing_of(vector) - geometry.mirror_axis_deg)))
        error = math.hypot(error_along(towards(geometry.mirror_axis_deg)), _SPEED_ERROR * cosine)
        spread_rad = math.acos(max(cosine - error, -1)) - math.acos(cosine)
    return _LEAST_SPREAD_DEG + math.degrees(spread_rad)


def _bearings_deg(fitter: Fitter, vector: Floats, wavenumbers: Floats, weights: Floats) -> tuple[float, ...]:
    """A wave's bearing, then its mirror image and its aliases."""
    bearings_deg = [bearing_of(vector)]
    if (axis_deg := fitter.geometry.mirror_axis_deg) is not None:
        bearings_deg.append((2 * axis_deg - bearings_deg[0]) % 360)
    pattern = fitter.fields.waves(vector[None], wavenumbers)[:, 0, 1:]
    for rival_deg in fitter.scan.alike(pattern * weights[:, None] / (pattern.shape[1] / 2)):
        if all(degrees_apart(rival_deg, each) > _SAME_DEG for each in bearings_deg):
            bearings_deg.append(rival_deg)
    return tuple(bearings_deg)
