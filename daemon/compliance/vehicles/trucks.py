"""The corrected sound level of a truck (49 CFR 325)."""

import re
from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, model_validator

from daemon.common.decibels import round_half_up
from daemon.compliance.cited import Cited, Year, up_to
from daemon.compliance.finding import Finding, Procedure
from daemon.compliance.siting import Span
from daemon.compliance.vehicles import wyle
from daemon.compliance.vehicles.tables import truck_tables
from daemon.yaml_files.section import KeyMistake
from daemon.yaml_files.units import FOOT_M, Distance, Elevation, Length, Level, Speed, parse_share, typed_as

Surface = Literal["hard", "soft"]


def _in_table_2(distance: Length) -> Length:
    truck_tables().distances.correction(distance)
    return distance


def _fraction(value: Any) -> float:
    ratio = re.fullmatch(r"(\d{1,4})\s*/\s*([1-9]\d{0,3})", str(value))
    return parse_share(int(ratio[1]) / int(ratio[2]) if ratio else value)


LaneDistance = Annotated[Distance, AfterValidator(_in_table_2)]


def microphone_height(ground_elevation: Length | None) -> Span:
    """3.5 ft or more above its own ground, and 2 to 6 ft above the road."""
    ft = ground_elevation.ft if ground_elevation else 0
    m = ft * FOOT_M
    return Span(
        "height",
        "49 CFR 325.37(a) and 325.57(a)",
        ft=(max(3.5, round(2 - ft, 2)), round(6 - ft, 2)),
        m=(max(1.1, round(0.6 - m, 2)), round(1.8 - m, 2)),
    )


class TruckProcedure(Procedure):
    tolerance: Annotated[Level, up_to(lambda: truck_tables().most_tolerance)] = 0
    """Allowed over the limit: 0 (the default) to 2 dB (325.9)."""

    def reported(self, level_db: float | None, limit: Cited) -> Finding:
        """To the whole decibel."""
        value_db = None if level_db is None else round_half_up(level_db)
        tolerance = Cited(db=self.tolerance, clause=truck_tables().most_tolerance.clause)
        return self.against(value_db, limit, leeway_db=self.tolerance).showing({"tolerance_db": tolerance})


