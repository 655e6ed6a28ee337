"""Finds and labels events in a stream of records.

Sharp sounds are found first and take their tenths of a second with them. Slow sounds are then found in
what is left, so a horn is neither the maximum of the train that carries it nor the end of that train.
"""

import math
from bisect import bisect_left
from collections import deque
from statistics import median

from daemon.events.background import Background
from daemon.events.bursts import RISE_TENTHS, BurstFinder
from daemon.events.describe import describe
from daemon.events.event import Event
from daemon.events.limiter import Limiter
from daemon.events.opening import Opening
from daemon.events.placing import placed
from daemon.events.stretch import Stretch, Tenth, split_into_tenths
from daemon.events.swells import SwellFinder
from daemon.measuring.array_memory import ArrayMemory
from daemon.measuring.record import Record

# Part of a second that lies this far under the background is a dropout, not a lull.
_DROPOUT_DB = 30.0


class EventDetector:
    def __init__(self, threshold_db: float = 10.0) -> None:
        """`threshold_db` is the rise of the A-weighted FAST level that makes an event."""
        self._threshold_db = threshold_db
        self._background = Background()
        self._bursts = BurstFinder(threshold_db, self._background)
        self._swells = SwellFinder(threshold_db, self._background)
        self._opening = Opening(threshold_db)
        self._limiter = Limiter()
        self._array: ArrayMemory | None = None
        self._waiting: deque[Tenth] = deque()  # a burst may yet take these
        self._expected: float | None = None  # the start of the next record, unless there is a gap

    @property
    def pending_since(self) -> float | None:
        """The start of the earliest event that has begun and has not been returned."""
        begun = (self._bursts.earliest, self._swells.earliest, self._limiter.earliest)
        return min((part.start for part in begun if part), default=None)

    @property
    def unsettled_since(self) -> float | None:
        """The earliest time that an event may still claim: as `pending_since`, or a rise in progress."""
        begun = (self.pending_since, self._swells.rising_since(self._waiting))
        return min((start for start in begun if start is not None), default=None)

    def prime(self, record: Record) -> None:
        """Learns the background from a stored record."""
        self._opening.close()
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
        self._expected = record.end
        if array := record.array:
            self._array = array
            array.forget(record.start, self.pending_since)
        self._follow_background(tenths)
        self._waiting.extend(tenths)
        events += self._take(self._bursts.add(tenths))
        events += self._report(self._swells.add(self._released()))
        if self._opening.is_open:
            events += self._take(self._opening.add(tenths, self._claimed_from(events)))
        return events + self._limiter.due(record.end)

    def finish(self) -> list[Event]:
        """Closes whatever is open, at a gap or at the end of the input."""
        if self._expected is None:
            return []
        self._expected = None
        self._opening.close()
        events = self._take(self._bursts.finish())
        events += self._report(self._swells.add(self._waiting) + self._swells.finish())
        self._waiting.clear()
        return events + self._limiter.flush()

    def _claimed_from(self, events: list[Event]) -> float:
        """From when the sound belongs to `events`, or to those that are still open."""
        pending = self.pending_since
        return min([math.inf if pending is None else pending, *(event.start for event in events)])

    def _follow_background(self, tenths: list[Tenth]) -> None:
        levels_db = sorted([tenth.laeq_db for tenth in tenths])
        level_db = levels_db[len(tenths) // 2]
        if level_db < self._background.level_db - _DROPOUT_DB < levels_db[-1]:
            return
        if level_db < self._background.level_db or not (self._bursts.earliest or self._swells.earliest):
            self._background.add(level_db)

    def _released(self) -> list[Tenth]:
        held = self._bursts.earliest
        count = len(self._waiting) - RISE_TENTHS
        if held:
            count = min(count, bisect_left(self._waiting, held.start, key=lambda tenth: tenth.start))
        return [self._waiting.popleft() for _ in range(count)]

    def _take(self, bursts: list[Stretch]) -> list[Event]:
        events = []
        for burst in bursts:
            if event := describe(burst):
                for tenth in burst.tenths:
                    tenth.taken = True
                events += self._limiter.admit(placed(event, self._array))
        return events

    def _report(self, swells: list[Stretch]) -> list[Event]:
        events = []
        for swell in swells:
            # A squeal may since have taken the part that made it loud enough.
            if (event := describe(swell)) and event.rise_db >= self._threshold_db:
                events += self._limiter.admit(placed(event, self._array))
        return events
