"""The figures of 40 CFR 201, from config/tables/rail.yaml."""

from dataclasses import replace
from functools import cache

from daemon.compliance.cited import Cited, Wind
from daemon.compliance.conditions import WeatherLimits
from daemon.compliance.shipped import read_table
from daemon.yaml_files.section import Section
from daemon.yaml_files.units import Distance, Duration, Level, Speed


class SoundKind(Section):
    limit: Cited
    type_2_allowance: Cited
    procedure: str
    note: str | None = None


class Sounds(Section):
    min_rise: Level
    min_count: int
    shortest: Duration
    longest: Duration
    retarder: SoundKind
    coupling: SoundKind
    adjustment_clause: str
    adjustments: tuple[tuple[float, float, float], ...]


class Steady(Section):
    limit: Cited
    distant_load_cell_limit: Cited
    shortest: Duration
    min_samples: int
    longest_step: Duration
    max_spread: Cited
    both_sources: Cited
    load_cell_change: Cited
    above_background: Cited


class At30M(Section):
    above_background: Cited
    last_old_year: int
    old_locomotive: dict[str, Cited]
    new_locomotive: dict[str, Cited]
    old_switcher: dict[str, Cited]
    slow_cars_up_to: Speed
    slow_cars: Cited
    fast_cars: Cited
    load_cell: Cited
    clear_of_locomotive: Distance


class RailTables(Section):
    weather: Wind
    most_tolerance: Cited
    sounds: Sounds
    steady: Steady
    at_30_m: At30M


@cache
def rail_tables() -> RailTables:
    return read_table(RailTables, "rail")


def rail_weather(*, averaged: bool = False) -> WeatherLimits:
    """`averaged`: for a measurement period that is longer than one weather report."""
    return replace(rail_tables().weather.limits, averaged=averaged)
