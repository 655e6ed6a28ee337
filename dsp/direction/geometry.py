"""Where an array's microphones stand, and what follows from that alone."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dsp.frame import Floats

SOUND_M_PER_S = 343.0
FEWEST_MICROPHONES, MOST_MICROPHONES = 2, 8

_CLOSEST_M = 0.002
_NARROWEST_M, _WIDEST_M = 0.01, 2.0
_LEVEL_M = 0.001
_OVERHEAD_RAD = math.radians(40)
# Thinner than this share of its length, an array hears both of its sides alike.
_THIN = 0.05


class Geometry:
    """Positions in metres, each [east, north] or [east, north, up]. Bad ones raise ValueError."""

    def __init__(self, positions_m: Sequence[Sequence[float]] | Floats) -> None:
        if not FEWEST_MICROPHONES <= len(positions_m) <= MOST_MICROPHONES:
            raise ValueError(
                f"an array has {FEWEST_MICROPHONES} to {MOST_MICROPHONES} microphones, not {len(positions_m)}"
            )
        if any(len(each) not in (2, 3) or not np.isfinite(each).all() for each in positions_m):
            raise ValueError("each position must be [east, north] or [east, north, up], in finite numbers")
        self.positions_m: Floats = np.array([[*each, 0][:3] for each in positions_m], dtype=np.float64)
        self.pairs = np.triu_indices(len(positions_m), 1)
        self.baselines_m: Floats = self.positions_m[self.pairs[0]] - self.positions_m[self.pairs[1]]
        self.spacings_m: Floats = np.hypot.reduce(self.baselines_m, axis=1)
        self.aperture_m = float(self.spacings_m.max())
        if self.aperture_m > _WIDEST_M:
            raise ValueError(
                f"the microphones are {self.aperture_m:.3g} m apart, and at most {_WIDEST_M:g} m works; "
                "positions are in metres"
            )
        if self.spacings_m.min() < _CLOSEST_M:
            raise ValueError("two microphones are in the same place")

    @cached_property
    def tells_bearings(self) -> bool:
        """False for microphones that stand straight above each other."""
        return bool(np.hypot(*self.baselines_m[:, :2].T).max() >= _NARROWEST_M)

    @cached_property
    def is_level(self) -> bool:
        return bool(np.ptp(self.positions_m[:, 2]) < _LEVEL_M)

    @cached_property
    def is_line(self) -> bool:
        """A line cannot tell height from bearing, so its sound is taken to come along the ground."""
        return _line_through(self.positions_m) is not None

    @cached_property
    def mirror_axis_deg(self) -> float | None:
        """If the microphones are in line as seen from above, that line's bearing, from 0 up to 180.

        Sound from one side of it cannot be told from its mirror image on the other.
        """
        along = _line_through(self.positions_m[:, :2])
        return None if along is None else round(bearing_of(along), 3) % 180

    @cached_property
    def slope_normal(self) -> Floats | None:
        """If the microphones lie in one plane that is not level, the unit vector across it."""
        _, extents, axes = np.linalg.svd(self.positions_m - self.positions_m.mean(axis=0))
        is_slope = not (self.is_line or self.is_level) and extents[2] < _THIN * extents[0]
        return np.asarray(axes[2]) if is_slope else None

    def may_be_overhead(self, vector: Floats) -> bool:
        """Whether a wave comes from 40 degrees up or more, or its mirror image in a sloping array does."""
        if math.hypot(vector[0], vector[1]) < math.cos(_OVERHEAD_RAD):
            return True
        normal = self.slope_normal
        return normal is not None and bool(
            vector[2] - 2 * (vector @ normal) * normal[2] > math.sin(_OVERHEAD_RAD)
        )


def bearing_of(vector: Floats) -> float:
    """Compass degrees, clockwise from north, of a vector that begins [east, north]."""
    return math.degrees(math.atan2(vector[0], vector[1])) % 360


def towards(bearing_deg: float) -> Floats:
    """The unit vector along the ground."""
    return np.array([math.sin(math.radians(bearing_deg)), math.cos(math.radians(bearing_deg)), 0])


def degrees_apart(first_deg: float, second_deg: float) -> float:
    return abs((first_deg - second_deg + 180) % 360 - 180)


def _line_through(points: Floats) -> Floats | None:
    _, extents, axes = np.linalg.svd(points - points.mean(axis=0))
    return np.asarray(axes[0]) if extents[1] < _THIN * extents[0] else None
