"""A span's events in bounded memory: totals by kind of sound, and the ones worth listing."""

import heapq
import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from daemon.common.decibels import energy, level
from daemon.common.json_text import Json
from daemon.common.localtime import HOUR_S, instant
from daemon.common.spans import joined
from daemon.events.kinds import source_of
from daemon.pipeline.bodies import (
    as_json,
)
from daemon.reports.scope import Scope
from daemon.reports.verdicts import Outcome

ALL_UP_TO = 100
LOUDEST_OF_EACH = 12  # kind of sound, when there are more
_COLUMNS = 240  # of the chart; each shows its loudest event of each kind


@dataclass
class Kind:
    count: int = 0
    reviewed: int = 0
    total_energy: float = 0.0
    loudest: list[tuple[float, float, str]] = field(default_factory=list)  # a heap; of equals, the earliest
    peaks: dict[int, tuple[float, float]] = field(default_factory=dict)  # level and time, by column

    @property
    def average_max_db(self) -> float:
        return level(self.total_energy / self.count)

    @property
    def highest_db(self) -> float:
        return max(self.loudest)[0]


@dataclass(frozen=True)
class Events:
    kinds: dict[str, Kind]
    excluded: int
    listed: list[Json]  # in order of time, each with the rules that it broke as `exceeded`

    @property
    def count(self) -> int:
        return sum(kind.count for kind in self.kinds.values())


def gather_events(scope: Scope, outcomes: list[Outcome]) -> Events:
    kinds: defaultdict[str, Kind] = defaultdict(Kind)
    excluded, column_s = 0, (scope.end - scope.start) / _COLUMNS
    for event_id, source, reviewed, max_db, at, set_aside in _outlines(scope):
        if set_aside:
            excluded += 1
            continue
        kind = kinds[source]
        kind.count += 1
        kind.reviewed += reviewed
        kind.total_energy += energy(max_db)
        keep = heapq.heappush if kind.count <= ALL_UP_TO else heapq.heappushpop
        keep(kind.loudest, (max_db, -at, event_id))
        column = int((at - scope.start) // column_s)
        if max_db > kind.peaks.get(column, (-math.inf,))[0]:
            kind.peaks[column] = max_db, at
    most = ALL_UP_TO if sum(kind.count for kind in kinds.values()) <= ALL_UP_TO else LOUDEST_OF_EACH
    listed = [
        as_json(scope.store.find_events(event_id)[0])
        | {"exceeded": [outcome.standard for outcome in outcomes if event_id in outcome.exceeding_events]}
        for kind in kinds.values()
        for _, _, event_id in heapq.nlargest(most, kind.loudest)
    ]
    by_count = dict(sorted(kinds.items(), key=lambda pair: -pair[1].count))
    return Events(by_count, excluded, sorted(listed, key=lambda event: instant(event["max_at"])))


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
