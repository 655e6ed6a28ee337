"""Finds and labels events in a stream of records.

Sharp sounds are found first and take their tenths of a second with them. Slow sounds are then found in
what is left, so a horn is neither the maximum of the train that carries it nor the end of that train.
"""

from collections import deque
from statistics import median

from daemon.measuring.background import Background
from daemon.measuring.bursts import RISE_TENTHS, BurstFinder
from daemon.measuring.describe import describe
from daemon.measuring.event import Event
from daemon.measuring.limiter import Limiter
from daemon.measuring.record import Record
from daemon.measuring.stretch import Stretch, Tenth, split_into_tenths
from daemon.measuring.swells import SwellFinder

# After a splice or a cold start, FAST needs this many tenths before a rise can be measured from it.
_SETTLING_TENTHS = 3


class EventDetector:
    def __init__(self, threshold_db: float = 10.0) -> None:
        """`threshold_db` is the rise of the A-weighted FAST level that makes an event."""
        self._threshold_db = threshold_db
        self._background = Background()
        self._bursts = BurstFinder(threshold_db, self._background)
        self._swells = SwellFinder(threshold_db, self._background)
        self._limiter = Limiter()
        self._waiting: deque[Tenth] = deque()  # a burst may yet take these
        self._expected: float | None = None  # the start of the next record, unless there is a gap

    @property
    def pending_since(self) -> float | None:
        """The start of the earliest event that has begun and has not been returned."""
        begun = (self._bursts.earliest, self._swells.earliest, self._limiter.merging)
        return min((part.start for part in begun if part), default=None)

    def prime(self, record: Record) -> None:
        """Learns the background from a stored record."""
        if record.laf_db:
            self._background.add(median(record.laf_db))

    def add(self, record: Record) -> list[Event]:
        """The events that have ended. One inside another comes first."""
        tenths = split_into_tenths(record)
        if not tenths:
            return self.finish()
        events = []
        if record.start != self._expected:
            events = self.finish()
            tenths = tenths[_SETTLING_TENTHS - 1 :]
        self._expected = record.end
        self._follow_background(tenths)
        self._waiting.extend(tenths)
        events += self._take(self._bursts.add(tenths))
        events += self._report(self._swells.add(self._released()))
        return events + self._limiter.due(record.end)

    def finish(self) -> list[Event]:
        """Closes whatever is open, at a gap or at the end of the input."""
        if self._expected is None:
            return []
        self._expected = None
        events = self._take(self._bursts.finish())
        events += self._report(self._swells.add(self._waiting) + self._swells.finish())
        self._waiting.clear()
        return events + self._limiter.flush()

    def _follow_background(self, tenths: list[Tenth]) -> None:
        if tenths:
            level_db = sorted([tenth.laeq_db for tenth in tenths])[len(tenths) // 2]
            if level_db < self._background.level_db or not (self._bursts.earliest or self._swells.earliest):
                self._background.add(level_db)

    def _released(self) -> list[Tenth]:
        held = self._bursts.earliest
        count = len(self._waiting) - RISE_TENTHS
        if held:
            count = min(count, self._waiting.index(held))
        return [self._waiting.popleft() for _ in range(count)]

    def _take(self, bursts: list[Stretch]) -> list[Event]:
        events = []
        for burst in bursts:
            if event := describe(burst):
                for tenth in burst.tenths:
                    tenth.taken = True
                events += self._limiter.admit(event)
        return events

    def _report(self, swells: list[Stretch]) -> list[Event]:
        events = []
        for swell in swells:
            if event := describe(swell):
                events += self._limiter.admit(event)
        return events
