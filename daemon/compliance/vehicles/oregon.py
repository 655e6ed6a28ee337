"""Oregon's vehicle limits (OAR 340-035-0030), and its moving test (NPCS-21 chapter 3)."""

from abc import abstractmethod
from typing import Annotated, Literal

from pydantic import AfterValidator

from daemon.compliance.cited import Cited
from daemon.compliance.finding import Finding, Procedure
from daemon.compliance.siting import Span
from daemon.compliance.vehicles.tables import oregon_tables
from daemon.yaml_files.units import Distance, Length, Level, Speed

TRIPOD_HEIGHT = Span("height", "NPCS-21 3.4.4 and 4.3.4", ft=(3.5, 4.5), m=(1.05, 1.4))
_REACHED_DB = 1e-6  # an allowance is used up when it is reached, and not only when it is passed


def _in_figure_3_3(distance: Length) -> Length:
    oregon_tables().distances.correction(distance)
    return distance


def _reflection(level_db: float) -> float:
    if not -10 <= level_db <= 0:
        raise ValueError("is added to the reading, so it must be from -10 to 0 dB")
    return level_db


class OregonProcedure(Procedure):
    @abstractmethod
    def possible_limits(self) -> list[Cited]:
        """Those that the options leave open."""

    def reported(self, level_db: float | None, allowance: Cited | None = None) -> Finding:
        allowance = allowance or oregon_tables().allowance
        finding = self.against(level_db, *self.possible_limits(), leeway_db=allowance.db - _REACHED_DB)
        return finding.showing({"violation_from_db_over_limit": allowance})


def most_ambient_db(reading_db: float) -> float:
    return reading_db - oregon_tables().ambient_below.db


class PassOptions(OregonProcedure):
    reflection_correction: Annotated[Level, AfterValidator(_reflection)] = 0
    """For reflecting surfaces within 100 ft, from the nomogram of NPCS-21 Figure 3-6: 0 or less."""
    patrol_car: bool = False
    """The microphone is above a patrol car's roof, which takes off 2 dB."""

    def passing(self, reading_db: float | None, distance: Length | None) -> Finding:
        table = oregon_tables()
        corrections = {}
        if distance:
            corrections["distance_correction_db"] = table.distances.correction(distance)
        if self.reflection_correction:
            reflection = Cited(db=self.reflection_correction, clause="NPCS-21 3.2.7")
            corrections["reflection_correction_db"] = reflection
        if self.patrol_car:
            corrections["patrol_car_correction_db"] = table.patrol_car
        total_db = sum(correction.db for correction in corrections.values())
        steps = {"measured_db": reading_db, "distance_ft": distance and distance.ft}
        return (
            self.reported(None if reading_db is None else reading_db + total_db)
            .showing({**steps, **corrections}, first=True)
            .qualified("distance_not_stated", when=distance is None)
        )


class MovingOptions(PassOptions):
    distance: Annotated[Distance, AfterValidator(_in_figure_3_3)] | None = None
    """From the microphone to the centre of the lane: 35 to 118 ft. Without it, 50 ft is taken."""
    vehicle: Literal["car", "light-truck", "motorcycle", "truck", "bus"] | None = None
    """A truck or bus is over 10,000 lb. Without it, only a result that holds for any vehicle."""
    speed_limit: Speed | None = None
    """Of the road: the limit is higher above 45 mph. Without it, only a result that holds for both."""
    cruising: bool = False
    """At a constant 35 mph or less, on a level road, more than 200 ft from a stop."""

    def possible_limits(self) -> list[Cited]:
        table = oregon_tables()
        operations = ["cruising"] if self.cruising else ["low_speed", "high_speed"]
        if self.speed_limit and not self.cruising:
            operations = [operations[self.speed_limit.mph > table.low_speed_up_to.mph]]
        return table.limits["moving"].possible(self.vehicle, None, *operations)

    def find(self, reading_db: float | None) -> Finding:
        return self.passing(reading_db, self.distance)
