"""Oregon's six vehicle procedures (NPCS-21)."""

from abc import abstractmethod
from dataclasses import replace
from statistics import fmean
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from daemon.attended.base import MaximumTest
from daemon.attended.checks import Check, confirmed, in_span, quiet_enough
from daemon.attended.choosing import highest_pair, loudest_pass, resting_on, rise_and_fall_check
from daemon.attended.readings import Readings, check_levels
from daemon.attended.recordings import Run
from daemon.compliance.cited import Cited, Year
from daemon.compliance.finding import Finding
from daemon.compliance.siting import Span
from daemon.compliance.vehicles import oregon
from daemon.compliance.vehicles.tables import oregon_tables
from daemon.yaml_files.schedule import Day
from daemon.yaml_files.section import KeyMistake
from daemon.yaml_files.units import Distance, Length, Level

# Where the manual gives no tolerance, these take the one of its other chapters, or an inch at the exhaust.
_STANDING_HEIGHT = Span("height", "NPCS-21 2.4.4 and 5.4.1", ft=(4, 5), m=(1.2, 1.5))
_AT_25_FT = Span("distance", "NPCS-21 2.2.1", ft=(24.5, 25.5), m=(7.45, 7.8))
_AT_50_FT = Span("distance", "NPCS-21 5.2.1", ft=(49.5, 50.5), m=(15.05, 15.4))
_AT_THE_LANE = Span("distance", "NPCS-21 4.3.4", ft=(49, 51), m=(14.9, 15.55))
_AT_20_IN = Span("distance", "NPCS-21 6.5.4", ft=(1.58, 1.75), m=(0.48, 0.54))


def _require(span: Span, distance: Length | None, allowed: str) -> None:
    if distance and span.side(distance):
        raise KeyMistake("distance", f"'{distance}' is outside {span.clause}; allowed: {allowed}")


class OregonTest(oregon.OregonProcedure, MaximumTest):
    open_site: bool | None = None
    """Whether the site is as the manual's chapter asks: clear of reflectors, and dry for a moving test."""
    laboratory_calibration: Day | None = None
    """The date of the meter's last one."""

    @abstractmethod
    def siting(self, runs: list[Run]) -> list[Check]: ...

    @property
    def near_field(self) -> bool:
        return False

    @property
    def metric(self) -> str:
        return "LASmax" if self.near_field else "LAFmax"

    def checks(self, finding: Finding, runs: list[Run], start: float) -> list[Check]:
        table = oregon_tables()
        measured_db = finding.working.get("measured_db") or max(run.max_db for run in runs)
        weather = table.near_field_weather if self.near_field else table.weather
        return [
            *self.siting(runs),
            confirmed("open_site", self.open_site, "clear of reflectors, or corrected", "NPCS-21"),
            quiet_enough(self.ambient, oregon.most_ambient_db(measured_db), table.ambient_below.clause),
            *self.weather_checks(weather.limits, "NPCS-21 6.3" if self.near_field else "NPCS-21"),
            self.calibrated_within_a_year(self.laboratory_calibration, start, "NPCS-21"),
        ]

    def at_the_exhaust(self, runs: list[Run]) -> Finding:
        """6.5.6 and 6.5.7: the highest reading, and a smaller allowance for a Type 1 meter."""
        max_db = max(run.max_db for run in runs)
        strict = self.reported(max_db, oregon_tables().near_field_type_1_allowance)
        finding = strict if self.meter_type == 1 else self.reported(max_db)
        in_doubt = self.meter_type == "unrated" and strict.status != finding.status
        return finding.doubted("meter_type", when=in_doubt).showing({"measured_db": max_db}, first=True)


class PassTest(oregon.PassOptions, OregonTest):
    rise_and_fall: bool | None = None
    """Whether the level rose 6 dB before its maximum and fell 6 dB after. A recording shows this itself."""

    def siting(self, runs: list[Run]) -> list[Check]:
        height = [] if self.patrol_car else [in_span(oregon.TRIPOD_HEIGHT, self.height)]
        return [*height, rise_and_fall_check(runs, self.rise_and_fall, oregon_tables().rise_and_fall)]


class Moving(oregon.MovingOptions, PassTest):
    def conclude(self, runs: list[Run]) -> Finding:
        return self.find(loudest_pass(runs, oregon_tables().rise_and_fall).max_db)


class FixedTest(OregonTest):
    """At one set distance, with no correction for another."""

    position: ClassVar[Span]
    allowed_distance: ClassVar[str]

    distance: Distance | None = None
    """From the microphone to the vehicle, its lane or its exhaust. The procedure sets it."""

    @model_validator(mode="after")
    def _is_at_the_set_distance(self) -> Self:
        _require(self.position, self.distance, self.allowed_distance)
        return self

    def at_distance(self) -> Check:
        stated = str(self.distance) if self.distance else None
        return Check("distance", self.allowed_distance, self.position.clause, stated, True, "position")


class StandingTest(FixedTest):
    model_year: Year | None = None
    """Without it, only a result that holds for any year."""

    def conclude(self, runs: list[Run]) -> Finding:
        agreement = oregon_tables().stationary_agreement
        pair = highest_pair([run.max_db for run in runs], agreement.db)
        max_db = pair[0] if pair else None
        finding = self.reported(max_db).showing({"measured_db": max_db}, first=True)
        return resting_on(finding, pair, len(runs), agreement)

    def siting(self, runs: list[Run]) -> list[Check]:
        return [self.at_distance(), in_span(_STANDING_HEIGHT, self.height)]


