"""What each rule concluded in a span: its worst verdict, and its worst of each hour."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from daemon.common.decibels import round_half_up
from daemon.common.formats import decibels
from daemon.common.localtime import HOUR_S, instant
from daemon.common.spans import Span
from daemon.compliance.judge import hour_of, worst_by_hour
from daemon.compliance.verdict import GRADES, Verdict
from daemon.pipeline.bodies import (
    VerdictBody,
    VerdictFields,
)
from daemon.pipeline.messages import severity_of
from daemon.reports.scope import Scope
from daemon.storage.replay import JUDGED_TO, rejudge, stretches

_READINGS = ("average_max_db", "measured_db", "L90_db")
_TERMS = ("correction_db", "adjustment_db", "projection_db")


class Hour(NamedTuple):
    severity: tuple[int, float]
    value_db: float | None
    limit_db: float | None
    reasons: tuple[str, ...]

    @property
    def grade(self) -> str:
        return GRADES[self.severity[0]]


@dataclass
class Outcome:
    standard: str
    metric: str
    worst: VerdictBody | None = None
    worst_inside: VerdictBody | None = None  # of those whose whole window lies in the span
    hours: dict[Span, Hour] = field(default_factory=dict)
    exceeding_events: set[str] = field(default_factory=set)

    @property
    def grade(self) -> str:
        return GRADES[severity_of(self.worst)[0] if self.worst else 0]

    @property
    def counts(self) -> Counter[str]:
        return Counter(hour.grade for hour in self.hours.values())

    @property
    def reasons(self) -> Counter[str]:
        """The hours in which each reason stood in the way."""
        return Counter(reason for hour in self.hours.values() for reason in hour.reasons)

    def add(self, verdict: VerdictBody, span: Span, inside: bool) -> None:
        severity = severity_of(verdict)
        if inside and (self.worst_inside is None or severity >= severity_of(self.worst_inside)):
            self.worst_inside = verdict
        if span not in self.hours or severity >= self.hours[span].severity:
            self.hours[span] = Hour(severity, verdict["value"], verdict["limit"], tuple(verdict["reasons"]))
            if self.worst is None or severity >= severity_of(self.worst):
                self.worst = verdict
        if verdict["status"] == "exceeded" and "event" in verdict["working"]:
            self.exceeding_events.add(verdict["working"]["event"])


def outcomes(scope: Scope) -> list[Outcome]:
    """Of every rule that was in force, in the order of the site file."""
    names = [
        (rule.standard, rule.metric)
        for stretch in scope.stretches
        for rule in stretch.site.rules(stretch.context)
    ]
    found = {name: Outcome(*name) for name in names}
    whole_hours = _whole_hours(scope)
    for verdict in _verdicts(scope, *whole_hours):
        name, hour = (verdict["standard"], verdict["metric"]), hour_of(instant(verdict["end"]))
        if name not in found:
            found[name] = Outcome(*name)
        span = max(hour, scope.start), min(hour + HOUR_S, scope.end)
        found[name].add(verdict, span, inside=instant(verdict["start"]) >= scope.start or scope.is_from_first)
    # Of the many verdicts on single events, the worst is already its hour's. The rest add only their events.
    query = (
        "SELECT topic, json_extract(body, '$.working.event') FROM verdicts WHERE end_s > ? AND end_s <= ? "
        """AND NOT superseded AND hour_s IS NULL AND instr(body, '"status":"exceeded"')"""
    )
    by_topic = {f"verdict/{standard}/{metric}": outcome for (standard, metric), outcome in found.items()}
    for topic, event_id in scope.store.connection.execute(query, whole_hours):
        if topic in by_topic:
            by_topic[topic].exceeding_events.add(event_id)
    return list(found.values())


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


def _verdicts(scope: Scope, whole_from: float, whole_to: float) -> Iterator[VerdictBody]:
    yield from _judged_again(scope, scope.start, whole_from)
    query = (
        "SELECT body FROM verdicts WHERE end_s > ? AND end_s <= ? AND NOT superseded AND hour_s IS NOT NULL"
    )
    rows = scope.store.connection.execute(f"{query} ORDER BY end_s", (whole_from, whole_to))
    yield from (json.loads(body) for (body,) in rows)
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