class TruckOptions(TruckProcedure):
    standard_surface: ClassVar[Surface]

    distance: LaneDistance
    """From the microphone to the centre of the lane: from 31 ft, and under 83 ft."""
    surface: Surface | None = None
    """Hard if more than half of the path to the lane is. This or hard_fraction is required."""
    hard_fraction: Annotated[float, *typed_as(_fraction, 0.7, "70 %", "2/3")] | None = None
    """The share of the path that is hard."""
    model_year: Year | None = None
    """A truck from before 1986 has higher limits."""
    ground_elevation: Elevation | None = None
    """The ground at the microphone above (+) or below (-) the road."""
    surface_method: Literal["legal", "wyle"] = "legal"
    """`wyle` makes the Wyle report's advice the result, in place of the regulation's."""

    @model_validator(mode="after")
    def _surface_is_known(self) -> Self:
        if self.surface is None and self.hard_fraction is None:
            raise KeyMistake("surface", "is required; allowed: hard, soft (or give hard_fraction)")
        if self.surface not in (None, self.legal_surface):
            raise KeyMistake("surface", f"is {self.legal_surface} by hard_fraction (49 CFR 325.5(c))")
        return self

    @property
    def legal_surface(self) -> str:
        if self.hard_fraction is None:
            return str(self.surface)
        return "hard" if self.hard_fraction > 0.5 else "soft"

    @property
    @abstractmethod
    def limit_name(self) -> str: ...

    @property
    @abstractmethod
    def wyle_operation(self) -> str: ...

    def find(self, reading_db: float | None) -> Finding:
        """The result by the chosen method, with the other beside it."""
        legal, advised = self._legal(reading_db), self._advised(reading_db)
        if self.surface_method == "wyle":
            beside = {"surface": self.legal_surface, **_outline(legal)}
            return advised.qualified("wyle_method").showing({"legal": beside})
        steps = {key: step for key, step in advised.working.items() if key not in legal.working}
        return legal.showing({"wyle": steps | _outline(advised)})

    def _legal(self, reading_db: float | None) -> Finding:
        table = truck_tables()
        other = table.hard_highway if self.standard_surface == "soft" else table.soft_stationary
        standard = self.legal_surface == self.standard_surface
        finding = self._corrected(reading_db, Cited(db=0, clause=other.clause) if standard else other)
        return finding.showing({"surface": self.legal_surface}, first=True)

    def _advised(self, reading_db: float | None) -> Finding:
        site = self.legal_surface if self.hard_fraction is None else wyle.site_class(self.hard_fraction)
        difference = truck_tables().wyle.hard_soft_difference[self.wyle_operation]
        sign = 0 if site in (self.standard_surface, "mixed") else -1 if site == "hard" else 1
        finding = self._corrected(reading_db, Cited(db=sign * difference.db, clause=difference.clause))
        steps: dict[str, Any] = {
            "site_class": site,
            "operation": self.wyle_operation,
            "hard_soft_difference_db": difference,
            "difference_verified": not difference.unconfirmed,
        }
        uneven = False
        if elevation := self.ground_elevation:
            uneven = bool(wyle.LEVEL_GROUND.side(elevation))
            # Shown and never applied: the report advises against stacking it on the surface correction.
            effect_db = wyle.elevation_effect_db(elevation, self.distance)
            steps |= {"ground_elevation_ft": elevation.ft, "level_enough": not uneven}
            steps |= {"elevation_effect_db": effect_db}
            if effect_db is not None and reading_db is not None:
                steps["reading_on_level_ground_db"] = reading_db - effect_db
        return (
            finding.doubted("site", when=site == "mixed" or uneven)
            .qualified("unverified_correction", when=bool(sign) and difference.unconfirmed)
            .showing(steps, first=True)
        )

    def _corrected(self, reading_db: float | None, surface: Cited) -> Finding:
        table = truck_tables()
        distance, old_limit = table.distances.correction(self.distance), table.old_limits[self.limit_name]
        old = self.model_year is not None and self.model_year < table.first_new_year
        corrected_db = None if reading_db is None else reading_db + distance.db + surface.db
        finding = self.reported(corrected_db, old_limit if old else table.limits[self.limit_name])
        assert finding.limit_db is not None
        steps = {
            "measured_db": reading_db,
            "distance_ft": self.distance.ft,
            "distance_correction_db": distance,
            "surface_correction_db": surface,
            "corrected_db": corrected_db,
            "permissible_reading_db": finding.limit_db - distance.db - surface.db,
        }
        if self.limit_name == "stationary" and not old and self.limit is None:
            finding = finding.showing({"note": table.stationary_note})
        age_matters = finding.above and not self.reported(corrected_db, old_limit).above
        return finding.showing(steps, first=True).qualified(
            "model_year_not_stated", when=age_matters and self.model_year is None
        )


def most_ambient_db(finding: Finding) -> float:
    """Counted from the cell of Table 1, not from the reading."""
    return float(finding.working["permissible_reading_db"] - truck_tables().ambient_below.db)


def _outline(finding: Finding) -> dict[str, Any]:
    return {
        "surface_correction_db": finding.working["surface_correction_db"],
        "value_db": finding.value_db,
        "status": "inconclusive" if finding.value_db is None else finding.status,
        "reasons": finding.reasons,
    }


class HighwayOptions(TruckOptions):
    standard_surface = "soft"

    speed_limit: Speed
    """Of the road: the limit is higher above 35 mph."""
    operation: Literal["acceleration", "coast-by", "power"] | None = None
    """For the Wyle report's advice. The default is acceleration up to 35 mph, and power above."""

    @property
    def limit_name(self) -> str:
        return "low_speed" if self.speed_limit.mph <= truck_tables().low_speed_up_to.mph else "high_speed"

    @property
    def wyle_operation(self) -> str:
        return self.operation or ("acceleration" if self.limit_name == "low_speed" else "power")


class StationaryOptions(TruckOptions):
    standard_surface = "hard"

    @property
    def limit_name(self) -> str:
        return "stationary"

    @property
    def wyle_operation(self) -> str:
        return "run-up"
