"""What each rule concluded in a span: its worst verdict, and its worst of each hour."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple, Self

import numpy as np

from daemon.common.decibels import round_half_up
from daemon.common.formats import decibels
from daemon.common.localtime import HOUR_S, instant
from daemon.common.spans import Span
from daemon.compliance.judge import hour_of, worst_by_hour
from daemon.compliance.verdict import GRADES, RuleName, Verdict
from daemon.pipeline.bodies import (
    VerdictBody,
    VerdictFields,
)
from daemon.pipeline.messages import severity_of, verdict_topic
from daemon.reports.scope import Scope
from daemon.storage.json_types import AS_IT_IS, Array
from daemon.storage.replay import JUDGED_TO, rejudge, stretches
from daemon.storage.soundness import decoded
from daemon.storage.store import IS_EXCEEDED
from dsp.frame import Floats

_READINGS = ("average_max_db", "measured_db", "L90_db")
_TERMS = ("correction_db", "adjustment_db", "projection_db")


# The columns of an outcome's hours, each of which has the worst verdict of that hour.
START, END, GRADE, MARGIN, VALUE, LIMIT = range(6)
_Stored = Annotated[VerdictBody | None, AS_IT_IS]


class _Hour(NamedTuple):
    severity: tuple[int, float]
    value_db: float | None
    limit_db: float | None
    reasons: list[str]


@dataclass
class Outcome:
    standard: str
    metric: str
    worst: _Stored = None
    worst_inside: _Stored = None  # of those whose whole window lies in the span
    tables: list[Array] = field(default_factory=list)  # which together make up `hours`
    reasons: Counter[str] = field(default_factory=Counter)  # the hours in which each stood in the way
    exceeding_events: int = 0

    @property
    def name(self) -> RuleName:
        return self.standard, self.metric

    @property
    def grade(self) -> str:
        return GRADES[severity_of(self.worst)[0] if self.worst else 0]

    @property
    def hours(self) -> Floats:
        return np.vstack([np.zeros((0, LIMIT + 1)), *self.tables])

    @property
    def counts(self) -> dict[str, int]:
        counts = np.bincount(self.hours[:, GRADE].astype(int), minlength=len(GRADES))
        return dict(zip(GRADES, counts.tolist(), strict=True))

    def include(self, later: Self) -> None:
        self.worst = _worse(self.worst, later.worst)
        self.worst_inside = _worse(self.worst_inside, later.worst_inside)
        self.tables += later.tables
        self.reasons += later.reasons
        self.exceeding_events += later.exceeding_events


def _worse(earlier: VerdictBody | None, later: VerdictBody | None) -> VerdictBody | None:
    """Of equals, the later."""
    return later if not earlier or (later and severity_of(later) >= severity_of(earlier)) else earlier


def outcomes(scope: Scope, inside_from: float) -> tuple[list[Outcome], dict[str, list[str]]]:
    """Of every rule in force, in the order of the site file; and the standards that each event broke."""
    names = [
        (rule.standard, rule.metric)
        for stretch in scope.stretches
        for rule in stretch.site.rules(stretch.context)
    ]
    found = {name: Outcome(*name) for name in names}
    hours: defaultdict[RuleName, dict[Span, _Hour]] = defaultdict(dict)
    events: defaultdict[str, set[str]] = defaultdict(set)  # by topic
    for verdict in _verdicts(scope, events):
        name, hour = (verdict["standard"], verdict["metric"]), hour_of(instant(verdict["end"]))
        if name not in found:
            found[name] = Outcome(*name)
        outcome, severity = found[name], severity_of(verdict)
        span = max(hour, scope.start), min(hour + HOUR_S, scope.end)
        if instant(verdict["start"]) >= inside_from:
            outcome.worst_inside = _worse(outcome.worst_inside, verdict)
        if span not in hours[name] or severity >= hours[name][span].severity:
            hours[name][span] = _Hour(severity, verdict["value"], verdict["limit"], verdict["reasons"])
            outcome.worst = _worse(outcome.worst, verdict)
        if verdict["status"] == "exceeded" and "event" in verdict["working"]:
            events[verdict_topic(*name)].add(verdict["working"]["event"])
    broken: defaultdict[str, list[str]] = defaultdict(list)
    for name, outcome in found.items():
        own, exceeding = sorted(hours[name].items()), events[verdict_topic(*name)]
        table = [(*span, *hour.severity, hour.value_db, hour.limit_db) for span, hour in own]
        outcome.tables = [np.array(table, float).reshape(-1, LIMIT + 1)]
        outcome.reasons.update(reason for _, hour in own for reason in hour.reasons)
        outcome.exceeding_events = len(exceeding)
        for event_id in exceeding:
            broken[event_id].append(outcome.standard)
    return list(found.values()), broken


def _whole_hours(scope: Scope) -> Span:
    """Only the worst of a whole hour is on record, so a cut or unfinished hour is judged again."""
    store, start, end = scope.store, scope.start, scope.end
    first, last = store.span() or (math.inf, math.inf)
    judged_to = store.state(JUDGED_TO, last)
    whole_from = min(end, math.ceil(start / HOUR_S) * HOUR_S) if start > first else start
    # An hour's worst on record may lie after the span, unless nothing does.
    on_record_to = judged_to if judged_to <= end == last else min(end, judged_to) // HOUR_S * HOUR_S
    whole_to = max(whole_from, first, on_record_to) if first < end else end
    return whole_from, whole_to


def _verdicts(scope: Scope, events: defaultdict[str, set[str]]) -> Iterator[VerdictBody]:
    """Of the many verdicts on single events, the worst is already its hour's. The rest add only their
    `events`, by topic."""
    whole_from, whole_to = _whole_hours(scope)
    yield from _judged_again(scope, scope.start, whole_from)
    query = (
        "SELECT hour_s, topic, iif(hour_s IS NULL, json_extract(body, '$.working.event'), body) "
        "FROM verdicts WHERE end_s > ? AND end_s <= ? AND NOT superseded "
        f"AND (hour_s NOT NULL OR {IS_EXCEEDED}) ORDER BY end_s"
    )
    for hour, topic, text in scope.store.connection.execute(query, (whole_from, whole_to)):
        if hour is None:
            events[topic].add(text)
        else:
            yield decoded(text)
    yield from _judged_again(scope, whole_to, scope.end)


def _judged_again(scope: Scope, start: float, end: float) -> Iterator[VerdictBody]:
    for stretch in stretches(scope.store, start, end) if start < end else ():
        messages = stretch.messages
        for minutes, on_events in rejudge(scope.store, stretch):
            verdicts: list[Verdict] = [*on_events, *worst_by_hour(minutes)]
            yield from (messages.verdict(verdict).body for verdict in verdicts)


def arithmetic(verdict: VerdictFields) -> str | None:
    """The sum that leads from the reading to the value, where the working is one."""
    working, value_db = verdict["working"], verdict["value"]
    reading_db = next((working[key] for key in _READINGS if working.get(key) is not None), None)
    terms_db = [step for key, step in working.items() if key.endswith(_TERMS) and step is not None]
    if reading_db is None or value_db is None or not (any(terms_db) or "adjustment_db" in working):
        return None
    total_db = reading_db + sum(terms_db)
    terms = "".join(f" {'-' if term_db < 0 else '+'} {round(abs(term_db), 2):g}" for term_db in terms_db)
    left = f"{decibels(reading_db, 2)}{terms}".replace("-", "\N{MINUS SIGN}")
    if abs(total_db - value_db) < 0.011:
        return f"{left} = {value_db:.2f} dB"
    if round_half_up(total_db) == value_db:
        return f"{left} = {decibels(total_db, 2)} dB, reported as {value_db:g} dB"
    return None
