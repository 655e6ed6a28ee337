"""Locomotives and rail cars at 30 m (40 CFR 201.11 to 201.13)."""

from abc import abstractmethod
from collections.abc import Sequence

from daemon.compliance.cited import Cited, Year
from daemon.compliance.finding import Finding, Procedure
from daemon.compliance.rail.tables import rail_tables
from daemon.yaml_files.units import Speed


class StockOptions(Procedure):
    @abstractmethod
    def possible_limits(self) -> Sequence[Cited]:
        """Those that the options leave open, the lowest first."""

    def find(self, max_db: float | None) -> Finding:
        return self.against(max_db, *self.possible_limits())


class LocomotiveOptions(StockOptions):
    built: Year | None = None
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
