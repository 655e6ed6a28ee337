"""Keeps a short FLAC recording of each event."""

import contextlib
import hashlib
import logging
import math
import os
import shutil
from collections import deque
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from daemon.events.event import Event
from daemon.events.stretch import MERGED
from daemon.storage.clip_forms import WHOLE, Allowance, encoded
from daemon.storage.voices import Cut, VoiceScreen
from dsp.frame import Samples

logger = logging.getLogger(__name__)

CLIPS_PER_HOUR = 600
MERGED_EVERY_S = 600  # a fault that goes on for hours sounds the same throughout
LONGEST_EVENT_S = 12  # of a longer event, a clip holds this much around the maximum
_REPORTED_WITHIN_S = 4  # of an event's end
_KEEP_FREE_BYTES = 100_000_000  # the measurements need the disk more
_WARN_EVERY_S = 3600

_Seconds = dict[int, NDArray[np.float32]]  # by their start, oldest first


class ClipRecorder:
    def __init__(
        self,
        directory: Path,
        sample_rate: int,
        before_s: float,
        after_s: float,
        coming: Callable[[Path, str], object] = lambda clip, digest: None,
        skip_voices: bool = False,
        allowance: Allowance | None = None,
    ) -> None:
        """`coming` is given each clip's file and SHA-256, just before that file appears."""
        self._coming = coming
        self.allowance = allowance
        self._screen = VoiceScreen() if skip_voices else None
        self._directory = directory
        self._sample_rate = sample_rate
        self._before_s = before_s
        self._after_s = after_s
        self._kept_s = math.ceil(before_s + LONGEST_EVENT_S + max(after_s, _REPORTED_WITHIN_S)) + 2
        self._recent: _Seconds = {}
        self._loudest: _Seconds = {}  # `_recent` as it was around the loudest second of an open event
        self._loudest_at = -math.inf
        self._loudness = 0.0
        self._waiting: list[tuple[Event, float]] = []  # with the time that the clip is cut around
        self._accepted_at: deque[float] = deque(maxlen=CLIPS_PER_HOUR)
        self._merged_at = -math.inf
        self._warned_at = -math.inf

    def add_audio(self, start: int, samples: Samples, pending_since: float | None = None) -> None:
        """Takes one second of sound.

        With the detector's `pending_since`, the loudest stretch of a long event is held until the event
        ends. Without it, the clip of such an event holds its end.
        """
        if self._recent and start - 1 != (newest := next(reversed(self._recent))):
            self._write_due(math.inf)
            if start <= newest:  # the clock was set back
                self._recent, self._loudest, self._loudest_at = {}, {}, -math.inf
        self._recent[start] = samples.astype(np.float32)
        if self.allowance:
            self.allowance.pass_second()
        self._write_due(start + 1)
        self._write_screened(start + 1, pending_since)
        if pending_since is not None:
            self._keep_loudest(
                start - math.ceil(LONGEST_EVENT_S / 2 + self._after_s), math.floor(pending_since)
            )
        if len(self._recent) > self._kept_s:
            del self._recent[next(iter(self._recent))]

    def add_event(self, event: Event) -> None:
        if self._screen and self._screen.is_voice(event):
            return
        if MERGED in event.flags:
            if abs(event.end - self._merged_at) < MERGED_EVERY_S:
                return
            self._merged_at = event.end
        if len(self._accepted_at) == CLIPS_PER_HOUR and abs(event.end - self._accepted_at[0]) < 3600:
            self._warn(event, f"{CLIPS_PER_HOUR} clips were kept in the last hour")
            return
        self._accepted_at.append(event.end)
        self._waiting.append((event, self._middle(event)))
        self._write_due(next(reversed(self._recent), -math.inf) + 1)

    def finish(self) -> None:
        """Writes the clips that are waiting, with as much as has been heard."""
        self._write_due(math.inf)
        self._write_screened(math.inf, None)

    def _keep_loudest(self, start: int, since: int) -> None:
        if start < since or start not in self._recent:
            return
        # Differences of samples leave out the rumble that A weighting would.
        loudness = float(np.square(np.diff(self._recent[start])).sum())
        if self._loudest_at < since or loudness > self._loudness:
            self._loudest, self._loudest_at, self._loudness = dict(self._recent), start, loudness

    def _middle(self, event: Event) -> float:
        if math.floor(event.max_at) in self._loudest | self._recent:
            return event.max_at
        return self._loudest_at if event.start - 1 < self._loudest_at < event.end else event.end - 0.05

    def _write_due(self, now: float) -> None:
        waiting, self._waiting = self._waiting, []
        for event, middle in waiting:
            begin, end = self._span(event, middle)
            if end > now:
                self._waiting.append((event, middle))
                continue
            start, samples = _unbroken(self._loudest | self._recent, math.floor(middle), begin, end)
            if samples.size:
                cut = Cut(event, middle, start, start + samples.size / self._sample_rate, samples)
                (self._screen.hold if self._screen else self._write)(cut)

    def _write_screened(self, now: float, pending_since: float | None) -> None:
        for cut in self._screen.release(now, pending_since) if self._screen else ():
            self._write(cut)

    def _span(self, event: Event, middle: float) -> tuple[float, float]:
        first = max(event.start, min(middle - LONGEST_EVENT_S / 2, event.end - LONGEST_EVENT_S))
        return first - self._before_s, min(event.end, first + LONGEST_EVENT_S) + self._after_s

    def _write(self, cut: Cut) -> None:
        event, allowance = cut.event, self.allowance
        form = allowance.form_for(event.levels_db.get("LAFmax", -math.inf)) if allowance else WHOLE
        if form is None:
            self._warn(event, "events.clip_allowance is used up")
            return
        data = encoded(cut, self._sample_rate, form)
        unfinished = self._directory / ".unfinished"
        try:
            self._directory.mkdir(parents=True, exist_ok=True)
            if shutil.disk_usage(self._directory).free < _KEEP_FREE_BYTES:
                self._warn(event, f"the disk under {self._directory} is nearly full")
                return
            with unfinished.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            clip = self._directory / f"{event.id}.flac"
            self._coming(clip, hashlib.sha256(data).hexdigest())
            unfinished.replace(clip)
            if allowance:
                allowance.spend(len(data))
        except OSError as error:
            self._warn(event, str(error))
            with contextlib.suppress(OSError):
                unfinished.unlink()

    def _warn(self, event: Event, cause: str) -> None:
        if abs(event.end - self._warned_at) >= _WARN_EVERY_S:
            self._warned_at = event.end
            logger.warning("Clips are being left out: %s", cause)


def _unbroken(seconds: _Seconds, middle: int, begin: float, end: float) -> tuple[float, NDArray[np.float32]]:
    """The start and the sound of `begin`..`end`, as far as it runs from the second `middle` without a gap."""
    if middle not in seconds:
        return begin, np.zeros(0, np.float32)
    first = last = middle
    while first > begin and first - 1 in seconds:
        first -= 1
    while last + 1 < end and last + 1 in seconds:
        last += 1
    parts = []
    for start in range(first, last + 1):
        size = seconds[start].size
        parts.append(seconds[start][round(max(0, begin - start) * size) : round(min(1, end - start) * size)])
    return max(begin, first), np.concatenate(parts)
