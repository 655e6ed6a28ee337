"""What a rule concludes, with its working."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

Status = Literal["within", "exceeded", "inconclusive"]


RuleName = tuple[str, str]  # standard and metric


STATION = "station"  # the `standard` of the station's own faults

# These leave open that the limit was broken. Other reasons mean only that there was nothing to judge.
DOUBTS = frozenset(
    {
        "overload", "meter_type", "unidentified", "unreviewed", "background", "noise_floor",
        "railroad_land", "merged", "masked", "position",
    }
)  # fmt: skip


@dataclass(frozen=True, slots=True)
class Verdict:
    standard: str
    metric: str
    status: Status
    value: float | None
    limit: float | None
    citation: str
    start: float  # Unix time
    end: float
    reasons: tuple[str, ...] = ()  # why it is inconclusive
    caveats: tuple[str, ...] = ()
    working: dict[str, Any] = field(default_factory=dict)  # plain JSON; an alert repeats its "note"

    @property
    def severity(self) -> tuple[int, float]:
        return severity(self.status, self.reasons, self.value, self.limit)


def severity(
    status: str, reasons: Iterable[str], value: float | None, limit: float | None
) -> tuple[int, float]:
    """Orders the verdicts of one rule, so that the greatest is the worst."""
    margin_db = -math.inf if value is None else value - (limit or 0)
    if status == "inconclusive":
        return (0 if DOUBTS.isdisjoint(reasons) else 2), margin_db
    return (3 if status == "exceeded" else 1), margin_db
