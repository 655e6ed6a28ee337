"""What a rule concludes, with its working."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

Status = Literal["within", "exceeded", "inconclusive"]
# A suspected verdict is inconclusive, but raises an alert.
Outcome = Literal["within", "exceeded", "inconclusive", "suspected"]
# What it rests on. `automatic` is for a site that has chosen to trust the labels.
Certainty = Literal["measured", "confirmed", "located", "suspected", "automatic"]

RuleName = tuple[str, str]  # standard and metric

STATION = "station"  # the `standard` of the station's own faults

COVERAGE = "coverage"
UNIDENTIFIED = "unidentified"
OUTSIDE_HOURS = "outside_hours"

# These leave open that the limit was broken. Other reasons mean only that there was nothing to judge.
DOUBTS = frozenset(
    {
        "overload", "meter_type", UNIDENTIFIED, "unreviewed", "background", "noise_floor", "railroad_land",
        "merged", "masked", "position", "unlocated", "ln_from_leq", "sources_operating", "threshold",
        "microphone_doubtful",
    }
)  # fmt: skip

# From the best to the worst. A doubtful verdict leaves open that the limit was broken.
GRADES = ("unjudged", "within", "doubtful", "suspected", "exceeded")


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
    certainty: Certainty = "measured"

    @property
    def outcome(self) -> Outcome:
        return "suspected" if self.certainty == "suspected" else self.status

    @property
    def severity(self) -> tuple[int, float]:
        return severity(self.outcome, self.reasons, self.value, self.limit)

    def voided(self, *reasons: str) -> Self:
        """With nothing left of what it proved or suspected."""
        if not reasons or self.outcome == "inconclusive":
            return self
        working = {key: step for key, step in self.working.items() if key != "to_review"}
        return replace(self, status="inconclusive", reasons=reasons, certainty="measured", working=working)


def severity(
    outcome: Outcome, reasons: Iterable[str], value: float | None, limit: float | None
) -> tuple[int, float]:
    """Orders the verdicts of one rule, so that the greatest is the worst. The first is a place in GRADES."""
    margin_db = -math.inf if value is None else value - (limit or 0)
    if outcome == "inconclusive":
        return GRADES.index("unjudged" if DOUBTS.isdisjoint(reasons) else "doubtful"), margin_db
    return GRADES.index(outcome), margin_db
