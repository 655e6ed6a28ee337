"""Limits over a sliding window. Each sample is held against the limit in force at its own time."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from daemon.common.decibels import energy, exceeded_rank, level
from daemon.compliance.conditions import MISSING, Conditions
from daemon.compliance.ordinance.limit import Limit
from daemon.compliance.rule import Context, Rule
from daemon.compliance.verdict import Status, Verdict
from daemon.compliance.window import Window
from daemon.measuring.record import NEAR_NOISE_FLOOR, NOISE_FLOOR_MARGIN_DB, OVERLOAD, Record

# A maximum without a window stays on its verdict this long, so that the verdict does not flicker.
MAXIMUM_HELD_S = 10
TINY = 1e-9  # below any real difference, above the error of a running sum

Finding = tuple[Status, str]  # with the reason, if it is inconclusive


def coverage_reasons(conditions: Conditions, start: float, end: float) -> tuple[str, ...]:
    return ("coverage", *(cause for cause in conditions.left_out(start, end) if cause != MISSING))


class SlidingRule(Rule):
    def __init__(self, limit: Limit, context: Context, window_s: float) -> None:
        super().__init__(limit.standard, limit.metric.name, context.conditions(limit.weather), window_s)
        self._limit = limit
        self._context = context
        self._needed_s = max(limit.min_coverage * window_s - TINY, TINY)
        self._is_band = limit.metric.kind == "band"
        self._minute = -1
        self._limit_db = math.inf  # as of the latest record
        self._clipped_until = -math.inf
        self._unmeasured = False
        self._obstacle = ""  # why this data can never settle this rule
        if not context.origin.time_known and (limit.depends_on_time or limit.metric.kind == "day"):
            self._obstacle = "unknown_time"
        elif context.origin.step_s > window_s:
            self._obstacle = "not_measured"

    def add(self, record: Record) -> None:
        self._follow_limit(record.start)
        if not self.conditions.usable or self._limit_db == math.inf:
            return
        if record.duration_s > 60 and self._limit.at(record.end - 1, self._context.zone) != self._limit_db:
            return  # a log's row across a change of limit cannot be held against either
        clipped = OVERLOAD in record.flags
        if clipped:
            self._clipped_until = record.end
        if not (clipped and self._is_band):
            self._unmeasured = not self._take(record, self._limit_db - self._limit.correction_db, clipped)

    def glance(self, now: float) -> tuple[Status, float]:
        return self._finding(now)[0], self._score()

    def verdict(self, now: float) -> Verdict:
        status, reason = self._finding(now)
        start, limit_db = now - self.lookback_s, self._limit_db
        if self._obstacle == "unknown_time" or limit_db == math.inf:
            return self._unjudged(start, now, reason)
        covered = self._valid_s() >= self._needed_s
        measured_db, proven_db = (limit_db + excess_db for excess_db in self._excess_db())
        value_db = proven_db if status == "exceeded" and not covered else measured_db
        working = self._working(now, measured_db) | ({} if covered else {"lower_bound_db": proven_db})
        caveats = set(self._limit.caveats)
        if status == "exceeded" and (not covered or self._clipped_until > start):
            caveats.add("lower_bound")
        if self._near_noise_floor(value_db):
            caveats.add(NEAR_NOISE_FLOOR)
            if status == "exceeded" and self._noise_floor_explains(value_db):
                status, reason = "inconclusive", "noise_floor"
        return Verdict(
            self.standard, self.metric, status, value_db if math.isfinite(value_db) else None, limit_db,
            self._limit.citation, start, now, self._reasons(reason, start, now), tuple(sorted(caveats)),
            working,
        )  # fmt: skip

    def _follow_limit(self, instant: float) -> None:
        if instant // 60 != self._minute:
            self._minute = int(instant // 60)
            self._limit_db = self._limit.at(instant, self._context.zone)

    def _finding(self, now: float) -> Finding:
        self._slide(now)
        if self._obstacle:
            return "inconclusive", self._obstacle
        self._follow_limit(now - 0.001)
        if self._limit_db == math.inf:
            return "inconclusive", "outside_hours"
        valid_s = self._valid_s()
        covered = valid_s >= self._needed_s
        if self._is_exceeded(covered):
            return "exceeded", ""
        if self._clipped_until > now - self.lookback_s and self._clipping_matters(covered):
            return "inconclusive", "overload"
        if not covered:
            return "inconclusive", "not_measured" if self._unmeasured and not valid_s else "coverage"
        return "within", ""

    def _unjudged(self, start: float, end: float, reason: str) -> Verdict:
        limit = self._limit
        return Verdict(
            self.standard, self.metric, "inconclusive", None, None, limit.citation, start, end, (reason,),
            tuple(sorted(limit.caveats)), dict(limit.working),
        )  # fmt: skip

    def _reasons(self, reason: str, start: float, end: float) -> tuple[str, ...]:
        if reason == "coverage":
            return coverage_reasons(self.conditions, start, end)
        return (reason,) if reason else ()

    def _working(self, now: float, measured_db: float) -> dict[str, Any]:
        working = self._limit.working | {
            "window_s": self.lookback_s,
            "coverage": min(1.0, self._valid_s() / self.lookback_s),
            "measured_db": measured_db - self._limit.correction_db,
        }
        if self._limit.correction_db:
            working["projection_db"] = self._limit.correction_db
        if left_out := self.conditions.left_out(now - self.lookback_s, now):
            working["seconds_left_out"] = left_out
        return working

    def _near_noise_floor(self, value_db: float) -> bool:
        floor_db = self._context.noise_floor_db
        if floor_db is None or self._limit.metric.weighting != "A":
            return False
        return -math.inf < value_db - self._limit.correction_db < floor_db + NOISE_FLOOR_MARGIN_DB

    def _noise_floor_explains(self, value_db: float) -> bool:
        """Whether the sound could be within the limit once the microphone's own noise is taken out."""
        floor_db = (self._context.noise_floor_db or 0) + self._limit.correction_db
        return energy(value_db) - energy(floor_db) <= energy(self._limit_db)

    def _score(self) -> float:
        return -math.inf

    def _clipping_matters(self, covered: bool) -> bool:
        """Whether what clipping hid could change the result. For a band, that time is only missing."""
        return not (self._is_band and covered)

    @abstractmethod
    def _take(self, record: Record, limit_db: float, clipped: bool) -> bool:
        """Counts a record against the limit at the microphone. False if it lacks the level."""

    @abstractmethod
    def _slide(self, now: float) -> None: ...

    @abstractmethod
    def _valid_s(self) -> float: ...

    @abstractmethod
    def _is_exceeded(self, covered: bool) -> bool:
        """On the valid time alone if that is enough, and otherwise with the missing time as silence."""

    @abstractmethod
    def _excess_db(self) -> tuple[float, float]:
        """The level above the limit: on the valid time, and with the missing time as silence."""


