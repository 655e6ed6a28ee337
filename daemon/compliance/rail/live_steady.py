"""The steady-source procedure at a station, over a sliding window."""

import math
from typing import Annotated

from pydantic import AfterValidator

from daemon.compliance.conditions import MISSING
from daemon.compliance.finding import TINY, Finding
from daemon.compliance.ordinance.sliding import coverage_reasons
from daemon.compliance.rail.siting import from_railroad_land, receiving_property_warnings
from daemon.compliance.rail.steady import Statistics, SteadyOptions
from daemon.compliance.rail.tables import rail_tables, rail_weather
from daemon.compliance.rule import Context, Rule
from daemon.compliance.siting import Position
from daemon.compliance.standard import LiveUse
from daemon.compliance.verdict import Status, Verdict
from daemon.compliance.window import Window
from daemon.measuring.record import OVERLOAD, Record
from daemon.yaml_files.units import Duration, Share

_SORT_EVERY_S = 10  # percentiles move slowly and cost a sort
_OFF_SCALE_DB = 200.0


def _window(seconds: float) -> float:
    if not 900 <= seconds <= 3600 or seconds % 1:
        raise ValueError("must be whole seconds, from 15 min to 1 h")
    return seconds


class LiveSteady(SteadyOptions, LiveUse):
    window: Annotated[Duration, AfterValidator(_window)] = 900
    """The sliding measurement period, from 15 min (the default) to 1 h."""
    min_coverage: Share = 0.9
    """The share of the window that must be measured (0.9)."""

    def rules(self, context: Context) -> list[Rule]:
        return [SteadyRule(self, context)]

    def position_warnings(self, position: Position) -> list[tuple[str, str]]:
        return receiving_property_warnings(position)


class SteadyRule(Rule):
    def __init__(self, use: LiveSteady, context: Context) -> None:
        self._table = table = rail_tables().steady
        self._sampled = context.origin.step_s <= table.longest_step
        # A log with a longer step serves only if each row is a whole period, with its own L10, L90 and L99.
        window_s = max(use.window, context.origin.step_s * (table.min_samples if self._sampled else 1))
        super().__init__(use.label, "L90", context.conditions(rail_weather()), window_s)
        self._use = use
        self._context = context
        self._window = Window(window_s)
        self._at_most = Window(window_s)  # the same, with clipped samples off the scale
        self._unmeasured = False
        self._status: Status = "inconclusive"
        self._sorted_in = math.nan

    def add(self, record: Record) -> None:
        if not self.conditions.usable:
            return
        samples = record.laf_db if self._sampled else self._own_statistics(record)
        self._unmeasured = not samples
        if samples:
            clipped = OVERLOAD in record.flags
            self._window.add(record.start, record.duration_s, clipped, samples)
            highest = [_OFF_SCALE_DB] * len(samples) if clipped else samples
            self._at_most.add(record.start, record.duration_s, samples=highest)

    def _own_statistics(self, record: Record) -> tuple[float, ...]:
        levels_db = tuple(
            record.levels_db[name] for name in ("L10", "L90", "L99") if name in record.levels_db
        )
        return levels_db if len(levels_db) == 3 and record.duration_s >= self.lookback_s else ()

    def retract(self, since: float) -> None:
        self._window.retract(since)
        self._at_most.retract(since)
        self._sorted_in = math.nan

    def glance(self, now: float) -> tuple[Status, float]:
        if now // _SORT_EVERY_S != self._sorted_in:
            self._find(now)
        return self._status, -math.inf

    def verdict(self, now: float) -> Verdict:
        start, finding = now - self.lookback_s, self._find(now)
        steps = {"window_s": self.lookback_s, "coverage": min(1.0, self._window.valid_s / self.lookback_s)}
        if left_out := self.conditions.left_out(start, now):
            finding = finding.showing({"seconds_left_out": left_out})
        finding = finding.showing(steps, first=True).qualified("source_unattributed")
        return finding.verdict(self.standard, self.metric, start, now)

    def _find(self, now: float) -> Finding:
        self._window.slide(now)
        self._at_most.slide(now)
        finding = self._work_out(now)
        self._status, self._sorted_in = finding.status, now // _SORT_EVERY_S
        return finding

    def _work_out(self, now: float) -> Finding:
        use, start, samples = self._use, now - self.lookback_s, self._window.samples()
        unjudged = use.against(None, use.cited_limit)
        if self._unmeasured and not samples.size:
            return unjudged.doubted("not_measured")
        # The period must run its full length, though some of it may be missing.
        not_begun = (start - 60, start + 1) in self.conditions.spans(MISSING, start - 60, start + 1)
        too_few = samples.size < (self._table.min_samples if self._sampled else 1)
        if not_begun or too_few or self._window.valid_s < use.min_coverage * self.lookback_s - TINY:
            return unjudged.doubted(*coverage_reasons(self.conditions, start, now))
        if not self._sampled:
            finding = use.find(Statistics(*samples.tolist())).as_lower_bound(
                OVERLOAD, when=self._window.total > 0.5
            )
        else:
            levels = Statistics.of(samples)
            finding = use.find(levels).showing({"samples": samples.size}, first=True)
            if self._window.total > 0.5:
                highest = Statistics.of(self._at_most.samples())
                changes = use.find(highest).status != finding.status or highest.l90_db == _OFF_SCALE_DB
                finding = finding.as_lower_bound(OVERLOAD, when=changes)
        return from_railroad_land(finding, self._context.position.on_railroad_land)
