"""The main loop. Other threads only hand it work, so nothing here needs a lock."""

import logging
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue

from daemon.calibration.calibration import Calibration
from daemon.calibration.sensitivity import Sensitivity, require_sensitivity
from daemon.capture.capture import Capture
from daemon.capture.cutter import Second
from daemon.capture.listener import Listener, OpenSource
from daemon.common.errors import InputError, StationError
from daemon.common.localtime import HOUR_S
from daemon.pipeline.messages import Message, event_from
from daemon.site.load import Site, load_site
from daemon.station import last_good, requests
from daemon.station.array import Array
from daemon.station.calibrating import Calibrating
from daemon.station.clip_recorder import clip_recorder
from daemon.station.clock import Clock
from daemon.station.control import ControlServer
from daemon.station.core import Core
from daemon.station.health import Health
from daemon.station.microphone import Microphone
from daemon.station.notify import notify
from daemon.station.site_checks import note_unreadable_files, warnings_about
from daemon.station.timekeeper import Timekeeper
from daemon.station.watch import Watch
from daemon.storage.journal import Journal
from daemon.storage.lock import AlreadyRunning, hold_store
from dsp.calibrator import ToneCheck

log = logging.getLogger(__name__)

HEALTH_EVERY_S = 60
_INPUT_IS_OUT_S = 3  # longer than any second takes to arrive
_STALL_S = 1.5
_LAST_WORDS_S = 2
_LONGEST_STATUS = 500


def usable(site: Site) -> Sensitivity:
    """Raises what would keep a station from running on this site."""
    note_unreadable_files(site)
    site.document.raise_mistakes()
    sensitivity = require_sensitivity(site)
    for warning in warnings_about(site):
        log.warning("%s", warning)
    return sensitivity