class Stationary(StandingTest):
    position = _AT_25_FT
    allowed_distance = "25 ft (7.6 m), give or take 6 in"

    vehicle: Literal["truck", "bus", "ors-481-205"] | None = None
    """A truck is over 8,000 lb, and not one of those in ORS 481.205(2)."""

    def possible_limits(self) -> list[Cited]:
        return oregon_tables().limits["stationary"].possible(self.vehicle, self.model_year)


class AuxiliaryEquipment(StandingTest):
    position = _AT_50_FT
    allowed_distance = "50 ft (15.2 m), give or take 6 in"

    def possible_limits(self) -> list[Cited]:
        return oregon_tables().limits["auxiliary"].possible(None, self.model_year)


class NearField(FixedTest):
    position = _AT_20_IN
    allowed_distance = "20 in (0.5 m)"

    vehicle: Literal["car", "light-truck", "motorcycle"] | None = None
    """Without it, only a result that holds for any vehicle."""
    model_year: Year | None = None
    """Of a motorcycle. Without it, only a result that holds for any year."""

    @property
    def near_field(self) -> bool:
        return True

    def possible_limits(self) -> list[Cited]:
        return oregon_tables().limits["near_field"].possible(self.vehicle, self.model_year)

    def conclude(self, runs: list[Run]) -> Finding:
        return self.at_the_exhaust(runs)

    def siting(self, runs: list[Run]) -> list[Check]:
        return [self.at_distance()]


class OffRoad(PassTest):
    test: Literal["stationary", "moving"] | None = None
    """At 20 in from the exhaust, or passing by. The default follows from `distance`."""
    distance: Distance | None = None
    """20 in for the stationary test; 35 to 118 ft for the moving one."""
    vehicle: (
        Literal["motorcycle", "snowmobile", "boat", "front-engine", "mid-engine", "rear-engine"] | None
    ) = None
    """Any other vehicle goes by where its engine is. Without it, only a result that holds for all."""
    model_year: Year | None = None
    """Of a motorcycle or snowmobile. Without it, only a result that holds for any year."""

    @property
    def kind(self) -> str | None:
        if self.test or self.distance is None:
            return self.test
        return "stationary" if self.distance.m < 3 else "moving"

    @property
    def near_field(self) -> bool:
        return self.kind == "stationary"

    @model_validator(mode="after")
    def _is_in_table_4(self) -> Self:
        if self.kind is None and self.recordings:
            raise KeyMistake("test", "is required with recordings; allowed: stationary, moving")
        if not self.possible_limits():
            raise KeyMistake("test", f"Table 4 has no {self.kind} test for a {self.vehicle}; allowed: moving")
        if self.near_field:
            _require(_AT_20_IN, self.distance, NearField.allowed_distance)
            if self.patrol_car or self.reflection_correction:
                raise KeyMistake("test", "patrol_car and reflection_correction are for the moving test")
        elif self.distance:
            try:
                oregon_tables().distances.correction(self.distance)
            except ValueError as error:
                raise KeyMistake("distance", str(error)) from None
        return self

    def possible_limits(self) -> list[Cited]:
        kinds = [self.kind] if self.kind else []
        return oregon_tables().limits["off_road"].possible(self.vehicle, self.model_year, *kinds)

    def conclude(self, runs: list[Run]) -> Finding:
        if self.near_field:
            return self.at_the_exhaust(runs)
        return self.passing(loudest_pass(runs, oregon_tables().rise_and_fall).max_db, self.distance)

    def siting(self, runs: list[Run]) -> list[Check]:
        return [in_span(_AT_20_IN, self.distance)] if self.near_field else super().siting(runs)


class NewVehicle(FixedTest):
    position = _AT_THE_LANE
    allowed_distance = "50 ft (15.2 m), give or take 1 ft"

    limit: Level
    """From OAR 340-035-0025 Table 1."""

    def check_readings(self, readings: Readings) -> None:
        if len(readings.groups) > 2:
            raise ValueError("takes a list for each side, as in {left: [80, 81, 80, 79], right: [...]}")
        check_levels(readings)

    def possible_limits(self) -> list[Cited]:
        return [Cited(db=self.limit, clause="OAR 340-035-0025 Table 1")]

    def _sides(self, runs: list[Run]) -> dict[str, list[float]]:
        """Recordings, or a plain list, are the runs of one side."""
        return self.readings.groups if self.readings else {"1": [run.max_db for run in runs]}

    def conclude(self, runs: list[Run]) -> Finding:
        table, sides = oregon_tables(), self._sides(runs)
        agreement = table.new_vehicle_agreement
        pairs = {side: highest_pair(levels_db, agreement.db) for side, levels_db in sides.items()}
        means_db = {side: fmean(pair) for side, pair in pairs.items() if pair}
        loudest_db = max(means_db.values(), default=None)
        steps = {"agreement_needed_db": agreement, "mean_of_side_db": means_db, "measured_db": loudest_db}
        finding = self.reported(loudest_db)
        return (
            replace(finding, caveats=finding.caveats - {"limit_overridden"})  # it has none to override
            .doubted("too_few_readings", when=min(map(len, sides.values())) < table.runs_a_side)
            .as_lower_bound("too_few_readings", when=len(sides) < 2)  # the other side may be the louder
            .doubted("no_agreement", when=len(means_db) < len(sides))
            .showing(steps, first=True)
        )

    def siting(self, runs: list[Run]) -> list[Check]:
        both = True if len(self._sides(runs)) == 2 else None
        sides = confirmed("readings", both, "from both sides of the vehicle", "NPCS-21 4.5.3(b)")
        return [sides, self.at_distance(), in_span(oregon.TRIPOD_HEIGHT, self.height)]
