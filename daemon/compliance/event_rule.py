"""Rules that judge one sound at a time: a train, a truck, an impulse, a blast."""

import math
from abc import abstractmethod
from dataclasses import replace

from daemon.common.localtime import rfc3339
from daemon.compliance.conditions import MISSING, WeatherLimits
from daemon.compliance.finding import Finding
from daemon.compliance.identity import AUTOMATIC_SOURCE, Identity, Standing, least_counted
from daemon.compliance.rule import Context, Rule
from daemon.compliance.verdict import COVERAGE, DOUBTS, UNIDENTIFIED, Certainty, Outcome, Verdict
from daemon.events.event import Event
from daemon.events.stretch import CONTAINS_HORN, MASKED, TRUNCATED
from daemon.measuring.record import OVERLOAD

# An event with one of these flags may have been louder than it reads.
_UNDERSTATED = {OVERLOAD: OVERLOAD, TRUNCATED: COVERAGE, MASKED: MASKED}
_LEAST_RISE_DB = 3.0  # the lowest event threshold


class EventRule(Rule):
    """A verdict stands until the next sound, or for `lookback_s`."""

    def __init__(
        self, standard: str, metric: str, weather: WeatherLimits | None, identity: Identity, context: Context
    ) -> None:
        super().__init__(standard, metric, context.conditions(weather), lookback_s=900)
        self._identity = identity
        self._context = context
        self._standing: tuple[Event, Verdict] | None = None

    @abstractmethod
    def standing_of(self, event: Event) -> Standing:
        """How far it is known to be this rule's kind of sound."""

    @abstractmethod
    def find(self, event: Event) -> Finding | None:
        """What the procedure makes of the event, if it is that kind of sound."""

    @abstractmethod
    def idle(self, now: float) -> Finding:
        """The limit and the citation to show while there is no sound to judge."""

    def best_standing(self, event: Event) -> Standing:
        """How far the level in its finding can be put down to that source. A horn may have made it."""
        return Standing.POSSIBLE if CONTAINS_HORN in event.flags and not event.reviewed else Standing.PROVEN

    def certainty_of(self, event: Event, standing: Standing) -> Certainty:
        return self._identity.certainty([standing], event.reviewed)

    def add_event(self, event: Event) -> Verdict | None:
        verdict = self._judge(event)
        if verdict is not None:
            self._standing = event, verdict
        return verdict

    def retract(self, since: float) -> None:
        if self._standing and self._standing[0].end > since:
            event, self._standing = self._standing[0], None
            self.add_event(event)

    def glance(self, now: float) -> tuple[Outcome, float]:
        verdict = self._standing_verdict(now)
        return (verdict.outcome if verdict else "inconclusive"), -math.inf

    def verdict(self, now: float) -> Verdict:
        if verdict := self._standing_verdict(now):
            return verdict
        idle = self.idle(now)
        reason = "too_few_events" if self._context.origin.has_events else "not_measured"
        finding = Finding(None, idle.limit_db, idle.citation, reasons=idle.reasons or (reason,))
        return finding.verdict(self.standard, self.metric, now - self.lookback_s, now)

    def _standing_verdict(self, now: float) -> Verdict | None:
        return self._standing[1] if self._standing and now - self._standing[0].end < self.lookback_s else None

    def _judge(self, event: Event) -> Verdict | None:
        if self.metric.startswith("LA") and event.rise_db < _LEAST_RISE_DB:
            return None  # a low thump, whose A level is that of the sound around it
        standing = self.standing_of(event)
        finding = self.find(event) if standing and self.metric in event.levels_db else None
        if finding is None:
            return None
        in_question = finding.above or not DOUBTS.isdisjoint(finding.reasons) or OVERLOAD in event.flags
        if standing == Standing.POSSIBLE and not in_question:
            return None  # it would break no limit, whatever it was
        for flag, reason in _UNDERSTATED.items():
            finding = finding.as_lower_bound(reason, when=flag in event.flags)
        above, standing = finding.above, min(standing, self.best_standing(event))
        finding = finding.proved(lambda lean: above and standing >= least_counted(lean)).doubted(
            *(cause for cause in self.conditions.left_out(event.start, event.end) if cause != MISSING)
        )
        heard = {
            "event": event.id,
            "max_at": rfc3339(event.max_at, self._context.zone),
            "source": event.named,
            "background_db": event.background_db,
            "rise_db": event.rise_db,
            "fall_db": event.fall_db,
        }
        to_review = {"to_review": [event.id]} if UNIDENTIFIED in finding.reasons else {}
        return (
            replace(finding, certainty=self.certainty_of(event, standing))
            .qualified(CONTAINS_HORN, when=CONTAINS_HORN in event.flags)
            .qualified(AUTOMATIC_SOURCE, when=not event.reviewed)
            .showing(heard, first=True)
            .showing(to_review)
            .verdict(self.standard, self.metric, event.start, event.end)
        )
