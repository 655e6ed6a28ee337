"""The station from records onwards: it judges, stores, and then sends."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from sqlite3 import Connection

from daemon.common.localtime import DAY_S, instant
from daemon.compliance.verdict import STATION
from daemon.measuring.record import CLOCK_REPEATED, Record
from daemon.mqtt.publisher import Post, Publisher
from daemon.notices.courier import Source
from daemon.notices.notice import Notice, summary_to_come
from daemon.notices.notifier import Notifier
from daemon.pipeline.bodies import (
    SecondBody,
    VerdictBody,
)
from daemon.pipeline.messages import Message
from daemon.site.load import Site
from daemon.site.notify import Recipient
from daemon.station.faults import Fault, Faults
from daemon.station.housekeeping import Housekeeping, describe_damage
from daemon.station.notify import notify
from daemon.station.sealing import Sealing
from daemon.station.upkeep import Upkeep
from daemon.storage import chores, writing
from daemon.storage.doubts import doubt_seconds
from daemon.storage.evidence import Evidence
from daemon.storage.journal import Journal
from daemon.storage.recorder import Recorder
from daemon.storage.retention import Shortage
from daemon.storage.salvage import UNTOLD
from daemon.storage.store import Store

log = logging.getLogger(__name__)

# With the second in progress, a power cut then loses under 10 s.
COMMIT_EVERY_S = 9
_REMOVALS_EVERY_S = 60
_REREAD_EVERY_S = 30
_TOLD_FOR_A_DAY: tuple[Fault, ...] = ("database", "clock_jump")  # these have no end of their own


class Core:
    def __init__(self, site: Site, journal: Journal, post: Post, clock: Callable[[], float]) -> None:
        self.site = site
        self.journal = journal
        self.recorder = Recorder(site, journal, posts=bool(site.settings.mqtt))
        self.publisher: Publisher | None = None
        self.notifier = Notifier(journal.directory / "notices")
        self.latest_second: SecondBody | None = None
        self.verdicts: dict[str, VerdictBody] = {}  # the latest, by topic
        self.alerts_changed = False
        self.gaps, self.gaps_s = 0, 0.0  # of this run, with the one that its start ended
        self._post = post
        self._clock = clock
        self._faults = Faults()
        self._full_scale_db: float | None = None
        self._generation = journal.generation
        self._seconds = 0  # that have passed, measured or not
        self._committed_at = self._removals_at = self._failures = 0
        self._measured_to = journal.read(lambda store: store.end_before(math.inf), None)
        self._is_blind = journal.store is None  # it has begun without what is stored
        self.upkeep = Upkeep(journal, clock, self._job_done)
        self.housekeeping = Housekeeping(journal, COMMIT_EVERY_S)
        self._sealing = Sealing(journal, clock)
        self._sealing.seal(site)
        self._follow_site()
        self._tell_of_damage()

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
            self.journal.write(writing.add_gap, self._measured_to, record.start, gap_cause, lasting=True)
            self.gaps, self.gaps_s = self.gaps + 1, self.gaps_s + record.start - self._measured_to
        elif self._is_blind and self._measured_to is None:
            self.journal.write(_join_up, record.start, gap_cause, lasting=True)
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

    def fault(self, fault: Fault, problem: str | None, *, again: bool = False) -> None:
        """With `again`, the problem is news even if its alert is raised."""
        recorder = self.recorder
        if again:
            recorder.raised.pop((STATION, fault), None)
        if problem or (STATION, fault) in recorder.raised:
            alerts = self._faults.update(fault, problem, self._clock(), recorder.raised, recorder.messages)
            self._deliver(recorder.keep(alerts))

    def doubt(self, since: float, why: str) -> None:
        """Takes back what has been said since a fault of the microphone began."""
        self.recorder.store_verdicts()
        self.journal.write(doubt_seconds, self._clock(), (since, self.now), why, lasting=True)
        self.upkeep.wake()

    def note_settings(self, full_scale_db: float | None) -> None:
        self._full_scale_db = full_scale_db
        # Whatever the clock says, settings never govern what was measured before them.
        since = max(self._clock(), self._measured_to or -math.inf)
        self.journal.write(writing.note_settings, since, full_scale_db, self.site.texts, lasting=True)

    def commit(self) -> None:
        # Removals cost least beside new messages, which touch the same pages.
        if self.publisher and (self.journal.unposted or self._seconds >= self._removals_at):
            self._removals_at = self._seconds + _REMOVALS_EVERY_S
            self.publisher.queue_removals()
        self.recorder.urgent, self._committed_at = False, self._seconds
        self._failures = 0 if self.journal.commit() else self._failures + 1
        if self.publisher:
            self.publisher.send_outbox()

    def flush(self) -> None:
        """For a command that is about to read the store."""
        self.journal.hurry()
        self.commit()

    def summary_notice(self, recipient: Recipient, start: float, end: float) -> Notice:
        """Another process words it, from what is stored."""
        self.recorder.store_verdicts()
        self.commit()
        station = self.site.settings.station
        return summary_to_come(station.name or station.id, recipient, start, end)

    def seal(self, *, even_if_empty: bool = False) -> None:
        self._sealing.seal(self.site, even_if_empty=even_if_empty)
        self.commit()
        self.fault("seals", self._sealing.problem)
        self.recorder.urgent = True  # only a second that is stored after the seal tells a crash from a stop

    def rebuild(self, site: Site, *, reviewed: bool = False) -> None:
        """Judges on from the store."""
        self.recorder.store_verdicts()
        self.commit()
        was_at, self.site = self.now, site
        self.recorder.rebuild(site)
        self._follow_site()
        if reviewed:
            self.housekeeping.evidence = Evidence()
        if was_at > 0:
            self._deliver(self.recorder.advance(was_at, afresh=reviewed))

    def change_history(self, work: Callable[[Store], object]) -> bool:
        """Changes stored times in one transaction. Call `finish` before this, and `resume` after it."""
        self.upkeep.stop()
        self.upkeep.wake()
        return self.journal.change(work, partial(notify, "WATCHDOG=1"))

    def resume(self) -> None:
        """Goes on from the end of the store, as after a restart."""
        self._measured_to = self.journal.read(lambda store: store.end_before(math.inf), None)
        self.housekeeping.evidence = Evidence()
        self.recorder.rebuild(self.site, keep_detector=False)
        self._follow_site()

    def finish(self) -> list[Message]:
        """Leaves intervals and the day open: the next start takes them up."""
        events = self.recorder.keep(self.recorder.pipeline.close_events())
        self.recorder.store_verdicts()
        self.recorder.urgent = True
        self._deliver(events)
        return events

    def close(self) -> None:
        self.upkeep.stop()
        self.notifier.close()
        if self.publisher:
            self.publisher.close()
        self._sealing.seal(self.site)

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
        order = {"directory": str(self.journal.directory.absolute()), "texts": self.site.texts}
        self.notifier.source = Source("daemon.station.notice_texts", order)
        self.notifier.follow(settings.notify)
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
        # Before the commit, after which a crash would not raise the alert again.
        for message in messages:
            if message.body["type"] == "alert":
                self.notifier.tell(message.body, self.site.settings.station.name or message.body["station"])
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
        if self._sealing.pass_second():
            self.seal(even_if_empty=True)
        shortage = self.recorder.raised.get((STATION, "quota"))
        self.housekeeping.pass_second(
            self.site.settings.storage, self._clock(), bool(shortage), self._warn_of
        )
        self.upkeep.pass_second(self.recorder.posts, self.commit)
        if self._seconds % _REREAD_EVERY_S == 0:
            # SQLite's cache would hide damage on the card until the next start.
            self.journal.read(lambda store: store.connection.execute("PRAGMA shrink_memory"), None)
        self._watch_storage()

    def _warn_of(self, shortage: Shortage | None) -> None:
        raised = self.recorder.raised.get((STATION, "quota"))
        is_worse = bool(shortage and raised and shortage.key not in raised["text"])
        self.fault("quota", shortage.text if shortage else None, again=is_worse)

    def _job_done(self, kind: str) -> None:
        if kind == "salvage":
            self.journal.generation += 1  # older messages have joined the outbox
        if kind == "bring_back":
            self.rebuild(self.site, reviewed=True)
        self.housekeeping.evidence = Evidence()
        self._tell_of_damage()

    def _tell_of_damage(self) -> None:
        if untold := self.journal.state(UNTOLD):
            self.journal.set_state(UNTOLD, [])
            if text := describe_damage(untold, self.site.settings.station.timezone):
                self.fault("database", text, again=True)

    def _watch_storage(self) -> None:
        journal = self.journal
        if journal.generation != self._generation:
            self._generation = journal.generation
            if self._full_scale_db is not None:
                self.note_settings(self._full_scale_db)
            self.recorder.note_raised(self.recorder.raised)
            self._tell_of_damage()
        if self._is_blind and not journal.failure and self._committed_at:
            self._is_blind = False
            self.rebuild(self.site)
            self.upkeep.wake()
        for fault in _TOLD_FOR_A_DAY:
            alert = self.recorder.raised.get((STATION, fault))
            if alert and abs(self._clock() - instant(alert["end"])) > DAY_S:
                self.fault(fault, None)
        # One failure may be only a command that held the database for a moment.
        if self._failures > 1:
            self.fault("storage", f"results are published but not stored: {journal.failure}")
        elif not self._failures and self._seconds >= COMMIT_EVERY_S:
            self.fault("storage", None)


def _join_up(connection: Connection, start: float, cause: str) -> None:
    """Joins what began at `start` to a store that could not be read then, and closes what that left open."""
    reached = writing.add_gap_before(connection, start, cause)
    chores.add(connection, "work_out", (reached - 1, reached))
