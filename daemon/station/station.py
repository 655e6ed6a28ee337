"""The main loop. Other threads only hand it work, so nothing here needs a lock."""

import logging
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from queue import Empty, SimpleQueue

from daemon.calibration.calibration import Calibration
from daemon.calibration.sensitivity import Sensitivity, require_sensitivity
from daemon.capture.capture import Capture
from daemon.capture.cutter import Second
from daemon.capture.listener import Listener, OpenSource
from daemon.common.errors import InputError
from daemon.common.localtime import HOUR_S
from daemon.measuring.record import CLOCK_UNSYNCHRONISED
from daemon.pipeline.messages import Message, event_from
from daemon.site.load import Site, load_site
from daemon.station import requests
from daemon.station.array import Array
from daemon.station.calibrating import Calibrating
from daemon.station.clock import Clock
from daemon.station.control import ControlServer
from daemon.station.core import Core
from daemon.station.health import Health
from daemon.station.microphone import Microphone
from daemon.station.notify import notify
from daemon.station.site_checks import note_unreadable_files, warnings_about
from daemon.station.watch import Watch
from daemon.storage.clips import ClipRecorder
from daemon.storage.journal import Journal
from daemon.storage.lock import hold_store
from daemon.storage.store import CLIPS
from dsp.calibrator import ToneCheck

log = logging.getLogger(__name__)

HEALTH_EVERY_S = 60
_INPUT_IS_OUT_S = 3  # longer than any second takes to arrive
_STALL_S = 1.5
_LAST_WORDS_S = 2


def usable(site: Site) -> Sensitivity:
    """Raises what would keep a station from running on this site."""
    note_unreadable_files(site)
    site.document.raise_mistakes()
    sensitivity = require_sensitivity(site)
    for warning in warnings_about(site):
        log.warning("%s", warning)
    return sensitivity


class Station:
    def __init__(self, site: Site, open_source: OpenSource = Capture, clock: Clock | None = None) -> None:
        sensitivity = usable(site)
        self.clock = clock or Clock()
        self.calibrating: Calibrating | None = None
        self._open_source = open_source
        self._inbox: SimpleQueue[Callable[[], object]] = SimpleQueue()
        self._stopping = False
        self._gap_cause: str | None = "stopped"
        self._health_at = self._chores_at = 0.0
        directory = site.settings.storage.directory
        with ExitStack() as stack:
            stack.enter_context(hold_store(directory))
            journal = stack.enter_context(closing(Journal(directory)))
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
            self._watch = Watch(self.core, self.microphone, self.clock)
            self._clips = _clip_recorder(site)
            self.core.note_settings(sensitivity.full_scale_db)
            self.core.fault("site_file", None)
            stack.enter_context(closing(ControlServer(directory, partial(requests.answer, self))))
            self._resources = stack.pop_all()
        if not self.clock.synchronised and self.clock.now() < self.core.now:
            self.clock.go_on_from(self.core.now)
            self.listener.seconds.clear()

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
            self._clips = _clip_recorder(site)
        self.microphone.follow(site, sensitivity)
        if not self._array.follows(site.settings):
            self._array = Array(site.settings)
        self.core.rebuild(site)
        self.core.note_settings(sensitivity.full_scale_db)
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

    def _take(self, second: Second) -> None:
        if self.calibrating:
            self.calibrating.add(second)
            self._gap_cause = "calibration"
            self._keep_clips(self.core.tick(second.start + 1))
            return
        if second.start < self.core.now - HOUR_S:
            # Too long to sit out. One of the two times is wrong, and only a synchronised clock is believed.
            if not self.clock.synchronised:
                self.clock.go_on_from(self.core.now + 1)
                return
            log.warning("The clock was wrong: results dated after now are set aside")
            self.core.rebuild(self.core.site, behind=second.start)
        flags = frozenset({CLOCK_UNSYNCHRONISED} if self.clock.synchronised is False else ())
        record = self._array.locate(self.microphone.measure(second, flags), second)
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
        self.clock.refresh()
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
            if self.core.publisher:
                self.core.publisher.publish(health)

    def _wind_down(self) -> None:
        self.listener.stop()
        self.measure_waiting()
        self._keep_clips(self.core.finish())
        if self._clips:
            self._clips.finish()
        publisher, deadline = self.core.publisher, time.monotonic() + _LAST_WORDS_S
        while publisher and (outbox := publisher.outbox) and not outbox.idle and time.monotonic() < deadline:
            self._work(0.05)
        log.info("Stopped")


def _clip_recorder(site: Site) -> ClipRecorder | None:
    settings, events = site.settings, site.settings.events
    folder = settings.storage.directory / CLIPS
    return (
        ClipRecorder(folder, settings.input.sample_rate, events.clip_before, events.clip_after)
        if events.clips
        else None
    )
