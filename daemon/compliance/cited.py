"""Figures that carry their clause, and the shipped tables that hold them."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator

from daemon.compliance.conditions import WeatherLimits
from daemon.yaml_files.section import Section
from daemon.yaml_files.units import Length, Level, Speed, typed_as


def parse_year(value: Any) -> int:
    years = re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", str(value))
    if len(years) != 1 or re.search(r"(?i)before|after|pre|post|since|[<>]", str(value)):
        raise ValueError(f"'{value}' is not a year such as 1979, or a date with one")
    return int(years[0])


Year = Annotated[int, *typed_as(parse_year, 1979)]


@dataclass(frozen=True, slots=True)
class Cited:
    db: float
    clause: str
    unconfirmed: bool = False


class Wind(Section):
    wind: Speed
    gust: Speed | None = None

    @property
    def limits(self) -> WeatherLimits:
        """No procedure measures in rain."""
        return WeatherLimits(self.wind.mph, self.gust.mph if self.gust else None)


class _Edge(Section):
    ft: float
    m: float

    def passed_by(self, length: Length) -> float:
        """The printed metres are rounded, so a length is held against the edge in its own unit."""
        return length.m - self.m if length.metric else length.ft - self.ft


class _Row(_Edge):
    db: Level


class _End(_Edge):
    included: bool


class Distances(Section):
    """Corrections that bring a reading to what it would be at 50 ft."""

    clause: str
    rows: tuple[_Row, ...]
    end: _End

    def correction(self, distance: Length) -> Cited:
        reached = [row for row in self.rows if row.passed_by(distance) >= 0]
        beyond, first, end = self.end.passed_by(distance), self.rows[0], self.end
        if not reached or beyond > 0 or (beyond == 0 and not end.included):
            up_to = "up to" if end.included else "up to but not including"
            raise ValueError(
                f"'{distance}' is outside {self.clause}; allowed: from {first.ft:g} ft ({first.m:g} m) "
                f"{up_to} {end.ft:g} ft ({end.m:g} m)"
            )
        return Cited(db=reached[-1].db, clause=self.clause)


def up_to(cited: Callable[[], Cited]) -> AfterValidator:
    """Checks an allowance against a table, which is loaded only then."""

    def check(level_db: float) -> float:
        most = cited()
        if not 0 <= level_db <= most.db:
            raise ValueError(f"must be from 0 to {most.db:g} dB ({most.clause})")
        return level_db

    return AfterValidator(check)