class WindowRule(SlidingRule):
    def __init__(self, limit: Limit, context: Context) -> None:
        super().__init__(limit, context, limit.window_s or max(MAXIMUM_HELD_S, context.origin.step_s))
        self._window = Window(self.lookback_s)
        if limit.window_s is None:
            self._needed_s = TINY

    def retract(self, since: float) -> None:
        self._window.retract(since)

    def _slide(self, now: float) -> None:
        self._window.slide(now)

    def _valid_s(self) -> float:
        return self._window.valid_s


class AverageRule(WindowRule):
    """Leq of a weighting or a band, or LAE."""

    def _take(self, record: Record, limit_db: float, clipped: bool) -> bool:
        level_db = self._limit.metric.level_in(record)
        if level_db is not None:
            self._window.add(record.start, record.duration_s, record.duration_s * energy(level_db - limit_db))
        return level_db is not None

    def _relative_energy(self, covered: bool) -> float:
        if self._limit.metric.kind == "exposure":
            return self._window.total
        return self._window.total / (self._window.valid_s if covered else self.lookback_s)

    def _is_exceeded(self, covered: bool) -> bool:
        return self._relative_energy(covered) > 1 + TINY

    def _score(self) -> float:
        return level(self._relative_energy(self._window.valid_s >= self._needed_s))

    def _excess_db(self) -> tuple[float, float]:
        return level(self._relative_energy(len(self._window) > 0)), level(self._relative_energy(False))


class RankRule(WindowRule):
    """Ln, a band's median, a maximum or a minimum: each is a limit on the time spent above a level."""

    def __init__(self, limit: Limit, context: Context) -> None:
        super().__init__(limit, context)
        kind = limit.metric.kind
        self._percent = limit.percent or {"maximum": 0.0, "minimum": 100.0}.get(kind, limit.metric.percent)
        self._from_trace = kind == "percentile"
        self._hidden = Window(self.lookback_s)  # clipped time that did not read above the limit
        self._latest_db = -math.inf
        self._own_statistic = context.origin.step_s == self.lookback_s  # a row holds the window's Ln
        if limit.percent and self._is_band and context.origin.step_s > 10:
            self._obstacle = self._obstacle or "not_measured"

    def _take(self, record: Record, limit_db: float, clipped: bool) -> bool:
        if self._from_trace and record.laf_db:
            excess_db = [sample - limit_db for sample in record.laf_db]
            above = len([excess for excess in excess_db if excess > TINY]) / len(excess_db)
        else:
            level_db = self._limit.metric.level_in(record)
            if level_db is None or (self._from_trace and not self._own_statistic):
                return False
            self._latest_db = level_db - limit_db
            excess_db, above = [self._latest_db], self._latest_db > TINY
        self._window.add(record.start, record.duration_s, above * record.duration_s, excess_db)
        if clipped:
            self._hidden.add(record.start, record.duration_s, (1 - above) * record.duration_s)
        return True

    def retract(self, since: float) -> None:
        super().retract(since)
        self._hidden.retract(since)

    def _slide(self, now: float) -> None:
        self._window.slide(now)
        if self._hidden.valid_s:
            self._hidden.slide(now)

    def _allowed_s(self, covered: bool) -> float:
        return self._percent / 100 * (self._window.valid_s if covered else self.lookback_s)

    def _reaches_allowance(self, seconds: float, covered: bool) -> bool:
        return seconds > 1e-6 and seconds >= self._allowed_s(covered) - 1e-6

    def _is_exceeded(self, covered: bool) -> bool:
        return self._reaches_allowance(self._window.total, covered)

    def _clipping_matters(self, covered: bool) -> bool:
        if self._is_band:
            return not covered
        return self._reaches_allowance(self._window.total + self._hidden.total, covered=True)

    def _score(self) -> float:
        return self._latest_db if self._percent == 0 else -math.inf

    def _excess_db(self) -> tuple[float, float]:
        samples = self._window.samples()
        if not samples.size:
            return -math.inf, -math.inf
        whole_window = round(samples.size * self.lookback_s / self._window.valid_s)
        places = [
            samples.size - exceeded_rank(count, self._percent) for count in (samples.size, whole_window)
        ]
        samples.sort()  # faster than a partition on levels that repeat
        measured, proven = (float(samples[place]) if place >= 0 else -np.inf for place in places)
        return measured, proven

    def _working(self, now: float, measured_db: float) -> dict[str, Any]:
        return super()._working(now, measured_db) | {
            "seconds_above": max(0.0, self._window.total),
            "seconds_allowed": self._allowed_s(self._window.valid_s >= self._needed_s),
        }
