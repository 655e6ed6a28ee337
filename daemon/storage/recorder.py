"""Runs the pipeline, and queues for the store all that comes out of it."""

import math
from collections.abc import Iterable
from dataclasses import replace

from daemon.compliance.conditions import Observation
from daemon.compliance.verdict import STATION, RuleName, Verdict
from daemon.events.detector import EventDetector
from daemon.measuring.record import EXCLUDED, Record
from daemon.pipeline.bodies import (
    AlertBody,
    as_json,
)
from daemon.pipeline.messages import Message, Messages, outcome_of
from daemon.pipeline.pipeline import Pipeline
from daemon.site.load import Site
from daemon.storage import writing
from daemon.storage.journal import Journal
from daemon.storage.replay import JUDGED_TO, resume
from daemon.storage.store import Review, Store, raised_key

# The worst verdicts are stored this often. After a crash the rest are worked out from the seconds.
_VERDICTS_EVERY_S = 1200
_LATE_EVENTS_S = 60


class Recorder:
    def __init__(self, site: Site, journal: Journal, *, posts: bool) -> None:
        """With `posts`, messages also go to the outbox."""
        self.site = site
        self.posts = posts
        self.messages = Messages.unique(site.settings.station)
        self.raised: dict[RuleName, AlertBody] = {
            (alert["standard"], alert["metric"]): alert
            for alert in journal.read(Store.raised_alerts, list[AlertBody]())
        }
        self.urgent = False  # something is queued that must be committed before it is sent
        self._journal = journal
        self._exclusions: list[Review] = []
        self.pipeline = self._resumed()
        self._judged_to = -math.inf

    def add(self, record: Record) -> list[Message]:
        self._journal.add_record(record)
        return self._follow(self.pipeline.add(self.as_reviewed(record)))

    def as_reviewed(self, record: Record) -> Record:
        """Time can be excluded beforehand. It is stored as it was heard, so that this can be undone."""
        if any(review.start < record.end and record.start < review.end for review in self._exclusions):
            return replace(record, flags=record.flags | {EXCLUDED})
        return record

    def advance(self, now: float, *, afresh: bool = False) -> list[Message]:
        return self._follow(self.pipeline.advance(now, afresh=afresh))

    def observe(self, weather: Observation) -> None:
        self._journal.write(writing.add_weather, weather)
        self.pipeline.judge.observe(weather)

    def keep(self, messages: list[Message]) -> list[Message]:
        """Queues the messages that must not be lost. Verdicts are kept apart, the worst of each hour."""
        for message in messages:
            if message.type == "verdict":
                continue
            if message.type in ("interval", "day"):
                self._name_withdrawn(message)
            self._journal.write(writing.add_message, message)
            if self.posts:
                self._journal.unposted.append(message)
            self.urgent = True
            if message.body["type"] == "alert":
                name = message.body["standard"], message.body["metric"]
                self.raised.pop(name, None)
                if message.body["state"] == "raised":
                    self.raised[name] = message.body
                self.note_raised([name])
        return messages

    def _name_withdrawn(self, period: Message) -> None:
        """A wrong clock may have closed this period early, and it was published then."""
        if withdrawn := self._journal.read(lambda store: store.withdrawn_period(period, period.end), None):
            as_json(period.body)["revises"] = withdrawn

    def note_raised(self, names: Iterable[RuleName]) -> None:
        for name in names:
            self._journal.set_state(raised_key(*name), self.raised.get(name))

    def store_verdicts(self, before: float = math.inf) -> None:
        judge = self.pipeline.judge
        self._journal.add_verdicts(judge.take_worst(before), judge.take_on_events(before), self.messages)
        if (judged_to := min(before - 1, self.pipeline.now, judge.waiting_since)) > -math.inf:
            self._judged_to = judged_to
            self._journal.set_state(JUDGED_TO, judged_to)

    def rebuild(self, site: Site, *, keep_detector: bool = True) -> None:
        """Starts again from the store, under new settings or after a review. Commit before this."""
        same_events = keep_detector and site.event_threshold_db == self.site.event_threshold_db
        before, self.site = self.pipeline, site
        self.messages = Messages.unique(site.settings.station)
        self.pipeline = self._resumed(before.detector if same_events else None)
        self._judged_to = -math.inf
        if same_events:
            self.pipeline.detector = before.detector

    def clear_removed_rules(self, now: float) -> list[Message]:
        kept = {(rule.standard, rule.metric) for rule in self.pipeline.judge.rules}
        gone = Verdict("", "", "inconclusive", None, None, "", now, now, reasons=("removed",))
        return self.keep(
            [
                self.messages.alert(
                    "cleared",
                    f"{standard} {metric} is no longer in the site file",
                    replace(gone, standard=standard, metric=metric, citation=alert["citation"]),
                )
                for (standard, metric), alert in self.raised.items()
                if standard != STATION and (standard, metric) not in kept
            ]
        )

    def _resumed(self, detector: EventDetector | None = None) -> Pipeline:
        """`detector` will go on from where it is, so the rules wait for the events that it has open."""

        def new_pipeline(store: Store | None = None) -> Pipeline:
            pipeline = Pipeline(
                self.site, self.site.context(), self.messages, store.examples() if store else ()
            )
            pipeline.judge.heard.unsettled_since = detector.unsettled_since if detector else None
            if store:
                resume(store, pipeline, learn_background=detector is None)
            return pipeline

        pipeline = self._journal.read(new_pipeline, None) or new_pipeline()
        # What a full disk has not taken yet has been published, so its results are not wanted again.
        for record in self._journal.held:
            if record.start >= pipeline.now:
                pipeline.add(self.as_reviewed(record))
        if self._journal.held:
            pipeline.judge.take_on_events()
        self._exclusions = self._journal.read(lambda store: store.exclusions(pipeline.now), [])
        pipeline.alerts.raised = {
            name: outcome_of(alert) for name, alert in self.raised.items() if name[0] != STATION
        }
        return pipeline

    def _follow(self, messages: list[Message]) -> list[Message]:
        # A weather report can spoil the time since the last one, so verdicts wait for as long as that may be.
        weather = self.site.settings.weather
        settled = self.pipeline.now - _LATE_EVENTS_S - (weather.stale_after if weather else 0)
        if settled - self._judged_to >= _VERDICTS_EVERY_S:
            self.store_verdicts(settled // 60 * 60 + 1)
        return self.keep(messages)
