"""Locomotives and rail cars at 30 m (40 CFR 201.11 to 201.13)."""

import re
from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any

from daemon.compliance.rail.tables import rail_tables
from daemon.compliance.vehicles.cited import Cited
from daemon.compliance.vehicles.finding import Finding, Procedure
from daemon.site.units import Speed, typed_as


def _year_built(value: Any) -> int:
    years = re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", str(value))
    if len(years) != 1 or re.search(r"(?i)before|after|pre|post|since|[<>]", str(value)):
        raise ValueError(f"'{value}' is not a year such as 1979, or a date with one")
    return int(years[0])


class StockOptions(Procedure):
    @abstractmethod
    def possible_limits(self) -> Sequence[Cited]:
        """Those that the options leave open, the lowest first."""

    def find(self, max_db: float | None, rival_db: float | None = None) -> Finding:
        """`rival_db` is the highest limit of anything else that may have made the sound."""
        limits = self.possible_limits()
        lowest = self.against(max_db, limits[0])
        if not lowest.above or self.limit is not None:
            return lowest
        highest = self.against(max_db, limits[-1])
        proof_db = max(limits[-1].db, rival_db or 0)
        if proof_db == limits[0].db:
            return highest
        assert max_db is not None
        steps = {"within_up_to_db": limits[0], "exceeded_above_db": proof_db}
        return highest.doubted("unidentified", when=max_db <= proof_db).showing(steps)


class LocomotiveOptions(StockOptions):
    built: Annotated[int, *typed_as(_year_built, 1979)] | None = None
    """The year in which its manufacture was completed. Without it, only a result that holds for any year."""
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


class CarOptions(StockOptions):
    speed: Speed | None = None
    """The limit is higher above 45 mph. Without it, only a result that holds at any speed."""

    def possible_limits(self) -> list[Cited]:
        table = rail_tables().at_30_m
        if self.speed is None:
            return [table.slow_cars, table.fast_cars]
        return [table.slow_cars if self.speed.mph <= table.slow_cars_up_to.mph else table.fast_cars]
