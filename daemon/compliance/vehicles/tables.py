"""The figures for road vehicles, from config/tables/."""

from functools import cache
from typing import Annotated

from daemon.compliance.cited import Cited, Distances, Wind
from daemon.compliance.shipped import read_table
from daemon.yaml_files.section import OneOrMore, Section
from daemon.yaml_files.units import Level, Speed


class ElevationFit(Section):
    intercept_db: float
    db_per_ft: float
    lowest_ft: float
    highest_ft: float


class Wyle(Section):
    clause: str
    hard_soft_difference: dict[str, Cited]
    elevation: ElevationFit


class TruckTables(Section):
    weather: Wind
    low_speed_up_to: Speed
    limits: dict[str, Cited]
    stationary_note: str
    first_new_year: int
    old_limits: dict[str, Cited]
    tires: Cited
    rise_and_fall: Cited
    agreement: Cited
    ambient_below: Cited
    most_tolerance: Cited
    significant_drift: Cited
    hard_highway: Cited
    soft_stationary: Cited
    distances: Distances
    wyle: Wyle


class OregonRow(Section):
    db: Level
    vehicles: Annotated[tuple[str, ...], OneOrMore] = ()
    operation: str | None = None
    first: int = 0
    last: int = 9999
    unconfirmed: bool = False


class OregonLimits(Section):
    clause: str
    rows: tuple[OregonRow, ...]

    def possible(self, vehicle: str | None, model_year: int | None, *operations: str) -> list[Cited]:
        """The rows that hold. What is not stated rules out none."""
        return [
            Cited(db=row.db, clause=self.clause, unconfirmed=row.unconfirmed)
            for row in self.rows
            if (vehicle is None or vehicle in row.vehicles)
            and (model_year is None or row.first <= model_year <= row.last)
            and (not operations or row.operation in operations)
        ]


class OregonTables(Section):
    weather: Wind
    near_field_weather: Wind
    allowance: Cited
    near_field_type_1_allowance: Cited
    rise_and_fall: Cited
    ambient_below: Cited
    patrol_car: Cited
    stationary_agreement: Cited
    new_vehicle_agreement: Cited
    runs_a_side: int
    distances: Distances
    low_speed_up_to: Speed
    limits: dict[str, OregonLimits]


@cache
def truck_tables() -> TruckTables:
    return read_table(TruckTables, "trucks")


@cache
def oregon_tables() -> OregonTables:
    return read_table(OregonTables, "oregon-vehicles")
