"""What an array reports: waves that arrived, and the sectors of the compass that they fall in."""

from dataclasses import dataclass

from dsp.direction.geometry import degrees_apart
from dsp.frame import Floats


@dataclass(frozen=True, slots=True)
class Arrival:
    """Sound from one direction along the ground. Bearings are compass degrees, clockwise from north."""

    bearings_deg: tuple[float, ...]  # the best fit, then any that the array cannot tell from it
    spread_deg: float  # how far to either side of a bearing the source may be
    share: float  # of all the A-weighted energy that the array heard
    mirrored: bool = False  # it has two bearings only because the microphones are in line

    @property
    def bearing_deg(self) -> float | None:
        """None if more than one fits."""
        return self.bearings_deg[0] if len(self.bearings_deg) == 1 else None


@dataclass(frozen=True, slots=True)
class Sector:
    """From one bearing clockwise to another. It may wrap past north; 0 to 360 is the whole compass."""

    from_deg: float
    to_deg: float

    @property
    def width_deg(self) -> float:
        return (self.to_deg - self.from_deg) % 360 or 360.0

    @property
    def middle_deg(self) -> float:
        return (self.from_deg + self.width_deg / 2) % 360

    def depth_deg(self, bearing_deg: float) -> float:
        """How far inside the nearer edge a bearing is; negative if it is outside."""
        if self.width_deg == 360:
            return 180.0
        return self.width_deg / 2 - degrees_apart(bearing_deg, self.middle_deg)

    def holds(self, arrival: Arrival) -> bool:
        """Whether the sound surely came from here."""
        return all(self.depth_deg(each) >= arrival.spread_deg for each in arrival.bearings_deg)

    def may_hold(self, arrival: Arrival) -> bool:
        return any(self.depth_deg(each) > -arrival.spread_deg for each in arrival.bearings_deg)


@dataclass(frozen=True, slots=True)
class Directions:
    """What the arrivals do not account for is unlocated: diffuse sound, wind, overhead, low frequencies."""

    arrivals: tuple[Arrival, ...]  # the strongest first
    overhead_share: float
    band_energies: Floats  # A-weighted mean squares of the samples, in each of THIRD_OCTAVE_BANDS
    dead: tuple[int, ...]  # microphones that were left out, counted from 0

    def share(self, sector: Sector) -> float:
        """The share of the A-weighted energy that surely came from a sector."""
        return sum(arrival.share for arrival in self.arrivals if sector.holds(arrival))
