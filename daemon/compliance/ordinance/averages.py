"""Limits on energy: the Leq of a weighting or a band, LAE, and Ldn and its kin."""

import math
from datetime import datetime
from typing import Any

from daemon.common.decibels import energy, level
from daemon.common.localtime import DAY_S
from daemon.compliance.ordinance.limit import Limit
from daemon.compliance.ordinance.sliding import NOISE_FLOOR, Counted, Reading, SlidingRule, Tag, valid_s
from daemon.compliance.proof import TINY, Lean, Proof
from daemon.compliance.rule import Context
from daemon.compliance.verdict import COVERAGE
from daemon.compliance.window import Sums
from daemon.measuring.day_levels import day_metrics, period_lengths_s
from daemon.measuring.record import Record

_OFF_SCALE_DB = 250.0  # over any limit, and still a number that can be summed


class AverageRule(SlidingRule):
    """A record's amount is its exposure."""

    def _read(self, record: Record, limit_db: float) -> Reading | None:
        if (found := self._level_range(record)) is None:
            return None
        (least_db, most_db), unknown = found
        least = record.duration_s * energy(least_db)
        most = least if most_db == least_db else record.duration_s * energy(min(most_db, _OFF_SCALE_DB))
        return Reading((least, most), (), unknown)

    def _weights(self, counted: Counted, scaled: bool) -> list[float]:
        """What turns each exposure into its part of the level. `scaled`: measured time stands for all."""
        if self._limit.metric.kind == "exposure":
            return [1.0] * len(counted)
        return [1 / (valid_s(counted) if scaled else self.lookback_s)] * len(counted) if counted else []

    def _breaks_limit(self, counted: Counted, lean: Lean, at_most: bool) -> bool:
        partial = valid_s(counted) < self.lookback_s - TINY
        weights = self._weights(counted, partial and lean.opposes(COVERAGE))
        total = 0.0
        for sums, weight in zip(counted, weights, strict=True):
            exposure, floor_db = sums.most if at_most else sums.least, self._floor_db(sums.tag.limit_db)
            if floor_db is not None and lean.favours(NOISE_FLOOR):
                exposure -= sums.valid_s * energy(floor_db)
            total += weight * exposure / energy(sums.tag.limit_db)
        return total > 1 + TINY

    def _level(self, counted: Counted, proven: bool) -> tuple[float, float] | None:
        """Across a change of limit, the limit is a mean of the two, by the energy that fell under each."""
        weights = self._weights(counted, not proven)
        parts = [
            (weight * sums.least, sums.tag.limit_db) for sums, weight in zip(counted, weights, strict=True)
        ]
        total = sum(part for part, _ in parts)
        if total <= 0:
            return None
        if len({limit_db for _, limit_db in parts}) == 1:
            return level(total), parts[0][1]
        return level(total), level(total / sum(part / energy(limit_db) for part, limit_db in parts))

    def _score(self) -> float:
        found = self._level(self._window.sums, not self._covers(self._window.sums))
        return found[0] - found[1] if found else -math.inf


class RollingDayRule(AverageRule):
    """Over the last 24 hours. Each period's Leq stands for that period, so no gap dilutes the night."""

    def __init__(self, limit: Limit, context: Context) -> None:
        super().__init__(limit, context, DAY_S)
        self._periods = day_metrics(context.lden)[limit.metric.name]
        self._nominal_s = [60.0 * period.hours.minutes for period in self._periods]
        self._lengths_s = self._nominal_s
        self._lengths_minute = self._period_minute = -1
        self._period = 0

    @property
    def needs_detail(self) -> bool:
        return self._limit.identity.sector is not None

    def _keep(self, tag: Tag, record: Record, reading: Reading) -> Tag:
        if record.duration_s <= 1 and record.start // 60 == self._period_minute:
            return super()._keep(Tag(tag.role, tag.limit_db, self._period), record, reading)
        self._period_minute = record.start // 60
        for period, seconds in enumerate(
            period_lengths_s(self._periods, record.start, record.end, self._context.zone)
        ):
            if seconds:
                least, most = (amount * seconds / record.duration_s for amount in reading.amount)
                self._period, tag = period, tag._replace(period=period)
                self._window.add(tag, record.start, seconds, (least, most))
        return tag

    def _hindrance(self, now: float) -> str:
        if now // 60 != self._lengths_minute:
            self._lengths_minute, zone = int(now // 60), self._context.zone
            offsets = {datetime.fromtimestamp(instant, zone).utcoffset() for instant in (now - DAY_S, now)}
            changed = len(offsets) > 1
            self._lengths_s = (
                period_lengths_s(self._periods, now - DAY_S, now, zone) if changed else self._nominal_s
            )
        return super()._hindrance(now)

    def _by_period(self, counted: Counted) -> list[list[Sums[Tag]]]:
        return [[sums for sums in counted if sums.tag.period == index] for index in range(len(self._periods))]

    def _covers(self, counted: Counted) -> bool:
        """However low min_coverage is set, a period with no data has no level."""
        return super()._covers(counted) and len({sums.tag.period for sums in counted}) == len(self._periods)

    def _weights(self, counted: Counted, scaled: bool) -> list[float]:
        weights = [energy(period.penalty_db) / DAY_S for period in self._periods]
        for index, part in enumerate(self._by_period(counted)) if scaled else ():
            weights[index] *= self._lengths_s[index] / max(valid_s(part), TINY)
        return [weights[sums.tag.period] for sums in counted]

    def _level(self, counted: Counted, proven: bool) -> tuple[float, float] | None:
        return super()._level(counted, proven) if proven or all(self._by_period(counted)) else None

    def _score(self) -> float:
        return -math.inf

    def _working(self, now: float, counted: Counted, proof: Proof) -> dict[str, Any]:
        periods = [
            {
                "hours": str(period.hours),
                "LAeq": level(sum(sums.least for sums in part) / valid_s(part)) if part else None,
                "penalty_db": period.penalty_db,
                "measured_s": valid_s(part),
            }
            for period, part in zip(self._periods, self._by_period(counted), strict=True)
        ]
        return super()._working(now, counted, proof) | {"periods": periods}
