"""Looks the station over once a second, and raises or clears its alerts."""

import time

from daemon.capture.listener import Listener
from daemon.common.localtime import DAY_S, HOUR_S
from daemon.station.calibrating import Calibrating
from daemon.station.clock import Clock
from daemon.station.core import Core
from daemon.station.microphone import Microphone
from daemon.station.timekeeper import Timekeeper

_CLOCK_SLACK_S = 5


class Watch:
    """An alert that a restart has brought back stays until its cause is known to be gone."""

    def __init__(self, core: Core, microphone: Microphone, clock: Clock, timekeeper: Timekeeper) -> None:
        self._core = core
        self._microphone = microphone
        self._clock = clock
        self._timekeeper = timekeeper
        self._synchronised_at = self._began = time.monotonic()
        self._state: tuple[object, ...] = ()

    def look(self, listener: Listener, calibrating: Calibrating | None) -> bool:
        """True if something has changed that the health message shows."""
        core, microphone, now = self._core, self._microphone, self._clock.now()
        link = core.publisher and core.publisher.link
        state = (
            self._clock.synchronised,
            self._timekeeper.is_synchronised,
            listener.has_heard,
            bool(calibrating),
            link and bool(link.client),
            core.gaps > 0,
        )
        changed, self._state = state != self._state, state
        if changed:
            microphone.note_first_use(now, self._timekeeper.is_synchronised)
        self._look_at_input(listener)
        self._look_at_clock(now)
        self._look_at_weather(now)
        self._look_at_channels()
        core.fault("calibration", microphone.calibration_problem(now))
        core.fault("calibrator", calibrating.problem if calibrating else None)
        return changed

    def _look_at_input(self, listener: Listener) -> None:
        core, microphone = self._core, self._microphone
        if (problem := listener.problem) or (core.latest_second and listener.idle_s < 2):
            core.fault("input", problem)
        if microphone.signal_problem or (core.latest_second and not microphone.stuck_s):
            core.fault("no_signal", microphone.signal_problem)
        while microphone.new_doubts:
            doubt = microphone.new_doubts.pop()
            core.doubt(doubt.since, doubt.text)
        core.fault("microphone", microphone.fault_problem)
        core.fault("background", microphone.background_problem)
        if gain := listener.gain:
            microphone.check_gain(gain)
        if gain or (listener.has_heard and time.monotonic() - self._began > 60 and not listener.problem):
            core.fault("gain", microphone.gain_problem)

    def _look_at_clock(self, now: float) -> None:
        core, clock = self._core, self._clock
        if self._timekeeper.is_synchronised:
            self._synchronised_at = time.monotonic()
            core.fault("clock", None)
        elif problem := self._timekeeper.problem:
            core.fault("clock", problem)
        elif time.monotonic() - self._synchronised_at > HOUR_S:
            behind = f", and is {clock.lead_s:.0f} s behind the stored results" if clock.lead_s else ""
            core.fault("clock", f"the clock has not been synchronised for an hour{behind}")
        if (repeated_s := core.now - now) > _CLOCK_SLACK_S:
            core.fault("clock_set_back", f"the clock was set back; nothing is judged for {repeated_s:.0f} s")
        elif repeated_s <= 0:
            core.fault("clock_set_back", None)

    def _look_at_channels(self) -> None:
        core, publisher, notifier = self._core, self._core.publisher, self._core.notifier
        if not publisher or publisher.refusal or (publisher.outbox and publisher.outbox.idle):
            core.fault("broker", publisher.refusal if publisher else None)
        if notifier.problem or not notifier.waiting:
            core.fault("notices", notifier.problem)
        if core.now > 3 * DAY_S:  # not before the first second, nor on a clock that begins in 1970
            notifier.send_summaries(core.now, core.site.settings.station.timezone, core.summary_notice)

    def _look_at_weather(self, now: float) -> None:
        core, settings = self._core, self._core.site.settings.weather
        feed = core.publisher and core.publisher.weather
        if not (feed and settings) or now < feed.fresh_until:
            core.fault("weather", None)
        elif now > max(feed.fresh_until, feed.began + settings.stale_after):
            core.fault(
                "weather", f"there is no weather from {settings.topic}: {feed.problem or 'it has stopped'}"
            )
