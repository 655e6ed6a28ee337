"""Drives the rules, and decides which of their verdicts are news."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from daemon.common.localtime import HOUR_S
from daemon.compliance.conditions import WEATHER_REASONS, Observation
from daemon.compliance.heard import LONGEST_EVENT_S
from daemon.compliance.rule import Context, Rule
from daemon.compliance.verdict import Outcome, Verdict
from daemon.events.event import Event
from daemon.measuring.record import (
    CLOCK_GUESSED,
    LN_FROM_LEQ,
    MICROPHONE_DOUBTFUL,
    NEAR_NOISE_FLOOR,
    UNKNOWN_TIME,
    Record,
)

# A rule decides for itself whether these bear on its result.
_NOT_CAVEATS = {NEAR_NOISE_FLOOR, UNKNOWN_TIME}
_TROUBLES = frozenset({CLOCK_GUESSED, MICROPHONE_DOUBTFUL})


def hour_of(verdict_end: float) -> int:
    """The start of the hour of Unix time that a verdict is filed under."""
    return (math.ceil(verdict_end / HOUR_S) - 1) * HOUR_S


def worst_by_hour(verdicts: Iterable[Verdict]) -> list[Verdict]:
    ordered = sorted(verdicts, key=lambda verdict: (verdict.severity, verdict.end))
    return list(
        {(hour_of(verdict.end), verdict.standard, verdict.metric): verdict for verdict in ordered}.values()
    )


@dataclass(slots=True)
class _Watch:
    rule: Rule
    waiting: deque[Record] = field(default_factory=deque)  # for the labels of their sound
    now: float = -math.inf
    glanced: Outcome | None = None
    score: float = -math.inf  # the worst glance of this minute
    published: Verdict | None = None
    untroubled_at: float = math.inf  # when the last change in the station's troubles leaves its window


class Judge:
    """A rule's verdict is news when its outcome changes, and once a minute.

    A rule with exemptions runs behind the others while an event is open, and then catches up.
    """

    def __init__(self, rules: Sequence[Rule], context: Context) -> None:
        self.rules = rules
        self.heard = context.heard
        self.waits_for_labels = any(rule.waits_for_labels for rule in rules)
        self._watches = [_Watch(rule) for rule in rules]
        self._conditions = list(context.all_conditions.values())
        self._troubles: frozenset[str] = frozenset()
        self._worst: dict[tuple[int, str, str], Verdict] = {}
        self._on_events: list[Verdict] = []

    @property
    def waiting_since(self) -> float:
        """The start of the first record that some rule has not yet judged."""
        return min((watch.waiting[0].start for watch in self._watches if watch.waiting), default=math.inf)

    def add(self, record: Record) -> list[Verdict]:
        self.take(record)
        return self.advance(record.end)

    def take(self, record: Record) -> None:
        """Takes a record without judging it yet."""
        for conditions in self._conditions:
            conditions.add(record)
        troubles, before = record.flags & _TROUBLES, self._troubles
        for watch in self._watches:
            if watch.rule.waits_for_labels:
                watch.waiting.append(record)
            else:
                watch.rule.add(record)
            if troubles != before:
                watch.glanced, watch.untroubled_at = None, record.start + watch.rule.lookback_s
        self._troubles = troubles
        self.heard.forget(record.start - 2 * LONGEST_EVENT_S)

    def add_event(self, event: Event) -> list[Verdict]:
        """The verdicts on this one event."""
        if self.waits_for_labels:
            self.heard.add(event)
        verdicts = []
        for watch in self._watches:
            if (verdict := watch.rule.add_event(event)) is not None:
                watch.published, watch.glanced = self._weigh(watch.rule, verdict), verdict.outcome
                verdicts.append(watch.published)
        self._on_events += verdicts
        return verdicts

    def observe(self, weather: Observation) -> None:
        for conditions in self._conditions:
            if (since := conditions.observe(weather)) is not None:
                self._withdraw([rule for rule in self.rules if rule.conditions is conditions], since)

    def advance(self, now: float, *, everything: bool = False) -> list[Verdict]:
        unsettled_since = self.heard.unsettled_since
        settled_to = math.inf if unsettled_since is None else max(unsettled_since, now - LONGEST_EVENT_S)
        news: list[Verdict] = []
        for watch in self._watches:
            while watch.waiting and watch.waiting[0].end <= settled_to:
                record = watch.waiting.popleft()
                watch.rule.add(record)
                if record.end < now:
                    self._look(watch, record.end, False, news)
            self._look(watch, watch.waiting[0].start if watch.waiting else now, everything, news)
        return news

    def _look(self, watch: _Watch, now: float, due: bool, news: list[Verdict]) -> None:
        due, watch.now = due or now // 60 != watch.now // 60, now
        if now >= watch.untroubled_at:
            watch.glanced, watch.untroubled_at = None, math.inf
        outcome, score = watch.rule.glance(now)
        if not (due or outcome != watch.glanced or score > watch.score):
            return
        # At a new minute any score is the worst so far.
        watch.glanced, watch.score = outcome, -math.inf if due else score
        verdict, last = self.verdict_of(watch.rule, now), watch.published
        if last is None or verdict.outcome != last.outcome or (due and verdict.end != last.end):
            watch.published = verdict
            news.append(verdict)

    def verdict_of(self, rule: Rule, now: float) -> Verdict:
        """A rule's verdict as it stands, whether it is news or not."""
        return self._weigh(rule, rule.verdict(now))

    def forget_published(self) -> None:
        """After a replay, which nobody heard: every rule's next verdict is news."""
        for watch in self._watches:
            watch.published, watch.now = None, -math.inf

    def take_worst(self, before: float = math.inf) -> list[Verdict]:
        """Hands over the worst verdict of each rule in each minute that ended `before` then."""
        ripe = [key for key, verdict in self._worst.items() if verdict.end < before]
        return [self._worst.pop(key) for key in ripe]

    def take_on_events(self, before: float = math.inf) -> list[Verdict]:
        """Hands over the verdicts on single events that ended `before` then."""
        ripe = [verdict for verdict in self._on_events if verdict.end < before]
        self._on_events = [verdict for verdict in self._on_events if verdict.end >= before]
        return ripe

    def _withdraw(self, rules: Sequence[Rule], since: float) -> None:
        """A verdict that rested on time now known to be spoilt no longer stands."""
        names = {(rule.standard, rule.metric) for rule in rules}
        self._worst = {
            key: held for key, held in self._worst.items() if key[1:] not in names or held.end <= since
        }
        for index, held in enumerate(self._on_events):
            if (held.standard, held.metric) in names and held.end > since:
                left_out = rules[0].conditions.left_out(held.start, held.end)
                reasons = tuple(reason for reason in WEATHER_REASONS if reason in left_out)
                self._on_events[index] = held.voided(*reasons)
        for watch in self._watches:
            if watch.rule in rules:
                watch.rule.retract(since)
                watch.glanced = None

    def _weigh(self, rule: Rule, verdict: Verdict) -> Verdict:
        """Adds what is true of the station, and keeps the verdict if it is the worst of its minute."""
        conditions = rule.conditions.caveats(verdict.start, verdict.end) - _NOT_CAVEATS
        if not verdict.metric[1:2].isdigit():  # it says only how Ln was had
            conditions.discard(LN_FROM_LEQ)
        verdict = replace(verdict, caveats=tuple(sorted({*verdict.caveats, *rule.site_caveats, *conditions})))
        verdict = verdict.voided(
            *rule.site_reasons,
            *[CLOCK_GUESSED] * (rule.needs_hour and CLOCK_GUESSED in conditions),
            *[MICROPHONE_DOUBTFUL] * (verdict.status == "within" and MICROPHONE_DOUBTFUL in conditions),
        )
        key = math.ceil(verdict.end / 60), verdict.standard, verdict.metric
        if key not in self._worst or verdict.severity >= self._worst[key].severity:
            self._worst[key] = verdict
        return verdict
