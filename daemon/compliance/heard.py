"""What made the sound of each recent second, for the rules that judge levels and not events."""

import math
from dataclasses import dataclass
from itertools import pairwise

from daemon.events.event import Event, Part
from daemon.events.kinds import STEADY_SOURCES

LONGEST_EVENT_S = 720  # the detector closes an event within this time of its start


@dataclass(frozen=True, slots=True)
class LabelledSpan:
    """A person's word on what was sounding throughout a span of time."""

    start: float
    end: float
    label: str


class Heard:
    def __init__(self) -> None:
        self.unsettled_since: float | None = None  # from when an event that is still open may claim the sound
        self.spans: list[LabelledSpan] = []  # in the order in which they were labelled
        self._owners: dict[int, tuple[Event, Part]] = {}
        self._tidied_at = -math.inf

    def add(self, event: Event) -> None:
        for sound in event.sounds:
            for second in range(math.floor(sound.start), math.ceil(sound.end)):
                if second not in self._owners or _prevails(sound, self._owners[second][1]):
                    self._owners[second] = event, sound

    def forget(self, before: float) -> None:
        if abs(before - self._tidied_at) > LONGEST_EVENT_S:
            self._tidied_at = before
            self._owners = {second: owner for second, owner in self._owners.items() if second >= before}

    def event_at(self, second: int) -> Event | None:
        owner = self._owners.get(second)
        return owner[0] if owner else None

    def labels_at(self, instant: float) -> frozenset[str]:
        """A later label replaces an earlier one, but a switcher and a load cell may run together."""
        labels: frozenset[str] = frozenset()
        for span in self.spans:
            if span.start <= instant < span.end:
                kept = labels.intersection(STEADY_SOURCES) if span.label in STEADY_SOURCES else frozenset()
                labels = kept | {span.label}
        return labels

    def seconds_labelled(self, start: float, end: float) -> dict[frozenset[str], float]:
        """How long each set of labels held. The empty set stands for time with none."""
        inner = {edge for span in self.spans for edge in (span.start, span.end) if start < edge < end}
        seconds: dict[frozenset[str], float] = {}
        for first, last in pairwise(sorted({start, end, *inner})):
            labels = self.labels_at(first)
            seconds[labels] = seconds.get(labels, 0.0) + last - first
        return seconds


def _prevails(sound: Part, other: Part) -> bool:
    """A sound within another stood out from it. Of two that only touch, the louder has the second."""
    for inner, outer in ((sound, other), (other, sound)):
        if outer.start <= inner.start and inner.end <= outer.end:
            return inner is sound
    return sound.max_db > other.max_db
