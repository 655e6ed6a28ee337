"""Locomotives, rail cars and load cells, tested 30 m from the track (40 CFR 201.23 and 201.24)."""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import AfterValidator

from daemon.attended.base import MaximumTest
from daemon.attended.checks import Check, confirmed, in_span, quiet_enough
from daemon.attended.rail_enforcement import RailTest
from daemon.attended.recordings import Run
from daemon.compliance.cited import Cited
from daemon.compliance.finding import Finding
from daemon.compliance.rail.rolling_stock import CarOptions, DeemedOptions, LocomotiveOptions, StockOptions
from daemon.compliance.rail.siting import HEIGHT_AT_30_M, TRACK_AT_30_M
from daemon.compliance.rail.tables import rail_tables, rail_weather
from daemon.compliance.siting import Span
from daemon.yaml_files.units import Distance, Elevation, Length

_GROUND = Span("ground_elevation", "40 CFR 201.23(d)", ft=(-10, 5), m=(-3, 1.5))
_OBSERVED_S = 30  # 201.24(b)(2)


def _is_30_m(distance: Length) -> Length:
    if TRACK_AT_30_M.side(distance):
        raise ValueError(f"'{distance}' is outside {TRACK_AT_30_M.clause}; allowed: {TRACK_AT_30_M.wanted}")
    return distance


class At30M(StockOptions, MaximumTest, RailTest):
    distance: Annotated[Distance, AfterValidator(_is_30_m)] | None = None
    """From the microphone to the centre of the track. The test needs 30 m (100 ft)."""
    ground_elevation: Elevation | None = None
    """The ground at the microphone above (+) or below (-) the top of the rail."""
    open_site: bool | None = None
    """Whether the site is free of large reflectors, with the rail in sight (201.23)."""

    def conclude(self, runs: list[Run]) -> Finding:
        max_db = max(run.max_db for run in runs)
        return self.find(max_db).showing({"measured_db": max_db}, first=True)

    def checks(self, finding: Finding, runs: list[Run], start: float) -> list[Check]:
        margin = rail_tables().at_30_m.above_background
        return [
            in_span(replace(TRACK_AT_30_M, key="distance"), self.distance),
            in_span(HEIGHT_AT_30_M, self.height),
            in_span(_GROUND, self.ground_elevation, "site"),
            confirmed("open_site", self.open_site, "free of large reflectors", "40 CFR 201.23(a)"),
            quiet_enough(self.ambient, finding.working["measured_db"] - margin.db, margin.clause),
            *self.weather_checks(rail_weather(), "40 CFR 201.23(f) and (h)"),
            *self.instrument_checks(start),
        ]


class Standing(At30M):
    cooling_fans: bool | None = None
    """Whether all the cooling fans were running."""

    @property
    def metric(self) -> str:
        return "LASmax"

    def conclude(self, runs: list[Run]) -> Finding:
        cut_short = any(run.length_s is not None and run.length_s < _OBSERVED_S - 0.05 for run in runs)
        return super().conclude(runs).as_lower_bound("duration", when=cut_short)

    def checks(self, finding: Finding, runs: list[Run], start: float) -> list[Check]:
        fans = confirmed("cooling_fans", self.cooling_fans, "all running", "40 CFR 201.24(b)(3)", "procedure")
        return [*super().checks(finding, runs, start), fans]


class StationaryLocomotive(LocomotiveOptions, Standing):
    throttle: Literal["idle", "load"]
    """`load` is any setting but idle, on a load cell."""
    warm_engine: bool | None = None
    """Whether the engine was at its working temperature."""
    settled: bool | None = None
    """Whether it ran for 40 s at the throttle setting before the 30 s that were measured."""

    def checks(self, finding: Finding, runs: list[Run], start: float) -> list[Check]:
        clause = "49 CFR 210.31(a)"
        return [
            *super().checks(finding, runs, start),
            confirmed("warm_engine", self.warm_engine, "at working temperature", clause, "procedure"),
            confirmed("settled", self.settled, "40 s at the throttle setting first", clause, "procedure"),
        ]

    @property
    def operation(self) -> str:
        return self.throttle


class LoadCell(DeemedOptions, Standing):
    def possible_limits(self) -> list[Cited]:
        return [rail_tables().at_30_m.load_cell]

    def find(self, max_db: float | None) -> Finding:
        return self.deemed(super().find(max_db))


class Passing(At30M):
    plain_track: bool | None = None
    """Whether the track curves less than 2 degrees, with no special work, bridge or trestle."""

    def checks(self, finding: Finding, runs: list[Run], start: float) -> list[Check]:
        wanted = "under 2 degrees of curve; no special work or bridge"
        track = confirmed("plain_track", self.plain_track, wanted, "40 CFR 201.23(e)")
        return [*super().checks(finding, runs, start), track]


class MovingLocomotive(LocomotiveOptions, Passing):
    pass


class Cars(CarOptions, Passing):
    cars_alone: bool | None = None
    """Whether every locomotive was 152.4 m (500 ft) or ten cars away, and no brakes squealed."""

    def checks(self, finding: Finding, runs: list[Run], start: float) -> list[Check]:
        wanted = "locomotives 500 ft or ten cars away; no brake squeal"
        alone = confirmed("cars_alone", self.cars_alone, wanted, "40 CFR 201.24(c)", "procedure")
        return [*super().checks(finding, runs, start), alone]
