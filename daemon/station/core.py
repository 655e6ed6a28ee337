"""The station from records onwards: it judges, stores, and then sends."""

import logging
from collections.abc import Callable
from dataclasses import replace

from daemon.common.localtime import DAY_S, instant
from daemon.compliance.verdict import STATION
from daemon.measuring.record import CLOCK_REPEATED, Record
from daemon.mqtt.publisher import Post, Publisher
from daemon.pipeline.bodies import (
    SecondBody,
    VerdictBody,
)
from daemon.pipeline.messages import Message
from daemon.site.load import Site
from daemon.station.faults import Fault, Faults
from daemon.station.memory import release_free_memory
from daemon.storage import writing
from daemon.storage.journal import Journal
from daemon.storage.recorder import Recorder
from daemon.storage.retention import prune

log = logging.getLogger(__name__)

# With the second in progress, a power cut then loses under 10 s.
COMMIT_EVERY_S = 9
PRUNE_EVERY_S = 600
_PRUNE_WHEN_FULL_S = 60
_REMOVALS_EVERY_S = 60
_REREAD_EVERY_S = 30


class Core:
    def __init__(self, site: Site, journal: Journal, post: Post, clock: Callable[[], float]) -> None:
        self.site = site
        self.journal = journal
        self.recorder = Recorder(site, journal, posts=bool(site.settings.mqtt))
        self.publisher: Publisher | None = None
        self.latest_second: SecondBody | None = None
        self.verdicts: dict[str, VerdictBody] = {}  # the latest, by topic
        self.alerts_changed = False
        self.trusts_clock = True
        self.gaps, self.gaps_s = 0, 0.0  # since the first second of this run
        self._post = post
        self._clock = clock
        self._faults = Faults()
        self._full_scale_db: float | None = None
        self._generation = journal.generation
        self._seconds = 0  # that have passed, measured or not
        self._committed_at = self._removals_at = self._failures = 0
        self._prune_at = COMMIT_EVERY_S
        self._measured_to = journal.read(lambda store: (store.span() or (None, None))[1], None)
        self._follow_site()

    @property
    def now(self) -> float:
        """How far the results have got."""
        return self.recorder.pipeline.now

    def outbox_depth(self) -> int:
        """Messages that the broker has not acknowledged."""
        stored = self.journal.read(lambda store: store.outbox_depth(), 0)
        delivered = self.publisher.delivered if self.publisher else 0
        return max(0, stored - delivered) + len(self.journal.unposted)

    def add(self, record: Record, gap_cause: str = "stopped") -> list[Message]:
        if record.start < self.now:
            # The clock was set back. This time has been counted once already.
            record = replace(record, flags=record.flags | {CLOCK_REPEATED})
            self.journal.add_record(record)
            self._show_second(record)
            self._pass_second([])
            return []
        if self._measured_to is not None and record.start > self._measured_to:
            self.journal.write(writing.add_gap, self._measured_to, record.start, gap_cause)
            if self.latest_second:
                self.gaps, self.gaps_s = self.gaps + 1, self.gaps_s + record.start - self._measured_to
        self._measured_to = record.end
        self._show_second(self.recorder.as_reviewed(record))
        self._take_weather()
        results = self.recorder.add(record)
        self._pass_second(results)
        return results

    def tick(self, now: float) -> list[Message]:
        """A second has passed in which nothing was measured."""
        self._take_weather()
        results = self.recorder.keep(self.recorder.pipeline.close_events()) + self.recorder.advance(now)
        self._pass_second(results)
        return results

    def fault(self, fault: Fault, problem: str | None) -> None:
        recorder = self.recorder
        if problem or (STATION, fault) in recorder.raised:
            alerts = self._faults.update(fault, problem, self._clock(), recorder.raised, recorder.messages)
            self._deliver(recorder.keep(alerts))

    def note_settings(self, full_scale_db: float | None) -> None:
        self._full_scale_db = full_scale_db
        self.journal.write(writing.note_settings, self._clock(), full_scale_db, self.site.texts)

    def commit(self) -> None:
        # Removals cost least beside new messages, which touch the same pages.
        if self.publisher and (self.journal.unposted or self._seconds >= self._removals_at):
            self._removals_at = self._seconds + _REMOVALS_EVERY_S
            self.publisher.queue_removals()
        self.recorder.urgent, self._committed_at = False, self._seconds
        self._failures = 0 if self.journal.commit() else self._failures + 1
        if self.publisher:
            self.publisher.send_outbox()

    def rebuild(self, site: Site, *, reviewed: bool = False, behind: float | None = None) -> None:
        """Judges on from the store. With `behind`, what is stored after that time is set aside first."""
        if behind is not None:
            self._deliver(self.recorder.keep(self.recorder.pipeline.close_events()))
        self.recorder.store_verdicts()
        if behind is not None:
            self.journal.write(writing.set_aside_future, behind)
            self._measured_to = None
        self.commit()
        was_at, self.site = self.now, site
        self.recorder.rebuild(site)
        self._follow_site()
        if behind is None and was_at > 0:
            self._deliver(self.recorder.advance(was_at, afresh=reviewed))

    def finish(self) -> list[Message]:
        """Leaves intervals and the day open: the next start takes them up."""
        events = self.recorder.keep(self.recorder.pipeline.close_events())
        self.recorder.store_verdicts()
        self.recorder.urgent = True
        self._deliver(events)
        return events

    def close(self) -> None:
        if self.publisher:
            self.publisher.close()
        self.journal.commit()

    def _follow_site(self) -> None:
        settings, rules = self.site.settings, self.recorder.pipeline.judge.rules
        self.verdicts = {}
        if self.publisher and not self.publisher.fits(settings):
            self.publisher.close()
            self.publisher = None
        if self.publisher:
            self.publisher.follow(settings, rules)
        elif settings.mqtt:
            self.publisher = Publisher(settings, rules, self.journal, self._post, self._clock)
        self.recorder.posts = bool(settings.mqtt)
        self._deliver(self.recorder.clear_removed_rules(int(self._clock())))

    def _show_second(self, record: Record) -> None:
        second = self.recorder.messages.second(record)
        self.latest_second = second.body
        if self.publisher:
            self.publisher.publish(second)

    def _take_weather(self) -> None:
        if self.publisher and self.publisher.weather and (weather := self.publisher.weather.take()):
            self.recorder.observe(weather)

    def _deliver(self, messages: list[Message]) -> None:
        if self.recorder.urgent:
            self.commit()
        for message in messages:
            if message.body["type"] == "verdict":
                self.verdicts[message.topic] = message.body
                if self.publisher:
                    self.publisher.publish(message)
            elif message.body["type"] == "alert":
                self.alerts_changed = True
                raised = message.body["state"] == "raised"
                level = logging.WARNING if raised else logging.INFO
                log.log(level, "Alert %s: %s", message.body["state"], message.body["text"])

    def _pass_second(self, results: list[Message]) -> None:
        self._seconds += 1
        due = self._seconds - self._committed_at >= COMMIT_EVERY_S
        self.recorder.urgent |= due
        self._deliver(results)
        if self._seconds >= self._prune_at - (PRUNE_EVERY_S - _PRUNE_WHEN_FULL_S if self._failures else 0):
            self._prune_at = self._seconds + PRUNE_EVERY_S
            storage, now = self.site.settings.storage, self._clock()
            self.journal.read(lambda store: prune(store, storage, now, by_age=self.trusts_clock), None)
            release_free_memory()
        if self._seconds % _REREAD_EVERY_S == 0:
            # SQLite's cache would hide damage on the card until the next start.
            self.journal.read(lambda store: store.connection.execute("PRAGMA shrink_memory"), None)
        self._watch_storage()

    def _watch_storage(self) -> None:
        journal = self.journal
        if journal.generation != self._generation:
            self._generation = journal.generation
            self.note_settings(self._full_scale_db)
            self.recorder.note_raised()
        if aside := journal.set_aside:
            journal.set_aside = None
            self.fault(
                "database", f"the database was damaged; it is kept as {aside}, and a new one was begun"
            )
        elif (alert := self.recorder.raised.get((STATION, "database"))) and (
            self._clock() - instant(alert["end"]) > DAY_S
        ):
            self.fault("database", None)
        # One failure may be only a command that held the database for a moment.
        if self._failures > 1:
            self.fault("storage", f"results are published but not stored: {journal.failure}")
        elif not self._failures and self._seconds >= COMMIT_EVERY_S:
            self.fault("storage", None)
