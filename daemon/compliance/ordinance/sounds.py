"""Limits on single sounds: an impulse, a blast, a pass-by."""

import math

from daemon.compliance.event_rule import EventRule
from daemon.compliance.exemptions import Role
from daemon.compliance.finding import Finding
from daemon.compliance.identity import Standing
from daemon.compliance.ordinance.limit import Limit
from daemon.compliance.proof import TINY, Lean
from daemon.compliance.rule import Context
from daemon.compliance.verdict import OUTSIDE_HOURS, Certainty
from daemon.events.event import Event
from daemon.events.kinds import ROAD_VEHICLES
from daemon.events.stretch import TRUNCATED
from daemon.measuring.record import UNKNOWN_TIME

_BRIEF_S = 3.0  # a sound of under 1 s, with the time that FAST takes to fall


class SoundRule(EventRule):
    def __init__(self, limit: Limit, context: Context) -> None:
        super().__init__(limit.standard, limit.metric.name, limit.weather, limit.identity, context)
        self.needs_hour = limit.depends_on_time
        self._limit = limit

    def idle(self, now: float) -> Finding:
        limit = self._limit
        if self.needs_hour and not self._context.origin.time_known:
            return Finding(None, None, limit.citation, reasons=(UNKNOWN_TIME,))
        limit_db = limit.at(now, self._context.zone)
        if limit_db == math.inf:
            return Finding(None, None, limit.citation, reasons=(OUTSIDE_HOURS,))
        return Finding(None, limit_db, limit.citation)

    def standing_of(self, event: Event) -> Standing:
        role = self._limit.exempt.role(event)
        if role is Role.EXEMPT:
            return Standing.RULED_OUT
        if self._limit.sounds == "blast":
            # A blast has no automatic label, and one looks like any other impact.
            return self._identity.standing(event, ("blast",), None)
        if self._limit.sounds == "passby":
            standing = self._identity.standing(event, ROAD_VEHICLES, "passby")
        else:
            standing = self._impulse_standing(event)
        return min(standing, Standing.LIKELY) if role is Role.LOOKS_EXEMPT else standing

    def _impulse_standing(self, event: Event) -> Standing:
        """Any brief sound is one, but warning devices are exempt and blasts have a limit of their own."""
        identity = self._identity
        if identity.rules_out(event):
            return Standing.RULED_OUT
        if not event.impulsive:
            cut_short = TRUNCATED in event.flags and event.end - event.start < _BRIEF_S
            return Standing.POSSIBLE if cut_short and not event.reviewed else Standing.RULED_OUT
        if event.source in ("horn", "blast"):
            return Standing.RULED_OUT if event.reviewed or identity.trusts_labels else Standing.LIKELY
        placed = identity.sector is None or identity.locates(event)
        return Standing.PROVEN if placed or event.reviewed else Standing.LIKELY

    def certainty_of(self, event: Event, standing: Standing) -> Certainty:
        if self._limit.sounds == "impulse" and not (event.reviewed or self._identity.sector):
            return "measured"
        return super().certainty_of(event, standing)

    def find(self, event: Event) -> Finding | None:
        limit, idle = self._limit, self.idle(event.max_at)
        measured_db = event.levels_db[self.metric]
        own_db = event.own_peak_db if self.metric == "LZpeak" else None
        least_db, most_db = own_db or (measured_db, measured_db)

        def is_over(lean: Lean) -> bool:
            level_db = most_db if lean.opposes("background") else least_db
            return idle.limit_db is not None and level_db + limit.correction_db > idle.limit_db + TINY

        steps = limit.working | {"measured_db": measured_db, "projection_db": limit.correction_db}
        if own_db:
            steps = {
                "with_background_db": measured_db,
                **steps,
                "measured_db": least_db,
                "at_most_db": most_db,
            }
        entry = limit.exempt.entry_for(event)
        finding = Finding(least_db + limit.correction_db, idle.limit_db, limit.citation, reasons=idle.reasons)
        return (
            finding.proved(is_over)
            .as_upper_bound("unreviewed", when=limit.sounds == "blast" and not event.reviewed)
            .qualified(*limit.caveats)
            .qualified("vehicle_unidentified", when=limit.sounds == "passby" and not event.reviewed)
            .qualified("unconfirmed_exemption", when=entry is not None and entry.unconfirmed)
            .showing(steps)
        )
