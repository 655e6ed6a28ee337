"""Locomotives and rail cars at 30 m (40 CFR 201.11 to 201.13)."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

from daemon.compliance.cited import Cited, parse_year
from daemon.compliance.finding import Finding
from daemon.compliance.proof import TINY
from daemon.compliance.rail.enforcement import RailProcedure
from daemon.compliance.rail.tables import rail_tables
from daemon.yaml_files.units import Level, Speed, typed_as

_DEEMED_NOTE = (
    "it is deemed to comply all the same if such sources give {db:g} dB or less on receiving property; "
    "give that L90 as receiving_property"
)


def _built(value: Any) -> int:
    """A consist takes the limit of its oldest unit, and a unit of unknown date is old (49 CFR 210.29(a))."""
    years = value if isinstance(value, list) and value else [value]
    old = rail_tables().at_30_m.last_old_year
    return min(old if str(year).casefold() == "unknown" else parse_year(year) for year in years)


class StockOptions(RailProcedure):
    @abstractmethod
    def possible_limits(self) -> Sequence[Cited]:
        """Those that the options leave open, the lowest first."""

    def find(self, max_db: float | None) -> Finding:
        return self.reported(max_db, *self.possible_limits())


class DeemedOptions(StockOptions):
    """An old switcher or a load cell, whose limit applies only if the neighbours get more than 65 dB."""

    receiving_property: Level | None = None
    """For a switcher built before 1980, or a load cell: its L90 on receiving property, by 201.27."""

    def deemed(self, finding: Finding) -> Finding:
        trigger = rail_tables().steady.limit
        if self.receiving_property is None:
            unchecked = finding.qualified("receiving_property_unchecked", when=finding.above)
            return unchecked.noting(_DEEMED_NOTE.format(db=trigger.db), when=finding.above)
        finding = finding.showing(
            {"receiving_property_db": Cited(db=self.receiving_property, clause=trigger.clause)}
        )
        if finding.above and self.receiving_property <= trigger.db + TINY:
            return replace(finding, above=False).qualified("deemed_to_comply")
        return finding


class LocomotiveOptions(DeemedOptions):
    built: Annotated[int, *typed_as(_built, 1979, [1975, 1995])] | None = None
    """Its year, a list for a consist, or `unknown`. Without it, only a result that holds for any year."""
    switcher: bool = False
    """A switcher has the limits of a locomotive built after 1979, whatever its age."""

    @property
    def operation(self) -> str:
        return "moving"

    def possible_limits(self) -> list[Cited]:
        table = rail_tables().at_30_m
        new = table.new_locomotive[self.operation]
        old = (table.old_switcher if self.switcher else table.old_locomotive)[self.operation]
        if self.built is None:
            return [old] if self.switcher else [new, old]
        return [old if self.built <= table.last_old_year else new]

    def find(self, max_db: float | None) -> Finding:
        finding, table = super().find(max_db), rail_tables().at_30_m
        old_switcher = self.switcher and (self.built or 0) <= table.last_old_year
        return self.deemed(finding) if old_switcher else finding


class CarOptions(StockOptions):
    speed: Speed | None = None
    """The limit is higher above 45 mph. Without it, only a result that holds at any speed."""

    def possible_limits(self) -> list[Cited]:
        table = rail_tables().at_30_m
        if self.speed is None:
            return [table.slow_cars, table.fast_cars]
        return [table.slow_cars if self.speed.mph <= table.slow_cars_up_to.mph else table.fast_cars]
