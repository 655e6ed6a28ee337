"""Keeps sounds that are like a voice out of the clips of other events."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daemon.events.event import Event

VOICE = "voice"
_MARGIN_S = 0.5  # a word begins and ends more softly than its event
_NOTICED_WITHIN_S = 2  # of its start, a sound is known to be an event in progress
_LONGEST_WAIT_S = 75  # a sound that goes on longer without a pause is no speech
_MOST_WAITING = 30


class Cut(NamedTuple):
    """The sound of one clip."""

    event: Event
    middle: float  # the moment that it was cut around
    start: float
    end: float
    samples: NDArray[np.float32]


class VoiceScreen:
    """A sound has its label only once it has ended, so a clip waits for those that began within it."""

    def __init__(self) -> None:
        self._voices: deque[tuple[float, float]] = deque(maxlen=1000)
        self._waiting: list[Cut] = []
        self._labelled_to = -math.inf

    def is_voice(self, event: Event) -> bool:
        """Takes every event, whether or not it will have a clip."""
        if event.sounds_like == VOICE:
            sounds = event.parts or (event,)
            self._voices.extend((each.start - _MARGIN_S, each.end + _MARGIN_S) for each in sounds)
        return event.sounds_like == VOICE

    def hold(self, cut: Cut) -> None:
        self._waiting.append(cut)

    def release(self, now: float, pending_since: float | None) -> list[Cut]:
        """Call it each second, before that second's events are given. An infinite `now` releases all."""
        released, waiting = [], []
        for place, cut in enumerate(self._waiting):
            crowded = len(self._waiting) - place > _MOST_WAITING
            if cut.end + _MARGIN_S <= self._labelled_to or abs(now - cut.end) > _LONGEST_WAIT_S or crowded:
                released.append(self._between_voices(cut))
            else:
                waiting.append(cut)
        self._waiting = waiting
        self._labelled_to = min(now - _NOTICED_WITHIN_S, pending_since or now) if now < math.inf else -now
        return [cut for cut in released if cut.samples.size]

    def _between_voices(self, cut: Cut) -> Cut:
        """From the last voice before its middle to the first after it: nothing, if one lies on it."""
        start = max([cut.start, *(end for start, end in self._voices if start <= cut.middle)])
        end = min([cut.end, *(start for start, end in self._voices if end >= cut.middle)])
        rate = cut.samples.size / (cut.end - cut.start)
        first, last = (max(0, round((edge - cut.start) * rate)) for edge in (start, end))
        return cut._replace(start=start, end=end, samples=cut.samples[first:last])