class Station:
    def __init__(
        self,
        site: Site,
        open_source: OpenSource = Capture,
        clock: Clock | None = None,
        fallback: tuple[Sensitivity, str] | None = None,
    ) -> None:
        """With `fallback`, the site is the last good one: it gives its sensitivity, and why it is needed."""
        sensitivity, problem = fallback or (usable(site), None)
        self.clock = clock or Clock()
        self.calibrating: Calibrating | None = None
        self._open_source = open_source
        self._inbox: SimpleQueue[Callable[[], object]] = SimpleQueue()
        self._stopping = False
        self._gap_cause: str | None = "stopped"
        self._health_at = self._chores_at = 0.0
        self._time_changed = False  # the next second may have been stamped just before that
        directory = site.settings.storage.directory
        with ExitStack() as stack:
            try:
                stack.enter_context(hold_store(directory))
            except StationError as error:
                if isinstance(error, AlreadyRunning) or not fallback:
                    raise
            journal = stack.enter_context(closing(Journal(directory, clock=self.clock.now)))
            if journal.state("data") is not None:
                raise InputError(
                    f"{site.locate('storage', 'directory')}: {directory} holds what `analyze --store` kept; "
                    "a station needs a folder of its own"
                )
            # Listening comes first: sound waits in memory while the store is read back.
            self.listener = self._listen(site)
            stack.callback(lambda: self.listener.stop())
            self.core = stack.enter_context(closing(Core(site, journal, self.post, self.clock.now)))
            self.microphone = Microphone(site, sensitivity, journal)
            self._array = Array(site.settings)
            self.health = Health(self.core, self.microphone, self.clock)
            self._clips = clip_recorder(site, journal)
            offset_s = self.clock.offset_s()
            self.timekeeper = Timekeeper(self.core, self.clock, self._settle)
            self._drop_misdated(offset_s)
            self._watch = Watch(self.core, self.microphone, self.clock, self.timekeeper)
            self.core.note_settings(sensitivity.full_scale_db)
            self.core.fault("site_file", problem and f"running on the last good settings: {problem}")
            if not fallback:
                last_good.remember(site, sensitivity)
            stack.enter_context(closing(ControlServer(directory, partial(requests.answer, self))))
            self._resources = stack.pop_all()

    def post(self, task: Callable[[], object]) -> None:
        """Has the main loop do something. Any thread, or a signal handler, may call this."""
        self._inbox.put(task)

    def stop(self) -> None:
        self._stopping = True
        self.post(lambda: None)

    def obey_signals(self) -> None:
        signal.signal(signal.SIGTERM, lambda *_: self.stop())
        signal.signal(signal.SIGINT, lambda *_: self.stop())
        signal.signal(signal.SIGHUP, lambda *_: self.post(self.reload))

    def run(self) -> None:
        with self._resources:
            notify("READY=1")
            stalled = False
            while not self._stopping:
                self._work(1.0)
                self.measure_waiting()
                if (late_s := time.monotonic() - self._chores_at) >= 0:
                    self._chores_at = time.monotonic() + 0.9
                    # After a stall of this process, sound is waiting in the pipe: the input only seems out.
                    stalled = late_s > _STALL_S and not stalled
                    notify("WATCHDOG=1")
                    if not stalled:
                        self.do_chores()
            notify("STOPPING=1")
            self._wind_down()

    def reload(self) -> None:
        notify("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")
        before = self.core.site
        try:
            site = load_site(before.path)
            if site.settings.storage.directory != before.settings.storage.directory:
                raise InputError(f"{site.locate('storage', 'directory')}: a new directory takes a restart")
            sensitivity = usable(site)
        except InputError as error:
            log.error("%s", error)
            self.core.fault("site_file", f"still running on the old settings: {error}")
        else:
            self._follow(site, sensitivity)
            self.core.fault("site_file", None)
            log.info("Reloaded %s", site.path)
        notify("READY=1")

    def take_reviews(self) -> None:
        self.core.rebuild(self.core.site, reviewed=True)

    def refresh_health(self) -> Message:
        return self.health.message(self.listener, self.calibrating is not None)

    def begin_calibration(self, level_db: float | None, timeout_s: float) -> Calibrating | None:
        def conclude(tone: ToneCheck) -> Calibration:
            calibration = self.microphone.calibrate(tone, level_db, self.listener.gain, self.clock.now())
            self.core.note_settings(calibration["full_scale_db"])
            self.core.commit()
            last_good.remember(self.core.site, self.microphone.sensitivity)
            self._health_at = 0
            log.info("Calibrated: full scale is %.2f dB", calibration["full_scale_db"])
            return calibration

        if self.calibrating and self.calibrating.reply is None:
            return None
        self.calibrating = Calibrating(self.listener.settings.sample_rate, timeout_s, conclude)
        return self.calibrating

    def _listen(self, site: Site) -> Listener:
        wake = partial(self.post, lambda: None)
        return Listener(
            site.settings.input, self.clock.offset_s, wake, self._open_source, site.settings.array_input
        )

    def _follow(self, site: Site, sensitivity: Sensitivity) -> None:
        before = self.core.site.settings
        self.measure_waiting()
        if (site.settings.input, site.settings.array_input) != (before.input, before.array_input):
            self.listener.stop()
            self.listener = self._listen(site)
            if self.calibrating:
                self.calibrating.reply = self.calibrating.reply or {"error": "the input was changed"}
                self.calibrating = None
        if (site.settings.events, site.settings.input) != (before.events, before.input):
            if self._clips:
                self._clips.finish()
            self._clips = clip_recorder(site, self.core.journal)
        self.microphone.follow(site, sensitivity)
        if not self._array.follows(site.settings):
            self._array = Array(site.settings)
        self.core.rebuild(site)
        self.core.note_settings(sensitivity.full_scale_db)
        last_good.remember(site, sensitivity)
        self._health_at = 0

    def _work(self, wait_s: float) -> None:
        """Does what was posted, after waiting a while for the first of it."""
        outbox = self.core.publisher and self.core.publisher.outbox
        try:
            self._inbox.get(timeout=0.02 if outbox and outbox.paused else wait_s)()
        except Empty:
            if outbox and outbox.paused:
                outbox.send()
        for _ in range(self._inbox.qsize()):
            self._inbox.get()()

    def measure_waiting(self) -> None:
        for _ in range(len(self.listener.seconds)):
            self._take(self.listener.seconds.popleft())
            if self.listener.seconds:
                notify("WATCHDOG=1")  # behind, but alive

    def keep_time(self) -> None:
        offset_s = self.clock.offset_s()
        self.timekeeper.look()
        self._drop_misdated(offset_s)

    def _drop_misdated(self, offset_s: float) -> None:
        """After a change of the time from `offset_s`, the sound that is waiting has the old one."""
        if abs(self.clock.offset_s() - offset_s) >= 1:
            self.listener.seconds.clear()
            self._time_changed = True

    def _settle(self) -> None:
        self._keep_clips(self.core.finish())
        if self._clips:
            self._clips.finish()

    def _take(self, second: Second) -> None:
        if self._time_changed:
            self._time_changed = False
            if not -HOUR_S < second.start - self.clock.now() < 1:
                return
        if self.calibrating:
            self.calibrating.add(second)
            self._gap_cause = "calibration"
            self._keep_clips(self.core.tick(second.start + 1))
            return
        record = self._array.locate(self.microphone.measure(second, self.timekeeper.flags), second)
        results = self.core.add(record, self._gap_cause or second.broken_by or "overflow")
        self._gap_cause = None
        if self._clips:
            self._clips.add_audio(
                second.start, second.samples, self.core.recorder.pipeline.detector.pending_since
            )
        self._keep_clips(results)

    def _keep_clips(self, results: list[Message]) -> None:
        for message in results:
            if self._clips and message.body["type"] == "event":
                self._clips.add_event(event_from(message.body))

    def do_chores(self) -> None:
        self.keep_time()
        if self.listener.idle_s > _INPUT_IS_OUT_S and not self.listener.seconds:
            self._keep_clips(self.core.tick(int(self.clock.now()) - _INPUT_IS_OUT_S))
            if self._clips:
                self._clips.finish()
        if self.calibrating:
            self.calibrating.check_deadline()
            self.calibrating = None if self.calibrating.over else self.calibrating
        for fault, problem in self._array.faults(self.listener.array_cause).items():
            self.core.fault(fault, problem)
        changed = self._watch.look(self.listener, self.calibrating)
        if changed or self.core.alerts_changed or time.monotonic() >= self._health_at:
            self._health_at, self.core.alerts_changed = time.monotonic() + HEALTH_EVERY_S, False
            health = self.refresh_health()
            alerts = "; ".join(alert["text"] for alert in self.core.recorder.raised.values())
            notify(f"STATUS={alerts[:_LONGEST_STATUS] or 'Measuring'}")
            if self.core.publisher:
                self.core.publisher.publish(health)

    def _wind_down(self) -> None:
        self.listener.stop()
        self.measure_waiting()
        self._settle()
        self.core.seal()
        publisher, deadline = self.core.publisher, time.monotonic() + _LAST_WORDS_S
        while publisher and (outbox := publisher.outbox) and not outbox.idle and time.monotonic() < deadline:
            self._work(0.05)
        log.info("Stopped")


def start(site_file: Path, open_source: OpenSource = Capture) -> Station:
    """A station that has run before starts even if its files or its folder cannot be used."""
    try:
        return Station(load_site(site_file), open_source)
    except (InputError, StationError) as error:
        if isinstance(error, AlreadyRunning) or not (last := last_good.recall(site_file)):
            raise
        return Station(last.site, open_source, fallback=(last.sensitivity, str(error)))
