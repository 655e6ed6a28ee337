"""Limits over a sliding window. Each sample is held against the limit in force at its own time."""

import math
from abc import abstractmethod
from collections import defaultdict, deque
from typing import Any, NamedTuple

from daemon.compliance.exemptions import Role
from daemon.compliance.identity import AUTOMATIC_SOURCE, fewest
from daemon.compliance.level_bounds import Range, sector_level
from daemon.compliance.ordinance.limit import Limit
from daemon.compliance.proof import TINY, Lean, Proof, prove
from daemon.compliance.rule import Context, Rule
from daemon.compliance.verdict import COVERAGE, OUTSIDE_HOURS, UNIDENTIFIED, Certainty, Outcome, Verdict
from daemon.compliance.window import Sums, Window
from daemon.events.event import Event
from daemon.measuring.record import (
    NEAR_NOISE_FLOOR,
    NOISE_FLOOR_MARGIN_DB,
    OVERLOAD,
    UNKNOWN_TIME,
    UNLOCATED,
    Record,
)

NOT_MEASURED = "not_measured"
NOISE_FLOOR = "noise_floor"


class Tag(NamedTuple):
    role: Role
    limit_db: float  # at the microphone
    period: int = 0  # of the day, for Ldn and its kin


Counted = list[Sums[Tag]]


class Reading(NamedTuple):
    """What one record adds to a window."""

    amount: Range
    samples_db: tuple[float, ...] | list[float] = ()
    unknown: str | None = None  # why the amount may be more than its least


class _Suspect(NamedTuple):
    """A second of a sound that looks exempt."""

    start: int
    event: Event
    tag: Tag
    amount: float


