"""A span's events in bounded memory: totals by kind of sound, and the ones worth listing."""

import heapq
import math
from collections import defaultdict
from dataclasses import dataclass, field

from daemon.decibels import energy, level
from daemon.measuring.record import EXCLUDED
from daemon.messages import Body, instant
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
    loudest: list[tuple[float, int, Body]] = field(default_factory=list)  # a heap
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
    listed: list[Body]  # in order of time, each with the rules that it broke as `exceeded`

    @property
    def count(self) -> int:
        return sum(kind.count for kind in self.kinds.values())


def gather_events(scope: Scope, outcomes: list[Outcome]) -> Events:
    kinds: defaultdict[str, Kind] = defaultdict(Kind)
    excluded, column_s = 0, (scope.end - scope.start) / _COLUMNS
    for number, event in enumerate(scope.store.events(scope.start, scope.end)):
        if EXCLUDED in event["flags"]:
            excluded += 1
            continue
        kind, max_db, at = kinds[event["source"]], event["LAFmax"], instant(event["max_at"])
        kind.count += 1
        kind.reviewed += event["source_basis"] == "reviewed"
        kind.total_energy += energy(max_db)
        (heapq.heappush if kind.count <= ALL_UP_TO else heapq.heappushpop)(
            kind.loudest, (max_db, -number, event)
        )
        column = int((at - scope.start) // column_s)
        if max_db > kind.peaks.get(column, (-math.inf,))[0]:
            kind.peaks[column] = max_db, at
    most = ALL_UP_TO if sum(kind.count for kind in kinds.values()) <= ALL_UP_TO else LOUDEST_OF_EACH
    listed = [event for kind in kinds.values() for _, _, event in heapq.nlargest(most, kind.loudest)]
    for event in listed:
        event["exceeded"] = [
            outcome.standard for outcome in outcomes if event["id"] in outcome.exceeding_events
        ]
    by_count = dict(sorted(kinds.items(), key=lambda pair: -pair[1].count))
    return Events(by_count, excluded, sorted(listed, key=lambda event: instant(event["max_at"])))
