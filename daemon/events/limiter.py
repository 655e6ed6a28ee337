"""Keeps a clicking fault or a barking dog from flooding the station with events.

Nothing is dropped. What is over the allowance is merged, into one event a minute for each source and
direction, which lists the maximum of every sound in it.
"""

from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

from daemon.common.decibels import energy, level
from daemon.events.event import Event, Part
from daemon.events.stretch import MERGED, REPETITIVE

_MERGE_S = 60

# No yard couples cars faster than this for long.
_LONGEST_PERIOD_S = 1.6
_RUN = 8  # evenly spaced sounds in a row
_JITTER_S = 0.15
_CROWD = 40  # sounds in a minute, however they are spaced
_ALIKE_DB = 3.0


@dataclass(slots=True)
class _Allowance:
    at_once: int
    per_minute: int
    spent: float = 0.0
    counted_at: float = 0.0

    def spend(self, now: float) -> bool:
        earned = max(0.0, now - self.counted_at) * self.per_minute / 60
        self.spent, self.counted_at = max(0.0, self.spent - earned), now
        if self.spent + 1 > self.at_once:
            return False
        self.spent += 1
        return True


class Limiter:
    def __init__(self) -> None:
        self._allowances = {
            "coupling": _Allowance(300, 15),
            "retarder": _Allowance(300, 15),
            "horn": _Allowance(100, 8),
            "other": _Allowance(60, 4),
        }
        self._seen: deque[Event] = deque(maxlen=2 * _CROWD)
        self._merging: dict[Hashable, Event] = {}

    @property
    def earliest(self) -> Event | None:
        """The oldest event that is being held back."""
        return min(self._merging.values(), key=lambda event: event.start, default=None)

    def admit(self, event: Event) -> list[Event]:
        """The event, or nothing if it is held back to be merged with others."""
        if event.source == "passby" or event.course_db:
            return [event]  # these take so long that they cannot flood
        self._seen.append(event)
        if self._is_repetitive(event):
            source = "horn" if event.source == "horn" else "other"
            event = replace(event, source=source, keeps_source=True, flags=event.flags | {REPETITIVE})
        elif self._allowances[event.source].spend(event.end):
            return [event]
        # Rules pick events by these, so one of a kind must not stand for another.
        kind = event.source, event.impulsive, event.sector, event.possible_sectors
        held = self._merging.get(kind)
        self._merging[kind] = _merge(held, event) if held else event
        return []

    def due(self, now: float) -> list[Event]:
        if not self._merging:
            return []
        kinds = [kind for kind, held in self._merging.items() if now - held.start >= _MERGE_S]
        return [self._merging.pop(kind) for kind in kinds]

    def flush(self) -> list[Event]:
        merged, self._merging = self._merging, {}
        return list(merged.values())

    def _is_repetitive(self, event: Event) -> bool:
        """Whether it is one of a stream of sounds. One that differs in level, kind or direction is not."""
        near = (seen for seen in self._seen if seen.possible_sectors == event.possible_sectors)
        minute = [seen for seen in near if abs(event.start - seen.start) <= 60]
        stream = minute if len(minute) >= _CROWD else minute[-_RUN:]
        if len(stream) < _CROWD and not _is_evenly_spaced(stream):
            return False
        levels_db = sorted(seen.levels_db["LAFmax"] for seen in stream)
        few = len(stream) // 8
        alike = levels_db[few] - _ALIKE_DB <= event.levels_db["LAFmax"] <= levels_db[-1 - few] + _ALIKE_DB
        return alike and sum(seen.source == event.source for seen in stream) > few


def _is_evenly_spaced(events: list[Event]) -> bool:
    if len(events) < _RUN:
        return False
    periods_s = [later.start - earlier.start for earlier, later in pairwise(events)]
    usual_s = median(periods_s)
    uneven = sum(abs(period_s - usual_s) > _JITTER_S for period_s in periods_s)
    return usual_s <= _LONGEST_PERIOD_S and uneven <= 2 and periods_s[-1] <= 2 * _LONGEST_PERIOD_S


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
        flags=first.flags | second.flags | {MERGED},
        parts=tuple(sorted(_parts(first) + _parts(second))),
        own_peak_db=_highest_own_peak_db(pair),
    )


def _parts(event: Event) -> tuple[Part, ...]:
    whole = Part(event.start, event.end, event.max_at, event.levels_db["LAFmax"], event.rise_db)
    return event.parts or (whole,)


def _highest_own_peak_db(events: tuple[Event, ...]) -> tuple[float, float] | None:
    if not any(event.own_peak_db for event in events):
        return None
    bounds_db = [event.own_peak_db or (event.levels_db["LZpeak"],) * 2 for event in events]
    return max(least_db for least_db, _ in bounds_db), max(most_db for _, most_db in bounds_db)
