"""Judges what passes a station, one train or road vehicle at a time."""

from abc import abstractmethod

from daemon.common.localtime import rfc3339
from daemon.compliance.conditions import MISSING, WeatherLimits
from daemon.compliance.finding import Finding
from daemon.compliance.rule import Context, EventRule
from daemon.compliance.verdict import Verdict
from daemon.events.event import Event
from daemon.events.stretch import CONTAINS_HORN, MASKED, TRUNCATED
from daemon.measuring.record import OVERLOAD


class PassbyRule(EventRule):
    def __init__(self, standard: str, weather: WeatherLimits, context: Context) -> None:
        super().__init__(standard, "LAFmax", context.conditions(weather), context)
        self._zone = context.zone

    @abstractmethod
    def find(self, event: Event) -> Finding | None:
        """What the procedure makes of an event; None if it does not apply to it."""

    def judge(self, event: Event) -> Verdict | None:
        finding = self.find(event) if "LAFmax" in event.levels_db else None
        if finding is None:
            return None
        left_out = [cause for cause in self.conditions.left_out(event.start, event.end) if cause != MISSING]
        horn = CONTAINS_HORN in event.flags
        heard = {
            "event": event.id,
            "max_at": rfc3339(event.max_at, self._zone),
            "source": event.source,
            "background_db": event.background_db,
            "rise_db": event.rise_db,
            "fall_db": event.fall_db,
        }
        return (
            finding.doubted(*left_out)
            .doubted("unidentified", when=horn and finding.above and not event.reviewed)
            .qualified(CONTAINS_HORN, when=horn)
            .qualified("automatic_source", when=not event.reviewed)
            .as_lower_bound(OVERLOAD, when=OVERLOAD in event.flags)
            .as_lower_bound("coverage", when=TRUNCATED in event.flags)
            .as_lower_bound(MASKED, when=MASKED in event.flags)
            .showing(heard, first=True)
            .verdict(self.standard, self.metric, event.start, event.end)
        )
