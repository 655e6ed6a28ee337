"""The station's ear: seconds of sound from its source, and how that source is doing."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Protocol

from daemon.capture.capture import Block, Capture, Hear, Heard, MixerTouched, Opened, Source
from daemon.capture.cutter import Cutter, Second
from daemon.capture.mixer import read_gain
from daemon.capture.second_device import SecondDevice
from daemon.site.direction import ArrayInput
from daemon.site.model import Input

log = logging.getLogger(__name__)

_HELD_S = 45  # how long the main loop may be busy before sound is dropped
_ALERT_S = 7
_ALERT_WITH_CAUSE_S = 4
_BROKEN_ALERT_S = 9
_GAIN_EVERY_S = 10
_WATCHED_GAIN_EVERY_S = 60  # in case a driver does not tell of every change


class OpenSource(Protocol):
    def __call__(self, settings: Input, hear: Hear, array: tuple[int, ...] = (), /) -> Source: ...


class Listener:
    def __init__(
        self,
        settings: Input,
        offset_s: Callable[[], float],
        wake: Callable[[], None],
        open_source: OpenSource = Capture,
        array: ArrayInput | None = None,
    ) -> None:
        self.settings = settings
        self.array = array
        self.seconds: deque[Second] = deque(maxlen=_HELD_S)
        self.opened: Opened | None = None
        self.gain: dict[str, str] | None = None
        self.has_heard = False
        self._offset_s = offset_s
        self._wake = wake
        self._cutter = Cutter(settings.sample_rate)
        self._heard_at = self._cut_at = time.monotonic()
        self._flowing_since = math.inf  # without giving a second
        self._cause: str | None = None
        self._stopping = False
        self._has_controls, self._gain_every_s = False, _GAIN_EVERY_S
        self._read_gain = threading.Event()
        threading.Thread(target=self._watch_gain, name="mixer", daemon=True).start()
        self._second_device = None
        if array and not array.device:
            self._source = open_source(settings, self._hear, array.channels)
            return
        if array and array.device:
            self._second_device = SecondDevice(array.device, settings.sample_rate, array.channels, offset_s)
        self._source = open_source(settings, self._hear)

    @property
    def quiet_s(self) -> float:
        """How long it is since any sound came."""
        return time.monotonic() - self._heard_at

    @property
    def idle_s(self) -> float:
        """How long it is since a whole second came."""
        return time.monotonic() - self._cut_at

    @property
    def problem(self) -> str | None:
        cause = self._cause
        if self.quiet_s > (_ALERT_WITH_CAUSE_S if cause else _ALERT_S):
            return f"the microphone is not heard: {cause or 'no sound has come from the input'}"
        if time.monotonic() - self._flowing_since > _BROKEN_ALERT_S:
            return "the input keeps losing sound, so that no whole second can be measured"
        return None

    @property
    def array_cause(self) -> str | None:
        """Why the array is not heard, if that is known."""
        if self._second_device:
            return self._second_device.cause
        opened = self.opened
        if self.array and opened and opened.channels and opened.channels < max(self.array.channels):
            return f"'{opened.name}' has no channel {max(self.array.channels)}; it gives {opened.channels}"
        return None

    def stop(self) -> None:
        self._stopping = True
        self._read_gain.set()
        self._source.stop()
        if self._second_device:
            self._second_device.stop()
            self._hand_on([], at_once=True)

    def _hand_on(self, seconds: list[Second], *, at_once: bool = False) -> None:
        for second in self._second_device.join(seconds, at_once=at_once) if self._second_device else seconds:
            self.seconds.append(second)
            self._wake()

    def _hear(self, heard: Heard) -> float | None:
        if isinstance(heard, Block):
            return self._take(heard)
        if isinstance(heard, MixerTouched):
            self._gain_every_s = _WATCHED_GAIN_EVERY_S
            self._read_gain.set()
            return None
        self._hand_on([], at_once=True)
        self._cutter.restart("input")
        if isinstance(heard, Opened):
            if heard != self.opened and self._cause is None:
                log.info("Listening to '%s' at %d Hz", heard.name, self.settings.sample_rate)
            self.opened, self._has_controls, self._gain_every_s = heard, False, _GAIN_EVERY_S
            self._read_gain.set()
        else:
            if heard.cause != self._cause:
                log.warning("Input: %s", heard.cause)
            self.opened, self.gain, self._cause = None, None, heard.cause
        return None

    def _take(self, block: Block) -> float | None:
        now = time.monotonic()
        self._heard_at, self._cause, self.has_heard = block.at, None, True
        self._flowing_since = min(self._flowing_since, now)
        if seconds := self._cutter.add(block, self._offset_s()):
            self._cut_at, self._flowing_since = now, math.inf
        self._hand_on(seconds)
        return None if self._second_device and self._second_device.holds_up else self._cutter.wanted_at

    def _watch_gain(self) -> None:
        while not self._stopping:
            self._read_gain.wait(self._gain_every_s if self._has_controls else None)
            self._read_gain.clear()
            opened = self.opened
            if opened and opened.mixer and not self._stopping:
                self.gain = read_gain(opened.mixer)
                self._has_controls |= self.gain is not None
