"""Keeps a clicking fault or a barking dog from flooding the station with events."""

from collections import deque
from dataclasses import replace
from itertools import pairwise
from statistics import median

from daemon.decibels import energy, level
from daemon.measuring.event import Event
from daemon.measuring.stretch import MERGED, REPETITIVE

_PER_MINUTE = 8
_AT_ONCE = 40
_RESERVE = 20  # of those, kept for the sounds that have limits of their own
_RESERVED_FOR = ("coupling", "retarder")
_MERGE_S = 30

_RUN = 8  # alike sounds in a row
_ALIKE_DB = 3.0
_LONGEST_PERIOD_S = 6.0
_JITTER_S = 0.15
_CROWD = 30  # alike sounds in a minute, however they are spaced


class Limiter:
    def __init__(self) -> None:
        self._seen: deque[tuple[float, float]] = deque(maxlen=2 * _CROWD)  # start and LAFmax
        self._allowance = float(_AT_ONCE)
        self._counted_at = 0.0
        self.merging: Event | None = None

    def admit(self, event: Event) -> list[Event]:
        """The event, or nothing if it was merged with others."""
        if event.source == "passby" or event.end - event.start > _MERGE_S:
            return [event]  # these take so long that they cannot flood
        self._seen.append((event.start, event.levels_db["LAFmax"]))
        if self._is_repetitive(event):
            source = "horn" if event.source == "horn" else "other"
            event = replace(event, source=source, flags=event.flags | {REPETITIVE})
        elif self._spend(event):
            return [event]
        self.merging = _merge(self.merging, event) if self.merging else event
        return []

    def due(self, now: float) -> list[Event]:
        return self.flush() if self.merging and now - self.merging.start >= _MERGE_S else []

    def flush(self) -> list[Event]:
        merged, self.merging = self.merging, None
        return [merged] if merged else []

    def _is_repetitive(self, event: Event) -> bool:
        alike = [at for at, level_db in self._seen if abs(level_db - event.levels_db["LAFmax"]) <= _ALIKE_DB]
        if sum(abs(event.start - at) <= 60 for at in alike) >= _CROWD:
            return True
        periods_s = [later - earlier for earlier, later in pairwise(alike[-_RUN:])]
        if len(alike) < _RUN or max(periods_s) > _LONGEST_PERIOD_S:
            return False
        usual_s = median(periods_s)
        return sum(abs(period_s - usual_s) > _JITTER_S for period_s in periods_s) <= 2

    def _spend(self, event: Event) -> bool:
        earned = max(0.0, event.end - self._counted_at) * _PER_MINUTE / 60
        self._allowance, self._counted_at = min(_AT_ONCE, self._allowance + earned), event.end
        if self._allowance < 1 + (0 if event.source in _RESERVED_FOR else _RESERVE):
            return False
        self._allowance -= 1
        return True


def _merge(first: Event, second: Event) -> Event:
    """One event with the highest maxima and peaks, the summed exposure, and the rest from the louder."""
    pair = (first, second)
    start, end = min(first.start, second.start), max(first.end, second.end)
    levels_db = {name: max(first.levels_db[name], second.levels_db[name]) for name in first.levels_db}
    exposure = energy(first.levels_db["LAE"]) + energy(second.levels_db["LAE"])
    levels_db.update(LAE=round(level(exposure), 2), LAeq=round(level(exposure / (end - start)), 2))
    return replace(
        max(pair, key=lambda event: event.levels_db["LAFmax"]),
        start=start,
        end=end,
        levels_db=levels_db,
        source=first.source if first.source == second.source else "other",
        impulsive=max(pair, key=lambda event: event.levels_db["LZpeak"]).impulsive,
        flags=first.flags | second.flags | {MERGED},
    )
