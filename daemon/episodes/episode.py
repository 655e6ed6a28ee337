"""An episode, and the pieces of sound that it is made of."""

import math
from dataclasses import dataclass, field, replace
from typing import Annotated, Literal, NamedTuple

import numpy as np

from daemon.compliance.verdict import Certainty, RuleName
from daemon.pipeline.bodies import VerdictFields
from daemon.storage.json_types import AS_IT_IS
from dsp.frame import Floats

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
    is_standing: bool = False  # an alert from before `since`, which says only that it has not been cleared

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
    verdict: Annotated[VerdictFields, AS_IT_IS] = field(compare=False)  # the nearest on record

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


@dataclass(frozen=True, slots=True, eq=False)
class Piece:
    """One event, or a bout of seconds above a limit."""

    start: float
    end: float
    excess: Excess
    kind: str  # a label of events, or "impulse", "tone", "steady" or "level"
    max_db: float | None = None  # LAFmax
    event_id: str | None = None
    sector: str | None = None
    band_hz: float | None = None
    approximate: bool = False
    runs: Floats | None = None  # a bout's loud rows: start, end, LAFmax, and 1 for an interval

    def with_runs(self, runs: Floats) -> "Piece":
        max_db = float(np.fmax.reduce(runs[:, 2]))
        start, end, approximate = float(runs[0, 0]), float(runs[-1, 1]), bool(runs[:, 3].any())
        known_db = None if math.isnan(max_db) else max_db
        return replace(self, start=start, end=end, max_db=known_db, approximate=approximate, runs=runs)

    def within(self, start: float, end: float) -> "Piece | None":
        """An event is not cut: it belongs where it began."""
        if start <= self.start and (self.start < end if self.event_id else self.end <= end):
            return self
        if self.event_id or self.start >= end or self.end <= start:
            return None
        if self.runs is None:
            return replace(self, start=max(start, self.start), end=min(end, self.end))
        runs = self.runs[(self.runs[:, 0] < end) & (self.runs[:, 1] > start)]
        runs[:, :2] = runs[:, :2].clip(start, end)
        return self.with_runs(runs) if runs.size else None


def whole_window(alarm: Alarm, kind: str) -> Piece:
    """For when only the verdict tells of the sound."""
    return Piece(alarm.start, alarm.end, Excess.of(alarm.verdict, alarm.proven), kind, approximate=True)


@dataclass(frozen=True, slots=True)
class Episode:
    start: float  # of the sound, cut to the span that was asked for
    end: float
    when: str  # "01:36 to 03:06"
    sound: str  # "41 couplings from the yard, up to 99 dB, 3 dB over the federal limit (rail-coupling)"
    excesses: tuple[Excess, ...]  # the worst first
    max_db: float | None  # LAFmax
    event_ids: tuple[str, ...]  # that rules on events counted, in order of time
    approximate: bool  # placed by stored intervals or by a verdict's window, and not by seconds
    is_cut: tuple[bool, bool]  # whether it began before the span that was asked for, and went on after it

    @property
    def what(self) -> str:
        return self.sound + "; part of a longer episode" * any(self.is_cut)

    @property
    def outcome(self) -> Literal["exceeded", "suspected"]:
        return "exceeded" if self.excesses[0].proven else "suspected"

    @property
    def text(self) -> str:
        return f"{self.when}: {self.what}."
