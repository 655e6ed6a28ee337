"""Ln, a band's median, a maximum or a minimum: each is a limit on the time spent above a level."""

import math
from typing import Any

import numpy as np

from daemon.common.decibels import energy, exceeded_rank, level
from daemon.compliance.exemptions import Role
from daemon.compliance.level_bounds import has_fast_samples, sector_samples, share_above, share_above_in_row
from daemon.compliance.ordinance.limit import Limit
from daemon.compliance.ordinance.sliding import NOISE_FLOOR, Counted, Reading, SlidingRule, Tag, valid_s
from daemon.compliance.proof import TINY, Lean, Proof
from daemon.compliance.rule import Context
from daemon.compliance.verdict import COVERAGE, Outcome, Verdict
from daemon.measuring.record import LN_FROM_LEQ, OVERLOAD, UNLOCATED, Record
from dsp.frame import Floats

# A maximum without a window stays on its verdict this long, so that the verdict does not flicker.
MAXIMUM_HELD_S = 10
_INSTANT_S = 1e-6


class RankRule(SlidingRule):
    """A record's amount is its seconds above the limit. Missing time never shrinks the allowance."""

    def __init__(self, limit: Limit, context: Context) -> None:
        super().__init__(limit, context, limit.window_s or max(MAXIMUM_HELD_S, context.origin.step_s))
        kind = limit.metric.kind
        self._percent = limit.percent or {"maximum": 0.0, "minimum": 100.0}.get(kind, limit.metric.percent)
        self._allowed_s = self._percent / 100 * self.lookback_s
        self._must_pass = limit.may_use_allowance or not self._percent
        self._latest_db = -math.inf
        self._slack_s = 0.0  # the least by which any sum of the last proof missed its threshold
        self._glanced: tuple[Outcome, float] = "inconclusive", -math.inf  # and until when it must hold
        self._ordered: tuple[Counted, list[float], list[Floats]] | None = None
        if limit.window_s is None:
            self._needed_s = TINY

    def glance(self, now: float) -> tuple[Outcome, float]:
        """No sum of seconds moves faster than time, so an outcome holds until the nearest could cross."""
        if now < self._glanced[1]:
            return self._glanced[0], -math.inf
        self._slack_s = -now % 60 if self._percent else 0  # a limit may change on the minute
        outcome, score = super().glance(now)
        self._glanced = outcome, now + self._slack_s - self._context.origin.step_s
        return outcome, score

    def verdict(self, now: float) -> Verdict:
        verdict, self._ordered = super().verdict(now), None
        return verdict

    def retract(self, since: float) -> None:
        super().retract(since)
        self._glanced = "inconclusive", -math.inf

    def _covers(self, counted: Counted) -> bool:
        beyond_s = valid_s(counted) - self._needed_s
        self._slack_s = min(self._slack_s, abs(beyond_s))
        return beyond_s >= 0

    def _read(self, record: Record, limit_db: float) -> Reading | None:
        is_ln = self._limit.metric.kind == "percentile"
        reading = self._read_trace(record, limit_db) if is_ln else self._read_level(record, limit_db)
        if reading is None:
            return None
        (least, most), samples_db, unknown = reading
        if least and (floor_db := self._floor_db(limit_db)) is not None:
            clear = share_above(samples_db, level(energy(limit_db) + energy(floor_db)))
            least, unknown = min(least, clear), unknown or NOISE_FLOOR
        return Reading((least * record.duration_s, most * record.duration_s), samples_db, unknown)

    def _read_trace(self, record: Record, limit_db: float) -> Reading | None:
        """As `_read`, in shares of the record."""
        samples_db, levels_db = record.laf_db, record.levels_db
        if not has_fast_samples(record):
            estimate_db = levels_db.get(self.metric, levels_db.get("LAeq"))
            if estimate_db is None:
                return None
            reading = Reading(share_above_in_row(record, limit_db), (estimate_db,), LN_FROM_LEQ)
        elif sector := self._limit.identity.sector:
            least_db, most_db = sector_samples(record, sector)
            reading = Reading(
                (share_above(least_db, limit_db), share_above(most_db, limit_db)), least_db, UNLOCATED
            )
        else:
            share = share_above(samples_db, limit_db)
            reading = Reading((share, share), samples_db)
        if OVERLOAD in record.flags:
            return Reading((reading.amount[0], 1.0), reading.samples_db, OVERLOAD)
        return reading

    def _read_level(self, record: Record, limit_db: float) -> Reading | None:
        if (found := self._level_range(record)) is None:
            return None
        (least_db, most_db), unknown = found
        least, most = float(least_db > limit_db + TINY), float(most_db > limit_db + TINY)
        if self._is_band and record.duration_s > 1:
            # A band's median is of one-second levels, and a longer row gives only their mean.
            least, most = least / record.duration_s, energy(min(0, most_db - limit_db))
            unknown = unknown or LN_FROM_LEQ
        return Reading((least, most), (least_db,), unknown)

    def _keep(self, tag: Tag, record: Record, reading: Reading) -> Tag:
        self._latest_db = -math.inf if tag.role is Role.EXEMPT else reading.samples_db[0] - tag.limit_db
        return super()._keep(tag, record, reading)

    def _breaks_limit(self, counted: Counted, lean: Lean, at_most: bool) -> bool:
        above_s = sum([sums.most if at_most else sums.least for sums in counted])
        # A limit on a quiet level, such as L90, is kept only by time that was heard to be under it.
        if self._percent > 50 and (missing_s := self.lookback_s - valid_s(counted)) > TINY:
            above_s += missing_s * lean.opposes(COVERAGE)
        self._slack_s = min(self._slack_s, abs(above_s - self._allowed_s))
        return above_s > self._allowed_s + (_INSTANT_S if self._must_pass else -_INSTANT_S)

    def _score(self) -> float:
        return self._latest_db if self._percent == 0 else -math.inf

    def _samples_by_limit(self, counted: Counted) -> tuple[list[float], list[Floats]]:
        """Sorted once for each verdict, which is faster than a partition on levels that repeat."""
        if self._ordered is None or self._ordered[0] is not counted:
            limits_db = sorted({sums.tag.limit_db for sums in counted})
            under = ([sums for sums in counted if sums.tag.limit_db == limit_db] for limit_db in limits_db)
            self._ordered = counted, limits_db, [np.sort(self._window.samples(part)) for part in under]
        return self._ordered[1:]

    def _level(self, counted: Counted, proven: bool) -> tuple[float, float] | None:
        limits_db, parts = self._samples_by_limit(counted)
        count = sum(part.size for part in parts)
        if not count:
            return None
        whole = round(count * self.lookback_s / valid_s(counted)) if proven else count
        rank = (
            int(whole * self._percent / 100 + TINY) + 1
            if self._must_pass
            else exceeded_rank(whole, self._percent)
        )
        if rank > count:
            return None
        if len(parts) == 1:
            return float(parts[0][-rank]), limits_db[0]
        samples_db, own_limits_db = np.concatenate(parts), np.repeat(limits_db, [part.size for part in parts])
        place = (samples_db - own_limits_db).argsort()[-rank]
        return float(samples_db[place]), float(own_limits_db[place])

    def _shown(self, counted: Counted, proof: Proof) -> tuple[float | None, float]:
        """A log's estimate of the level is not shown beside a verdict that it would contradict."""
        if proof.outcome == "inconclusive":
            return super()._shown(counted, proof)
        found, correction_db = self._level(counted, True), self._limit.correction_db
        if found is None or (found[0] > found[1] + TINY) != proof.reads_over:
            return None, self._limit_db
        return found[0] + correction_db, found[1] + correction_db

    def _working(self, now: float, counted: Counted, proof: Proof) -> dict[str, Any]:
        least_s, most_s = (
            max(0.0, sum(column)) for column in ([s.least for s in counted], [s.most for s in counted])
        )
        steps = {"seconds_above": least_s, "seconds_allowed": self._allowed_s}
        if most_s > least_s + _INSTANT_S:
            steps["seconds_above_at_most"] = most_s
        return super()._working(now, counted, proof) | steps
