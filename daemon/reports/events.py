"""A span's events in bounded memory: totals by kind of sound, and the ones worth listing."""

import heapq
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

from daemon.common.decibels import energy, level
from daemon.common.json_text import Json
from daemon.common.localtime import HOUR_S, instant
from daemon.common.spans import joined
from daemon.events.kinds import source_of
from daemon.pipeline.bodies import (
    as_json,
)
from daemon.reports.scope import Scope

ALL_UP_TO = 100
LOUDEST_OF_EACH = 12  # kind of sound, when there are more
_COLUMNS = 240  # of the chart; each shows its loudest event of each kind


@dataclass
class Kind:
    count: int = 0
    reviewed: int = 0
    total_energy: float = 0.0
    loudest: list[tuple[float, float, str]] = field(default_factory=list)  # of equals, the earliest
    peaks: list[tuple[float, float]] = field(default_factory=list)  # level and time

    @property
    def average_max_db(self) -> float:
        return level(self.total_energy / self.count)

    @property
    def highest_db(self) -> float:
        return max(self.loudest)[0]

    def include(self, later: Self) -> None:
        self.count += later.count
        self.reviewed += later.reviewed
        self.total_energy += later.total_energy
        self.loudest = heapq.nlargest(ALL_UP_TO, self.loudest + later.loudest)
        self.peaks += later.peaks

    def thin_peaks(self, scope: Scope) -> None:
        columns: dict[float, tuple[float, float]] = {}
        column_s = (scope.end - scope.start) / _COLUMNS
        for peak in self.peaks:
            column = (peak[1] - scope.start) // column_s
            if column not in columns or peak[0] > columns[column][0]:
                columns[column] = peak
        self.peaks = list(columns.values())


@dataclass
class EventTotals:
    kinds: dict[str, Kind]
    excluded: int
    exceeded: dict[str, list[str]]  # the standards that each of the loudest broke

    def include(self, later: Self) -> None:
        for source, kind in later.kinds.items():
            self.kinds.setdefault(source, Kind()).include(kind)
        self.excluded += later.excluded
        self.exceeded |= later.exceeded

    def listed(self) -> list[tuple[str, float]]:
        """The id and the time of each that a report lists."""
        most = ALL_UP_TO if sum(kind.count for kind in self.kinds.values()) <= ALL_UP_TO else LOUDEST_OF_EACH
        loudest = (each for kind in self.kinds.values() for each in heapq.nlargest(most, kind.loudest))
        return [(event_id, -early) for _, early, event_id in loudest]


@dataclass(frozen=True)
class Events:
    kinds: dict[str, Kind]
    excluded: int
    listed: list[Json]  # in order of time, each with the rules that it broke as `exceeded`

    @property
    def count(self) -> int:
        return sum(kind.count for kind in self.kinds.values())


def add_up_events(scope: Scope, whole: Scope, exceeded: dict[str, list[str]]) -> EventTotals:
    totals = EventTotals({}, 0, {})
    for event_id, source, reviewed, max_db, at, set_aside in _outlines(scope):
        if set_aside:
            totals.excluded += 1
            continue
        kind = totals.kinds.get(source) or totals.kinds.setdefault(source, Kind())
        kind.count += 1
        kind.reviewed += reviewed
        kind.total_energy += energy(max_db)
        keep = heapq.heappush if kind.count <= ALL_UP_TO else heapq.heappushpop
        keep(kind.loudest, (max_db, -at, event_id))
        kind.peaks.append((max_db, at))
        if len(kind.peaks) > 10 * _COLUMNS:
            kind.thin_peaks(whole)
    listed = {event_id for event_id, _ in totals.listed()}
    for kind in totals.kinds.values():
        kind.thin_peaks(whole)
        kind.loudest = [each for each in kind.loudest if each[2] in listed]
    totals.exceeded = {event_id: exceeded[event_id] for event_id in sorted(listed & exceeded.keys())}
    return totals


def events_from(scope: Scope, totals: EventTotals) -> Events:
    for kind in totals.kinds.values():
        kind.thin_peaks(scope)
    listed = [
        as_json(event) | {"exceeded": totals.exceeded.get(event_id, [])}
        for event_id, _ in totals.listed()
        for event in scope.store.find_events(event_id, 1)
    ]
    by_count = dict(sorted(totals.kinds.items(), key=lambda pair: -pair[1].count))
    return Events(by_count, totals.excluded, sorted(listed, key=lambda event: instant(event["max_at"])))


def _outlines(scope: Scope) -> Iterator[tuple[str, str, bool, float, float, bool]]:
    """Each event's id, source, whether reviewed, LAFmax, time, and whether excluded.

    SQLite picks out these few fields in a third of the time that decoding whole events takes.
    """
    store, reach = scope.store, (scope.start - HOUR_S, scope.end)
    labels = {
        review.event_id: source_of(review.source)
        for review in store.reviews(*reach)
        if review.source and not review.withdrawn
    }
    excluded = joined([(review.start, review.end) for review in store.exclusions(*reach)])
    excluded_ends, max_sql = [end for _, end in excluded], store.offsets(0, scope.end).event_max_sql
    query = (
        f"SELECT id, start_s, end_s, json_extract(body, '$.source'), {max_sql}, "
        "json_extract(body, '$.max_at') FROM events WHERE end_s > ? AND end_s <= ? AND NOT superseded"
    )
    for event_id, start, end, source, max_db, max_at in store.connection.execute(
        query, (scope.start, scope.end)
    ):
        nearest = bisect_right(excluded_ends, start)
        set_aside = nearest < len(excluded) and excluded[nearest][0] < end
        yield event_id, labels.get(event_id) or source, event_id in labels, max_db, instant(max_at), set_aside
