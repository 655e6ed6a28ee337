"""Finds the episodes of a span, from the stored verdicts and the sound that they rest on."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, tzinfo
from functools import cached_property

from daemon.common.clock import Clock
from daemon.common.localtime import DAY_S, HOUR_S, instant
from daemon.common.spans import Span, joined
from daemon.compliance.conditions import WeatherLimits
from daemon.compliance.exemptions import Exempt
from daemon.compliance.heard import LONGEST_EVENT_S, Heard
from daemon.compliance.judge import hour_of
from daemon.compliance.ordinance.live_tones import ToneRule
from daemon.compliance.ordinance.sliding import SlidingRule
from daemon.compliance.rail.live_sounds import SoundsRule
from daemon.compliance.rail.live_steady import SteadyRule
from daemon.compliance.rule import Rule
from daemon.compliance.verdict import STATION, RuleName
from daemon.episodes import loudness
from daemon.episodes.bouts import loud_pieces
from daemon.episodes.episode import PAUSE_S, Alarm, Episode, Excess, Piece, whole_window
from daemon.episodes.rows import Mask, Rows, Source, read_rows
from daemon.episodes.sounds import counted_sounds, heard_events, single_sound
from daemon.episodes.words import describe, times
from daemon.events.event import Event
from daemon.storage.replay import JUDGED_TO, Stretch, stretches
from daemon.storage.soundness import read_message
from daemon.storage.store import PRUNED_TO, Store

_MOST_HOURS_BY_SECOND, _MOST_HOURS_BY_MINUTE = 24, 200
_ALARMING = (
    "end_s > ? AND end_s <= ? AND NOT superseded "
    """AND (instr(body, '"status":"exceeded"') OR instr(body, '"certainty":"suspected"'))"""
)


def clock_of(store: Store, zone: tzinfo) -> Clock:
    """In a recording of unknown date, times count from its start."""
    return Clock(zone) if store.origin().time_known else Clock(UTC, (store.span() or (0,))[0])


def find_episodes(
    store: Store, clock: Clock, start: float, end: float, *, quick: bool = False
) -> list[Episode]:
    """Of the sound in start..end, which may be infinite, in order of time.

    `quick` is for weeks and months: if many hours were loud, it places their sound by the stored intervals.
    """
    query = "SELECT min(end_s), (SELECT max(end_s) FROM verdicts) FROM verdicts"
    stored = [at for at in (*store.connection.execute(query).fetchone(), *(store.span() or ())) if at]
    if not stored:
        return []
    earliest = min(stored) - DAY_S * (store.state(PRUNED_TO) is not None)
    first, last = max(start - PAUSE_S, earliest), min(end + PAUSE_S, max(stored))
    step_s = _affordable_step_s(store, first, last) if quick else 1
    pieces: list[Piece] = []
    for stretch in stretches(store, first - HOUR_S, last + DAY_S) if first < last else ():
        rules = {(rule.standard, rule.metric): rule for rule in stretch.site.rules(stretch.context)}
        # A day at a time, so that memory does not grow with the span.
        at, until = max(first, stretch.start - DAY_S), min(last, stretch.end)
        while at < until and rules:
            span = at, at + DAY_S if until - at > DAY_S * 1.1 else until
            pieces += _Day(store, stretch, rules, span, step_s).pieces()
            at = span[1]
    cut = ((group, list(_within(group, start, end))) for group in _grouped(pieces))
    return [_episode(own, clock, is_part=own != group) for group, own in cut if own]


def _within(pieces: Iterable[Piece], start: float, end: float) -> Iterator[Piece]:
    """An event is not cut: it belongs where it began."""
    for piece in pieces:
        if start <= piece.start and (piece.start < end if piece.event_id else piece.end <= end):
            yield piece
        elif not piece.event_id and piece.start < end and piece.end > start:
            yield replace(piece, start=max(start, piece.start), end=min(end, piece.end))


def _affordable_step_s(store: Store, start: float, end: float) -> int:
    query = f"SELECT count(*) FROM (SELECT DISTINCT hour_s FROM verdicts WHERE {_ALARMING} LIMIT ?)"
    hours = store.one(query, start, end, _MOST_HOURS_BY_MINUTE + 1)
    return 1 if hours <= _MOST_HOURS_BY_SECOND else 60 if hours <= _MOST_HOURS_BY_MINUTE else HOUR_S


def _alarms(store: Store, start: float, end: float, singles_to: float) -> Iterator[Alarm]:
    """Each hour's worst verdicts, and up to `singles_to` every verdict on a single event."""
    query = (
        f"SELECT start_s, end_s, body FROM verdicts WHERE (hour_s IS NOT NULL OR end_s <= ?) AND {_ALARMING}"
    )
    for first, last, text in store.connection.execute(query, (singles_to, start, end)).fetchall():
        if verdict := read_message("verdict", text):
            yield Alarm(verdict, first, last, hour_of(last), hour_of(last) + HOUR_S)
    # A running station stores its verdicts every 20 minutes. Its alerts tell of the time since.
    judged_to = store.state(JUDGED_TO, math.inf)
    if judged_to < min(end, store.end_before(math.inf) or 0):
        standing = [alert for alert in store.raised_alerts() if "event" not in alert["working"]]
        for alert in [*standing, *store.messages("alert", judged_to, end)]:
            if alert["standard"] != STATION and alert["state"] == "raised":
                yield Alarm(alert, instant(alert["start"]), instant(alert["end"]), judged_to, math.inf)


