"""The advice of Wyle report WCR 77-9 on the ground between a truck and the microphone."""

from typing import Literal

from daemon.compliance.proof import TINY
from daemon.compliance.siting import Span
from daemon.compliance.vehicles.tables import truck_tables
from daemon.yaml_files.units import Length

STANDARD_DISTANCE = Span("distance", "49 CFR 325.33(a)", ft=(49, 51), m=(15, 15.5))
LEVEL_GROUND = Span("ground_elevation", "Wyle WCR 77-9 section 1.3", ft=(-1, 1), m=(-0.3, 0.3))


def site_class(hard_fraction: float) -> Literal["hard", "soft", "mixed"]:
    """A site is hard or soft only if two thirds of the path is. A mixed one should not be used."""
    if hard_fraction >= 2 / 3 - TINY:
        return "hard"
    return "soft" if hard_fraction <= 1 / 3 + TINY else "mixed"


def elevation_effect_db(elevation: Length, distance: Length) -> float | None:
    """What raised or lowered ground adds to a reading. None where the report's fit does not hold."""
    fit = truck_tables().wyle.elevation
    if STANDARD_DISTANCE.side(distance) or not fit.lowest_ft <= elevation.ft <= fit.highest_ft:
        return None
    return fit.intercept_db + fit.db_per_ft * elevation.ft
