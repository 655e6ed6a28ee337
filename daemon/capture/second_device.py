"""An array that is a device of its own, with its own clock and rate. It may vanish and return."""

import logging
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from daemon.capture.capture import Block, Capture, Heard, Lost, Opened
from daemon.capture.cutter import Cutter, Second
from daemon.site.model import Input

log = logging.getLogger(__name__)

_WAIT_S = 0.6  # the longest that a measured second is held up for the array's
_FLOWING_S = 2.0  # its sound is taken in once a second


class SecondDevice:
    """Cuts the array's sound by the station's clock, and adds it to the microphone's seconds."""

    def __init__(
        self, device: str, preferred_rate: int, channels: tuple[int, ...], offset_s: Callable[[], float]
    ) -> None:
        self.cause: str | None = None  # why it is not heard, if that is known
        self._offset_s = offset_s
        self._rate = preferred_rate
        self._cutter = Cutter(preferred_rate)
        self._heard_at = 0.0
        self._cut: deque[Second] = deque(maxlen=4)
        self._waiting: deque[tuple[Second, float]] = deque()  # the microphone's, each with its deadline
        settings = Input(device=device, sample_rate=preferred_rate, channel=max(channels))
        self._capture = Capture(settings, self._hear, channels, is_second=True)

    @property
    def holds_up(self) -> bool:
        return bool(self._waiting)

    def stop(self) -> None:
        self._capture.stop()

    def join(self, seconds: list[Second], *, at_once: bool = False) -> list[Second]:
        """Takes the microphone's new seconds. Returns those that have the array's sound, or go without."""
        now, ready = time.monotonic(), []
        self._waiting.extend((second, now + _WAIT_S) for second in seconds)
        while self._waiting:
            second, deadline = self._waiting[0]
            if same := self._take(second.start):
                second = replace(second, array=same.array, array_rate=same.array_rate)
            elif not at_once and now < min(deadline, self._heard_at + _FLOWING_S):
                break
            ready.append(second)
            self._waiting.popleft()
        return ready

    def _take(self, start: int) -> Second | None:
        """Those that were cut before it are of no more use. The array's thread only ever appends."""
        if any(each.start == start for each in self._cut.copy()):
            while self._cut:
                if (second := self._cut.popleft()).start == start:
                    return second
        return None

    def _hear(self, heard: Heard) -> float | None:
        if isinstance(heard, Block):
            self._heard_at, self.cause = time.monotonic(), None
            self._cut.extend(self._cutter.add(heard, self._offset_s()))
            return self._cutter.wanted_at
        if isinstance(heard, Opened):
            self._rate = heard.sample_rate or self._rate
            self._cutter = Cutter(self._rate)
            log.info("Listening to the array '%s' at %d Hz", heard.name, self._rate)
        elif isinstance(heard, Lost):
            if heard.cause != self.cause:
                log.warning("Array: %s", heard.cause)
            self.cause = heard.cause
        return None