class _Day:
    """The pieces of sound in `span` that broke a rule of one stretch."""

    def __init__(
        self, store: Store, stretch: Stretch, rules: dict[RuleName, Rule], span: Span, step_s: int
    ) -> None:
        self._store, self._stretch, self._rules, self._span = store, stretch, rules, span
        self._step_s = step_s
        self._bad_weather: dict[WeatherLimits | None, Mask] = {}
        self._exempt: dict[Exempt, tuple[Mask, Mask]] = {}
        self._alarms: defaultdict[RuleName, list[Alarm]] = defaultdict(list)
        longest_s = max(rule.lookback_s for rule in rules.values())
        since, until = max(hour_of(span[0]), stretch.start), min(span[1] + longest_s + HOUR_S, stretch.end)
        singles_to = span[1] + LONGEST_EVENT_S if step_s < HOUR_S else 0
        for alarm in _alarms(store, since, until, singles_to):
            name = alarm.verdict["standard"], alarm.verdict["metric"]
            if name in rules and alarm.since - rules[name].lookback_s < span[1]:
                self._alarms[name].append(alarm)

    def pieces(self) -> Iterator[Piece]:
        for name, alarms in self._alarms.items():
            yield from _within(self._of_rule(self._rules[name], alarms), *self._span)

    def _of_rule(self, rule: Rule, alarms: list[Alarm]) -> Iterator[Piece]:
        if isinstance(rule, SoundsRule):
            yield from counted_sounds(rule, alarms, self._events_like(rule.source))
        elif isinstance(rule, SlidingRule):
            found = loudness.against_limit(self._rows, rule.limit, rule.lookback_s, self._stretch.context)
            yield from self._of_levels(rule, found, alarms, rule.limit.exempt)
        elif isinstance(rule, SteadyRule):
            yield from self._of_levels(
                rule, loudness.steady(self._rows, rule.lookback_s, alarms, self._heard), alarms
            )
        elif isinstance(rule, ToneRule):
            for band_hz in {alarm.verdict["working"].get("band_hz") for alarm in alarms} - {None}:
                own = [alarm for alarm in alarms if alarm.verdict["working"].get("band_hz") == band_hz]
                found = loudness.tone(self._rows, rule.lookback_s, own[0])
                yield from self._of_levels(rule, found, own, rule.exempt)
        elif self._step_s == HOUR_S:  # only each hour's worst sound was read, so they cannot be counted
            yield from (whole_window(alarm, "level") for alarm in alarms)
        else:
            by_event = {alarm.verdict["working"].get("event"): alarm for alarm in reversed(alarms)}
            yield from (single_sound(self._store, alarm) for event, alarm in by_event.items() if event)

    def _of_levels(
        self, rule: Rule, found: loudness.Loudness, alarms: list[Alarm], exempt: Exempt | None = None
    ) -> Iterator[Piece]:
        if (limits := rule.conditions.limits) not in self._bad_weather:
            self._bad_weather[limits] = loudness.bad_weather(self._store, self._rows, limits)
        found.leave_out(self._bad_weather[limits])
        if exempt:
            if exempt not in self._exempt:
                self._exempt[exempt] = loudness.exempt_rows(self._rows, exempt, self._heard)
            exempted, found.doubted = self._exempt[exempt]
            found.leave_out(exempted)
        return loud_pieces(self._rows, found, alarms)

    def _reach(self, *kinds: type) -> list[Span]:
        """All the windows that the alarms of these kinds of rule stand for."""
        rules = {name: rule for name, rule in self._rules.items() if isinstance(rule, kinds)}
        return joined(
            (
                min(alarm.start, alarm.since - rule.lookback_s),
                min(alarm.until, self._span[1] + rule.lookback_s + HOUR_S),
            )
            for name, alarms in self._alarms.items()
            if (rule := rules.get(name))
            for alarm in alarms
        )

    @cached_property
    def _near(self) -> Span:
        """Farther from the span, it is enough to know how loud each hour was."""
        start, end = self._span
        return start // HOUR_S * HOUR_S - HOUR_S, math.ceil(end / HOUR_S + 1) * HOUR_S

    @cached_property
    def _rows(self) -> Rows:
        least_s = self._stretch.context.origin.step_s
        lengths_s = [each for each in self._stretch.site.settings.intervals if each >= least_s]

        def nearest(step_s: float) -> float | None:
            return min(lengths_s, key=lambda each: abs(math.log(each / step_s)), default=None)

        near = self._near
        parts = [((-math.inf, near[0]), HOUR_S), (near, self._step_s), ((near[1], math.inf), HOUR_S)]
        return read_rows(
            self._store,
            [
                Source(*cut, step_s == 1 or not lengths_s, nearest(max(60, step_s)))
                for start, end in self._reach(SlidingRule, SteadyRule, ToneRule)
                for (first, last), step_s in parts
                if (cut := (max(start, first), min(end, last)))[0] < cut[1]
            ],
        )

    def _events_like(self, source: str) -> list[Event]:
        spans = joined((start - PAUSE_S, end + PAUSE_S) for start, end in self._reach(SoundsRule))
        return [event for span in spans for event in heard_events(self._store, *span, source)]

    @cached_property
    def _heard(self) -> Heard:
        heard = Heard()
        heard.spans = self._store.labelled_spans(self._span[0] - 2 * DAY_S)
        if self._step_s == 1 and any(self._rules[name].waits_for_labels for name in self._alarms):
            for start, end in self._reach(SlidingRule, ToneRule):
                for event in heard_events(
                    self._store, max(start, self._near[0]), min(end, self._near[1]) + LONGEST_EVENT_S
                ):
                    heard.add(event)
        return heard


