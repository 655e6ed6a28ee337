"""Ldn, Lden or CNEL over the last 24 hours."""

import math
from datetime import datetime
from typing import Any

from daemon.common.decibels import energy, level
from daemon.common.localtime import DAY_S
from daemon.compliance.ordinance.limit import Limit
from daemon.compliance.ordinance.sliding import TINY, SlidingRule
from daemon.compliance.rule import Context
from daemon.compliance.window import Window
from daemon.measuring.day_levels import day_metrics, penalised_level, period_lengths_s
from daemon.measuring.record import Record


class RollingDayRule(SlidingRule):
    """Each period's measured Leq stands for that period, so a gap at night does not dilute the night."""

    def __init__(self, limit: Limit, context: Context) -> None:
        super().__init__(limit, context, DAY_S)
        self._periods = day_metrics(context.lden)[limit.metric.name]
        self._windows = [Window(DAY_S) for _ in self._periods]
        self._nominal_s = [60.0 * period.hours.minutes for period in self._periods]
        self._lengths_s = self._nominal_s
        self._lengths_minute = self._period_minute = -1
        self._current = self._windows[0]

    @property
    def needs_detail(self) -> bool:
        return False

    def retract(self, since: float) -> None:
        for window in self._windows:
            window.retract(since)

    def _take(self, record: Record, limit_db: float, clipped: bool) -> bool:
        level_db = record.levels_db.get("LAeq")
        if level_db is None:
            return False
        mean = energy(level_db - limit_db)
        if record.duration_s > 1 or record.start // 60 != self._period_minute:
            self._period_minute = record.start // 60
            shares_s = period_lengths_s(self._periods, record.start, record.end, self._context.zone)
            for window, seconds in zip(self._windows, shares_s, strict=True):
                if seconds:
                    window.add(record.start, seconds, seconds * mean)
                    self._current = window
        else:
            self._current.add(record.start, record.duration_s, record.duration_s * mean)
        return True

    def _slide(self, now: float) -> None:
        for window in self._windows:
            window.slide(now)
        if now // 60 != self._lengths_minute:
            self._lengths_minute, zone = int(now // 60), self._context.zone
            offsets = {datetime.fromtimestamp(instant, zone).utcoffset() for instant in (now - DAY_S, now)}
            changed = len(offsets) > 1
            self._lengths_s = (
                period_lengths_s(self._periods, now - DAY_S, now, zone) if changed else self._nominal_s
            )

    def _valid_s(self) -> float:
        valid_s = [window.valid_s for window in self._windows]
        # However low min_coverage is set, a period with no data has no level.
        return sum(valid_s) if all(valid_s) else min(sum(valid_s), self._needed_s / 2)

    def _level_db(self, covered: bool) -> float:
        spans_s = [window.valid_s for window in self._windows] if covered else self._lengths_s
        means = [
            window.total / max(span_s, TINY) for window, span_s in zip(self._windows, spans_s, strict=True)
        ]
        return penalised_level(self._periods, means, self._lengths_s)

    def _is_exceeded(self, covered: bool) -> bool:
        return self._level_db(covered) > TINY

    def _excess_db(self) -> tuple[float, float]:
        whole = all(window.valid_s for window in self._windows)
        return self._level_db(True) if whole else -math.inf, self._level_db(False)

    def _working(self, now: float, measured_db: float) -> dict[str, Any]:
        at_microphone_db = self._limit_db - self._limit.correction_db
        periods = [
            {
                "hours": str(period.hours),
                "LAeq": at_microphone_db + level(window.total / window.valid_s) if window.valid_s else None,
                "penalty_db": period.penalty_db,
                "measured_s": window.valid_s,
            }
            for period, window in zip(self._periods, self._windows, strict=True)
        ]
        coverage = min(1.0, sum(window.valid_s for window in self._windows) / DAY_S)
        return super()._working(now, measured_db) | {"coverage": coverage, "periods": periods}