class SlidingRule(Rule):
    """The reading counts the least that each record allows, with missing time as silence."""

    def __init__(self, limit: Limit, context: Context, window_s: float) -> None:
        super().__init__(limit.standard, limit.metric.name, context.conditions(limit.weather), window_s)
        self.needs_hour = limit.depends_on_time or limit.metric.kind == "day"
        self.waits_for_labels = bool(limit.exempt) and context.origin.has_events
        self._limit = limit
        self._context = context
        self._window: Window[Tag] = Window(window_s)
        self._needed_s = max(limit.min_coverage * window_s - TINY, TINY)
        self._is_band = limit.metric.kind == "band"
        self._minute = -1
        self._limit_db = math.inf  # as of the latest record
        self._unknown_until: dict[str, float] = {}
        self._suspects: deque[_Suspect] = deque()
        self._unmeasured = False
        self._obstacle = ""  # why this data can never settle this rule
        if self.needs_hour and not context.origin.time_known:
            self._obstacle = UNKNOWN_TIME
        elif context.origin.step_s > window_s:
            self._obstacle = NOT_MEASURED

    @property
    def limit(self) -> Limit:
        return self._limit

    @abstractmethod
    def _read(self, record: Record, limit_db: float) -> Reading | None:
        """Against the limit at the microphone. None if the record lacks the level."""

    @abstractmethod
    def _breaks_limit(self, counted: Counted, lean: Lean, at_most: bool) -> bool:
        """`at_most`: with the most that each record allows, and not the least."""

    @abstractmethod
    def _level(self, counted: Counted, proven: bool) -> tuple[float, float] | None:
        """A level that occurred, and its limit. `proven`: with the missing time as silence."""

    def add(self, record: Record) -> None:
        self._follow_limit(record.start)
        if self._limit_db == math.inf or not self.conditions.counts(record):
            return
        if record.duration_s > 60 and self._limit.at(record.end - 1, self._context.zone) != self._limit_db:
            return  # a log's row across a change of limit cannot be held against either
        if self._is_band and OVERLOAD in record.flags:
            return  # clipping makes false harmonics, so for a band that time is missing
        limit_db = self._limit_db - self._limit.correction_db
        reading = self._read(record, limit_db)
        self._unmeasured = reading is None
        if reading is None:
            return
        role, event = self._limit.exempt.role_at(self._context.heard, record.start)
        if reading.unknown and reading.amount[1] > reading.amount[0]:
            self._unknown_until[reading.unknown] = record.start
        tag = self._keep(Tag(role, limit_db), record, reading)
        if event and role is Role.LOOKS_EXEMPT and reading.amount[0]:
            self._suspects.append(_Suspect(record.start, event, tag, reading.amount[0]))

    def retract(self, since: float) -> None:
        self._window.retract(since)
        self._suspects = deque(each for each in self._suspects if each.start + 1 <= since)

    def glance(self, now: float) -> tuple[Outcome, float]:
        if self._hindrance(now):
            return "inconclusive", -math.inf
        return prove(self._is_over).outcome, self._score()

    def verdict(self, now: float) -> Verdict:
        limit, start, hindrance = self._limit, now - self.lookback_s, self._hindrance(now)
        if hindrance:
            limit_db = self._limit_db if hindrance == NOT_MEASURED and self._limit_db < math.inf else None
            return Verdict(
                self.standard, self.metric, "inconclusive", None, limit_db, limit.citation, start, now,
                (hindrance,), tuple(sorted(limit.caveats)), dict(limit.working),
            )  # fmt: skip
        proof = prove(self._is_over)
        counted = self._counted(proof.lean)
        value_db, limit_db = self._shown(counted, proof)
        return Verdict(
            self.standard, self.metric, "inconclusive" if proof.outcome == "suspected" else proof.outcome,
            value_db, limit_db, limit.citation, start, now, self._reasons(proof, start, now),
            tuple(sorted(self._caveats(proof, counted, value_db))), self._working(now, counted, proof),
            self._certainty(proof, counted),
        )  # fmt: skip

    def _keep(self, tag: Tag, record: Record, reading: Reading) -> Tag:
        self._window.add(tag, record.start, record.duration_s, reading.amount, reading.samples_db)
        return tag

    def _level_range(self, record: Record) -> tuple[Range, str | None] | None:
        """The least and the most of the one level that the metric is made from, and why they may differ."""
        metric, sector = self._limit.metric, self._limit.identity.sector
        level_db, unknown = metric.level_in(record), None
        if level_db is None:
            least_db = metric.least_in(record)
            return None if least_db is None else ((least_db, math.inf), NOT_MEASURED)
        least_db = most_db = level_db
        if sector:
            (least_db, most_db), unknown = sector_level(record, sector, metric.name, level_db), UNLOCATED
        elif self.waits_for_labels and metric.name == "LASmax":
            # SLOW above FAST is the tail of an earlier second's sound, which may have been exempt.
            least_db = most_db = min(level_db, record.levels_db.get("LAFmax", level_db))
        return (
            ((least_db, math.inf), OVERLOAD) if OVERLOAD in record.flags else ((least_db, most_db), unknown)
        )

    def _floor_db(self, limit_db: float) -> float | None:
        """The microphone's own noise, if it is near enough to a limit to matter."""
        floor_db = self._context.noise_floor_db
        near = floor_db is not None and limit_db < floor_db + NOISE_FLOOR_MARGIN_DB
        return floor_db if near and self._limit.metric.weighting == "A" else None

    def _follow_limit(self, instant: float) -> None:
        if instant // 60 != self._minute:
            self._minute = int(instant // 60)
            self._limit_db = self._limit.at(instant, self._context.zone)

    def _hindrance(self, now: float) -> str:
        """Moves the window to `now`, and says why there is nothing to judge, if so."""
        start = now - self.lookback_s
        self._window.slide(now)
        while self._suspects and self._suspects[0].start < start:
            self._suspects.popleft()
        if self._unknown_until:
            self._unknown_until = {name: at for name, at in self._unknown_until.items() if at >= start}
        self._follow_limit(now - 0.001)
        return self._obstacle or (OUTSIDE_HOURS if self._limit_db == math.inf else "")

    def _counted(self, lean: Lean) -> Counted:
        counted = self._window.sums
        if not self._limit.exempt:
            return counted
        doubted = bool(self._suspects) and lean.favours(UNIDENTIFIED)
        least_left_out = Role.LOOKS_EXEMPT if doubted else Role.EXEMPT
        return [sums for sums in counted if sums.tag.role < least_left_out]

    def _is_over(self, lean: Lean) -> bool:
        counted = self._counted(lean)
        if not self._covers(counted) and lean.opposes(COVERAGE):
            # What an exempt sound drowned out was no louder than the two together.
            counted = self._window.sums
            if not self._covers(counted):
                return True
        at_most = bool(self._unknown_until) and any(map(lean.opposes, self._unknown_until))
        return self._breaks_limit(counted, lean, at_most)

    def _covers(self, counted: Counted) -> bool:
        return valid_s(counted) >= self._needed_s

    def _score(self) -> float:
        return -math.inf

    def _shown(self, counted: Counted, proof: Proof) -> tuple[float | None, float]:
        found = self._level(counted, proof.reads_over)
        if found is None or not math.isfinite(found[0]):
            return None, self._limit_db
        return found[0] + self._limit.correction_db, found[1] + self._limit.correction_db

    def _reasons(self, proof: Proof, start: float, end: float) -> tuple[str, ...]:
        reasons = proof.reasons()
        if COVERAGE not in reasons:
            return reasons
        if self._unmeasured and not len(self._window):
            return (NOT_MEASURED,)
        clipped = self._is_band and self.conditions.touches(OVERLOAD, start, end)
        # What a log leaves open is a doubt only once the window is full enough to be judged.
        others = [each for each in reasons if each == OVERLOAD or self._covers(self._window.sums)]
        return tuple(
            dict.fromkeys([*others, *[OVERLOAD] * clipped, *self.conditions.coverage_reasons(start, end)])
        )

    def _caveats(self, proof: Proof, counted: Counted, value_db: float | None) -> set[str]:
        limit, caveats = self._limit, set(self._limit.caveats)
        partial = limit.metric.kind != "maximum" and valid_s(counted) < self.lookback_s - TINY
        if proof.reads_over and (partial or self._unknown_until.keys() - {NOISE_FLOOR}):
            caveats.add("lower_bound")
        if value_db is not None and self._floor_db(value_db - limit.correction_db) is not None:
            caveats.add(NEAR_NOISE_FLOOR)
        if self._rests_on_labels(proof, counted):
            caveats.add(AUTOMATIC_SOURCE)
        if proof.outcome == "suspected":
            entries = map(
                limit.exempt.entry_for, {each.event.id: each.event for each in self._suspects}.values()
            )
            caveats |= {"unconfirmed_exemption" for entry in entries if entry and entry.unconfirmed}
        return caveats

    def _rests_on_labels(self, proof: Proof, counted: Counted) -> bool:
        if proof.outcome == "suspected" or self._limit.identity.sector:
            return True
        if self._limit.exempt.trusts_labels and len(counted) < len(self._window.sums):
            return True
        return self._needs_more_than(Role.CONFIRMED, proof, counted)

    def _needs_more_than(self, role: Role, proof: Proof, counted: Counted) -> bool:
        """Whether an excess would vanish with only the sound that is at least as sure to count as `role`."""
        surer = [sums for sums in counted if sums.tag.role <= role]
        return proof.outcome == "exceeded" and not self._breaks_limit(surer, proof.lean, False)

    def _certainty(self, proof: Proof, counted: Counted) -> Certainty:
        if proof.outcome == "suspected":
            return "suspected"
        if self._limit.identity.sector:
            return "located"
        reviewed = any(sums.tag.role is Role.CONFIRMED for sums in counted)
        return "confirmed" if reviewed and self._needs_more_than(Role.COUNTS, proof, counted) else "measured"

    def _working(self, now: float, counted: Counted, proof: Proof) -> dict[str, Any]:
        measured = self._level(counted, False)
        working = self._limit.working | {
            "window_s": self.lookback_s,
            "coverage": min(1.0, self._window.valid_s / self.lookback_s),
            "measured_db": measured and measured[0],
        }
        if self._limit.metric.kind != "maximum" and valid_s(counted) < self.lookback_s - TINY:
            proven = self._level(counted, True)
            working["lower_bound_db"] = proven and proven[0] + self._limit.correction_db
        if self._limit.correction_db:
            working["projection_db"] = self._limit.correction_db
        left_out = self.conditions.left_out(now - self.lookback_s, now)
        if (exempt_s := self._window.valid_s - valid_s(counted)) > 1e-6:
            left_out["exempt"] = exempt_s
        if left_out:
            working["seconds_left_out"] = left_out
        if proof.outcome == "suspected":
            working["to_review"] = self._to_review()
        return working

    def _to_review(self) -> list[str]:
        """The fewest sounds that would prove the excess, if a review found that they are not exempt."""
        sure = [sums for sums in self._window.sums if sums.tag.role < Role.LOOKS_EXEMPT]
        by_event: defaultdict[str, dict[Tag, Sums[Tag]]] = defaultdict(dict)
        for suspect in self._suspects:
            sums = by_event[suspect.event.id].setdefault(suspect.tag, Sums(suspect.tag, 0))
            sums.valid_s += 1
            sums.least += suspect.amount

        def settles(ids: set[str]) -> bool:
            found = [sums for event_id in ids for sums in by_event[event_id].values()]
            return self._breaks_limit(sure + found, Lean(-1), False)

        shares = {event_id: sum(sums.least for sums in own.values()) for event_id, own in by_event.items()}
        return fewest(sorted(shares, key=lambda event_id: -shares[event_id]), settles)


def valid_s(counted: Counted) -> float:
    return counted[0].valid_s if len(counted) == 1 else sum([sums.valid_s for sums in counted])