def _grouped(pieces: list[Piece]) -> list[list[Piece]]:
    groups: list[list[Piece]] = []
    end = -math.inf
    for piece in sorted(pieces, key=lambda piece: piece.start):
        if piece.start - end > PAUSE_S:
            groups.append([])
        groups[-1].append(piece)
        end = max(end, piece.end)
    return groups


def _episode(pieces: Sequence[Piece], clock: Clock, is_part: bool) -> Episode:
    worst: dict[RuleName, Excess] = {}
    for excess in sorted(
        dict.fromkeys(piece.excess for piece in pieces), key=lambda each: each.severity, reverse=True
    ):
        worst.setdefault(excess.rule, excess)
    excesses = tuple(worst.values())
    start, end = pieces[0].start, max(piece.end for piece in pieces)
    max_db = max((piece.max_db for piece in pieces if piece.max_db is not None), default=None)
    approximate = pieces[0].approximate or max(pieces, key=lambda piece: piece.end).approximate
    when = "About " * approximate + times(pieces, clock)
    event_ids = tuple(dict.fromkeys(piece.event_id for piece in pieces if piece.event_id))
    what = describe(pieces, excesses, max_db, clock) + "; part of a longer episode" * is_part
    return Episode(start, end, when, what, excesses, max_db, event_ids, approximate)
