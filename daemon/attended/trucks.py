"""The tests of 49 CFR 325."""

from statistics import fmean
from typing import Literal

from daemon.attended.base import MaximumTest
from daemon.attended.checks import Check, confirmed, in_span, quiet_enough
from daemon.attended.choosing import first_pair, loudest_pass, resting_on, rise_and_fall_check
from daemon.attended.recordings import Run
from daemon.compliance.finding import Finding
from daemon.compliance.proof import TINY
from daemon.compliance.vehicles import trucks
from daemon.compliance.vehicles.tables import truck_tables
from daemon.compliance.vehicles.wyle import STANDARD_DISTANCE
from daemon.yaml_files.units import Length, Level, Speed


class TruckTest(MaximumTest):
    drift: Level | None = None
    """How far the calibration moved during the test, in dB."""
    over_10000_lb: bool | None = None
    """Whether the vehicle or combination is rated above 10,000 lb."""
    open_site: bool | None = None
    """Whether the site is flat, dry and free of large reflectors as far out as the microphone's distance."""

    def common_checks(self, finding: Finding, ground_elevation: Length | None) -> list[Check]:
        table = truck_tables()
        drift, moved = table.significant_drift, None if self.drift is None else f"{self.drift:g} dB"
        steady = abs(self.drift or 0) < drift.db - TINY
        return [
            confirmed("over_10000_lb", self.over_10000_lb, "yes", "49 CFR 325.1(c)", "not_applicable"),
            confirmed("open_site", self.open_site, "flat and clear, with no standing water", "49 CFR 325.77"),
            in_span(trucks.microphone_height(ground_elevation), self.height),
            quiet_enough(self.ambient, trucks.most_ambient_db(finding), table.ambient_below.clause),
            *self.weather_checks(table.weather.limits, "49 CFR 325.35 and 325.55"),
            Check("drift", f"under {drift.db:g} dB", drift.clause, moved, steady, "calibration"),
        ]


class PassingTruckTest(TruckTest):
    rise_and_fall: bool | None = None
    """Whether the level rose 6 dB before its maximum and fell 6 dB after. A recording shows this itself."""
    dry_road: bool | None = None
    """Whether the lane is dry, smooth and paved, with no tunnel or underpass within 200 ft."""

    def passing_checks(self, runs: list[Run]) -> list[Check]:
        wanted = "dry, smooth, no tunnel within 200 ft"
        return [
            confirmed("dry_road", self.dry_road, wanted, "49 CFR 325.33(e) and (f)"),
            rise_and_fall_check(runs, self.rise_and_fall, truck_tables().rise_and_fall),
        ]


class Highway(trucks.HighwayOptions, PassingTruckTest):
    def conclude(self, runs: list[Run]) -> Finding:
        return self.find(loudest_pass(runs, truck_tables().rise_and_fall).max_db)

    def checks(self, finding: Finding, runs: list[Run], start: float) -> list[Check]:
        return self.common_checks(finding, self.ground_elevation) + self.passing_checks(runs)


class Stationary(trucks.StationaryOptions, TruckTest):
    governor: bool | None = None
    """Whether the engine has a speed governor."""

    def conclude(self, runs: list[Run]) -> Finding:
        agreement = truck_tables().agreement
        pair = first_pair([run.max_db for run in runs], agreement.db)
        # A lone reading decides nothing, but its corrections are worth showing.
        shown_db = fmean(pair) if pair else runs[0].max_db if len(runs) == 1 else None
        return resting_on(self.find(shown_db), pair, len(runs), agreement)

    def checks(self, finding: Finding, runs: list[Run], start: float) -> list[Check]:
        governor = confirmed("governor", self.governor, "yes", "49 CFR 325.51(b)", "not_applicable")
        return [governor, *self.common_checks(finding, self.ground_elevation)]


class Tires(trucks.TruckProcedure, PassingTruckTest):
    """No correction applies, because 325.93 allows only a standard site."""

    distance: trucks.LaneDistance | None = None
    """From the microphone to the centre of the lane. The test needs 50 ft."""
    surface: Literal["hard", "soft"] | None = None
    """Of the ground between them. The test needs a soft site."""
    speed_limit: Speed | None = None
    """The truck runs at the posted limit, which must be above 35 mph."""

    def conclude(self, runs: list[Run]) -> Finding:
        table = truck_tables()
        max_db = loudest_pass(runs, table.rise_and_fall).max_db
        finding = self.reported(max_db, table.tires)
        return finding.showing(
            {"measured_db": max_db, "permissible_reading_db": finding.limit_db}, first=True
        )

    def checks(self, finding: Finding, runs: list[Run], start: float) -> list[Check]:
        table, posted = truck_tables(), self.speed_limit
        clause, slow = table.tires.clause, table.low_speed_up_to
        fast = posted is not None and posted.mph > slow.mph
        return [
            in_span(STANDARD_DISTANCE, self.distance, "site"),
            Check("surface", "soft", "49 CFR 325.33(d)", self.surface, self.surface == "soft", "site"),
            Check("speed_limit", f"above {slow}", clause, str(posted) if posted else None, fast, "site"),
            *self.common_checks(finding, None),
            *self.passing_checks(runs),
        ]
