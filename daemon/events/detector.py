"""Finds and labels events in a stream of records.

Sharp sounds are found first and take their tenths of a second with them. Slow sounds are then found in
what is left, so a horn is neither the maximum of the train that carries it nor the end of that train.
Whatever stands the threshold above the background ends up in one of them, or in the opening sound.
"""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from statistics import median

from daemon.events.background import Background
from daemon.events.bursts import RISE_TENTHS, BurstFinder
from daemon.events.describe import describe
from daemon.events.event import Event
from daemon.events.labels import label_as_shipped
from daemon.events.limiter import Limiter
from daemon.events.opening import Opening
from daemon.events.placing import placed
from daemon.events.stretch import Stretch, Tenth, split_into_tenths
from daemon.events.swells import SwellFinder
from daemon.events.thumps import ThumpFinder
from daemon.measuring.array_memory import ArrayMemory
from daemon.measuring.record import Record

# Part of a second that lies this far under the background is a dropout, not a lull.
_DROPOUT_DB = 30.0


class EventDetector:
    def __init__(
        self, threshold_db: float = 10.0, label: Callable[[Event], Event] = label_as_shipped
    ) -> None:
        """`threshold_db` is the rise of the A-weighted FAST level that makes an event."""
        self._threshold_db = threshold_db
        self._label = label
        self._background = Background()
        self._bursts = BurstFinder(threshold_db, self._background)
        self._swells = SwellFinder(threshold_db, self._background)
        self._thumps = ThumpFinder(threshold_db, self._background)
        self._opening = Opening(threshold_db, self._background)
        self._limiter = Limiter()
        self._array: ArrayMemory | None = None
        self._waiting: deque[Tenth] = deque()  # a burst may yet take these
        self._expected: float | None = None  # the start of the next record, unless there is a gap
        self._was_sounding = False  # when the last gap began

    @property
    def pending_since(self) -> float | None:
        """The start of the earliest event that has begun and has not been returned."""
        parts = (self._bursts, self._swells, self._thumps, self._opening, self._limiter)
        return min((first.start for part in parts if (first := part.earliest)), default=None)

    @property
    def unsettled_since(self) -> float | None:
        """The earliest time that an event may still claim: as `pending_since`, or a rise in progress."""
        begun = (self.pending_since, self._swells.rising_since(self._waiting))
        return min((start for start in begun if start is not None), default=None)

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
            self._opening = Opening(self._threshold_db, self._background, self._was_sounding)
        self._expected = record.end
        if array := record.array:
            self._array = array
            array.forget(record.start, self.unsettled_since)
        self._follow_background(tenths)
        self._waiting.extend(tenths)
        self._thumps.add(tenths)
        events += self._take(self._bursts.add(tenths))
        released = self._released()
        events += self._report(self._swells.add(released))
        events += self._report(self._opening.add(released, others_open=bool(self._swells.earliest)))
        events += self._take(self._thumps.before(self._waiting[0].start))
        return events + self._limiter.due(record.end)

    def finish(self) -> list[Event]:
        """Closes whatever is open, at a gap or at the end of the input."""
        if self._expected is None:
            return []
        self._expected = None
        self._was_sounding = any(part.earliest for part in (self._bursts, self._swells, self._opening))
        events = self._take(self._bursts.finish())
        events += self._report(self._swells.add(self._waiting) + self._swells.finish())
        events += self._report(self._opening.add(self._waiting, others_open=True) + self._opening.finish())
        events += self._take(self._thumps.finish())
        self._waiting.clear()
        return events + self._limiter.flush()

    def _follow_background(self, tenths: list[Tenth]) -> None:
        levels_db = sorted([tenth.laeq_db for tenth in tenths])
        level_db = levels_db[len(tenths) // 2]
        if level_db + _DROPOUT_DB < min(self._background.level_db, levels_db[-1]):
            return
        if level_db < self._background.level_db or (self._swells.is_resting and not self._bursts.earliest):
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
                for tenth in burst.tenths if event.impulsive else burst.tenths[:RISE_TENTHS]:
                    tenth.struck = True
                events += self._admit(event, burst)
        return events

    def _report(self, stretches: list[Stretch]) -> list[Event]:
        """Nothing searches these again, so a sharp one that is taken for a crest is described as slow."""
        events = []
        for stretch in stretches:
            event = describe(stretch) or describe(replace(stretch, sharp=False))
            # A squeal may since have taken the part that made it loud enough.
            if event and max(event.rise_db, self._above_db(event)) >= self._threshold_db:
                events += self._admit(event, stretch)
        return events

    def _above_db(self, event: Event) -> float:
        return event.levels_db["LAFmax"] - min(event.background_db, self._background.level_db)

    def _admit(self, event: Event, stretch: Stretch) -> list[Event]:
        for tenth in stretch.tenths:
            tenth.taken = True
        event = self._label(event)
        # A thump is too low to be located, and its A-weighted maximum may be another sound's.
        return self._limiter.admit(event if stretch.thump_s else placed(event, self._array))
