"""An episode, and the pieces of sound that it is made of."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from daemon.compliance.verdict import Certainty, RuleName
from daemon.pipeline.bodies import VerdictFields

PAUSE_S = 900  # a longer one ends an episode
# Sound that gives less than this share of an excess only happened to fall in the same window.
LEAST_SHARE = 0.1


class Alarm(NamedTuple):
    """An exceeded or suspected verdict. It stands for every window that ended in `since`..`until`."""

    verdict: VerdictFields
    start: float
    end: float
    since: float
    until: float

    @property
    def is_worst(self) -> bool:
        """Whether it is the worst of those windows. An alert only tells of the first."""
        return self.until < math.inf

    @property
    def proven(self) -> bool:
        return self.verdict["status"] == "exceeded"


@dataclass(frozen=True, slots=True)
class Excess:
    """One rule at its worst in an episode."""

    standard: str
    metric: str
    citation: str
    certainty: Certainty
    value_db: float | None
    limit_db: float | None
    verdict: VerdictFields = field(compare=False)  # the nearest on record

    @classmethod
    def of(cls, verdict: VerdictFields, proven: bool) -> "Excess":
        """Sound that a proof does not rest on is only suspected, and the proof's value is not its own."""
        certainty = verdict.get("certainty", "measured") if proven else "suspected"
        value_db = verdict["value"] if proven == (verdict["status"] == "exceeded") else None
        return cls(
            verdict["standard"],
            verdict["metric"],
            verdict["citation"],
            certainty,
            value_db,
            verdict["limit"],
            verdict,
        )

    @property
    def rule(self) -> RuleName:
        return self.standard, self.metric

    @property
    def proven(self) -> bool:
        return self.certainty != "suspected"

    @property
    def over_db(self) -> float | None:
        return None if self.value_db is None or self.limit_db is None else self.value_db - self.limit_db

    @property
    def severity(self) -> tuple[bool, float]:
        return self.proven, -math.inf if self.over_db is None else self.over_db


@dataclass(frozen=True, slots=True)
class Piece:
    """One event, or a run of seconds above a limit."""

    start: float
    end: float
    excess: Excess
    kind: str  # a label of events, or "impulse", "tone", "steady" or "level"
    max_db: float | None = None  # LAFmax
    event_id: str | None = None
    sector: str | None = None
    band_hz: float | None = None
    approximate: bool = False


def whole_window(alarm: Alarm, kind: str) -> Piece:
    """For when only the verdict tells of the sound."""
    return Piece(alarm.start, alarm.end, Excess.of(alarm.verdict, alarm.proven), kind, approximate=True)


@dataclass(frozen=True, slots=True)
class Episode:
    start: float  # of the sound, cut to the span that was asked for
    end: float
    when: str  # "01:36 to 03:06"
    what: str  # "41 couplings from the yard, up to 99 dB, 3 dB over the federal limit (rail-coupling)"
    excesses: tuple[Excess, ...]  # the worst first
    max_db: float | None  # LAFmax
    event_ids: tuple[str, ...]  # that rules on events counted, in order of time
    approximate: bool  # placed by stored intervals or by a verdict's window, and not by seconds

    @property
    def outcome(self) -> Literal["exceeded", "suspected"]:
        return "exceeded" if self.excesses[0].proven else "suspected"

    @property
    def text(self) -> str:
        return f"{self.when}: {self.what}."
