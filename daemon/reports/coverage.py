"""Where a span's time went: measured, set aside or lost."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from daemon.common.spans import Span, joined, without
from daemon.compliance.conditions import MISSING
from daemon.measuring.record import EXCLUDED, NO_SIGNAL
from daemon.reports.levels import Levels
from daemon.reports.scope import Scope


class Gap(NamedTuple):
    start: float
    end: float
    cause: str

    @property
    def length_s(self) -> float:
        return self.end - self.start


@dataclass(frozen=True)
class Coverage:
    gaps: list[Gap]
    excluded: list[Span]
    lost_s: dict[str, float]  # by cause; with the measured time, it makes up the span
    stale_reviews: bool  # some review has not been carried into the verdicts


def account_for(scope: Scope, levels: Levels) -> Coverage:
    store, start, end = scope.store, scope.start, scope.end
    recorded = [
        Gap(max(first, start), min(last, end), cause) for first, last, cause in store.gaps(start, end)
    ]
    unexplained = without([(start, end)], joined([*levels.stored, *(gap[:2] for gap in recorded)]))
    gaps = [*recorded, *(Gap(*span, MISSING) for span in unexplained)]
    gaps += [Gap(*span, NO_SIGNAL) for span in joined(levels.silent)]
    excluded = joined([(max(each.start, start), min(each.end, end)) for each in store.exclusions(start, end)])
    lost_s: defaultdict[str, float] = defaultdict(float)
    for gap in gaps:
        lost_s[gap.cause] += gap.length_s
    heard = without(excluded, joined([gap[:2] for gap in gaps]))
    lost_s[EXCLUDED] = sum(last - first for first, last in heard)
    if (rest_s := end - start - levels.whole.measured_s - sum(lost_s.values())) >= 1:
        lost_s[MISSING] += rest_s
    return Coverage(
        sorted(gaps),
        excluded,
        {cause: seconds for cause, seconds in lost_s.items() if seconds},
        _has_stale_reviews(scope),
    )


def _has_stale_reviews(scope: Scope) -> bool:
    """One that was interrupted, or that may have been made after its seconds were deleted."""
    query = (
        "SELECT 1 FROM reviews WHERE end_s > ? AND start_s < ? AND (NOT reworked OR "
        "(start_s < ? AND ifnull(withdrawn_s, made_s) - start_s > ?))"
    )
    keep_s = scope.latest.site.settings.storage.keep_seconds
    parameters = scope.start, scope.end, scope.pruned_to, keep_s
    return scope.store.connection.execute(query, parameters).fetchone() is not None
