"""Limits on single sounds: an impulse, a blast, a pass-by."""

import math

from daemon.common.localtime import rfc3339
from daemon.compliance.conditions import MISSING
from daemon.compliance.ordinance.limit import Limit
from daemon.compliance.ordinance.sliding import TINY
from daemon.compliance.rule import Context, EventRule
from daemon.compliance.verdict import Status, Verdict
from daemon.events.event import Event
from daemon.events.stretch import CONTAINS_HORN, MASKED, TRUNCATED
from daemon.measuring.record import OVERLOAD

# An event with one of these flags may have been louder than it reads.
_UNDERSTATED = {OVERLOAD: "overload", TRUNCATED: "coverage", MASKED: "masked"}


class SoundRule(EventRule):
    def __init__(self, limit: Limit, context: Context) -> None:
        super().__init__(limit.standard, limit.metric.name, context.conditions(limit.weather), context)
        self._limit = limit
        self._zone = context.zone
        self._hour_unknown = limit.depends_on_time and not context.origin.time_known
        if self._hour_unknown:
            self._idle_reason = "unknown_time"

    def cite(self, now: float) -> tuple[float | None, str]:
        limit_db = self._limit.at(now, self._zone)
        return (None if self._hour_unknown or limit_db == math.inf else limit_db), self._limit.citation

    def judge(self, event: Event) -> Verdict | None:
        measured_db = event.levels_db.get(self.metric)
        if measured_db is None:
            return None
        value_db = measured_db + self._limit.correction_db
        limit_db, citation = self.cite(event.max_at)
        above = limit_db is not None and value_db > limit_db + TINY
        if not self._concerns(event, above):
            return None
        reasons = self._reasons(event, above) if limit_db is not None else ["outside_hours"]
        if self._hour_unknown:
            reasons = ["unknown_time"]
        status: Status = "inconclusive" if reasons else "exceeded" if above else "within"
        caveats = set(self._limit.caveats)
        if self._limit.sounds == "passby" and not event.reviewed:
            caveats |= {"automatic_source", "vehicle_unidentified"}
        working = self._limit.working | {
            "event": event.id,
            "max_at": rfc3339(event.max_at, self._zone),
            "source": event.source,
            "measured_db": measured_db,
            "projection_db": self._limit.correction_db,
            "background_db": event.background_db,
        }
        return Verdict(
            self.standard, self.metric, status, value_db, limit_db, citation, event.start, event.end,
            tuple(reasons), tuple(sorted(caveats)), working,
        )  # fmt: skip

    def _concerns(self, event: Event, above: bool) -> bool:
        if self._limit.sounds == "impulse":
            # Warning devices are exempt, and blasts have a limit of their own.
            return event.impulsive and event.source not in ("horn", "blast")
        if self._limit.sounds == "passby":
            return event.source == "passby"
        # Only a person can name a blast. Until then, any sound loud enough may have been one.
        return event.source == "blast" or (above and not event.reviewed)

    def _reasons(self, event: Event, above: bool) -> list[str]:
        reasons = [cause for cause in self.conditions.left_out(event.start, event.end) if cause != MISSING]
        if self._limit.sounds == "blast" and not event.reviewed:
            reasons.append("unreviewed")
        if above and CONTAINS_HORN in event.flags:
            reasons.append("unidentified")
        if not above:
            reasons += [reason for flag, reason in _UNDERSTATED.items() if flag in event.flags]
        return reasons
