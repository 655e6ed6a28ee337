"""Finds the episodes of a span, from the stored verdicts and the sound that they rest on."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, tzinfo
from functools import cached_property, lru_cache
from operator import mul
from typing import NamedTuple

from daemon.common.clock import Clock
from daemon.common.localtime import DAY_S, HOUR_S, instant
from daemon.common.spans import Span, joined
from daemon.compliance.conditions import Observation, WeatherLimits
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
from daemon.episodes.sounds import counted_sounds, heard_events, single_sounds
from daemon.episodes.words import describe, extent, times
from daemon.events.event import Event
from daemon.measuring.record import Origin
from daemon.pipeline.messages import verdict_topic
from daemon.site.load import site_from_texts
from daemon.storage.replay import JUDGED_TO, Stretch, stretches
from daemon.storage.soundness import read_message
from daemon.storage.store import IS_EXCEEDED, IS_SUSPECTED, PRUNED_TO, Store

_IN_SPAN = "end_s > ?1 AND end_s <= ?2 AND NOT superseded"
_ALARMING = f"({IS_EXCEEDED} OR {IS_SUSPECTED})"


class _Detail(NamedTuple):
    """How closely sound is looked at, and the CPU time that this takes on a desktop computer."""

    step_s: int
    counts_sounds: bool
    ms_a_loud_hour: float
    ms_an_hourly_verdict: float
    ms_a_single_verdict: float
    ms_an_event: float


_DETAILS = (
    _Detail(1, True, 6, 0.4, 0.04, 0.05),
    _Detail(60, True, 1.5, 0.1, 0.04, 0.03),
    _Detail(HOUR_S, True, 0, 0.06, 0.003, 0.03),
    _Detail(HOUR_S, False, 0, 0.06, 0.003, 0),
)


def clock_of(store: Store, zone: tzinfo) -> Clock:
    """In a recording of unknown date, times count from its start."""
    return Clock(zone) if store.origin().time_known else Clock(UTC, (store.span() or (0,))[0])


def find_episodes(
    store: Store, clock: Clock, start: float, end: float, *, budget_s: float = math.inf
) -> list[Episode]:
    """Of the sound in start..end, which may be infinite, in order of time.

    Where the seconds would take more CPU time than `budget_s`, it places sound by the stored intervals.
    """
    query = "SELECT min(end_s), (SELECT max(end_s) FROM verdicts) FROM verdicts"
    stored = [at for at in (*store.connection.execute(query).fetchone(), *(store.span() or ())) if at]
    if not stored:
        return []
    earliest = min(stored) - DAY_S * (store.state(PRUNED_TO) is not None)
    first, last = max(start - PAUSE_S, earliest), min(end + PAUSE_S, max(stored))
    detail = _affordable(store, first, last, budget_s) if budget_s < math.inf else _DETAILS[0]
    pieces: list[Piece] = []
    for stretch in stretches(store, first - HOUR_S, last + DAY_S) if first < last else ():
        rules = _rules_of(stretch.context.origin, *stretch.site.texts.items())
        # A part at a time, so that memory does not grow with the span.
        part_s = DAY_S / 2 if detail.step_s == 1 else DAY_S if detail.counts_sounds else 4 * DAY_S
        at, until = max(first, stretch.start - DAY_S), min(last, stretch.end)
        while at < until and rules:
            span = at, at + part_s if until - at > part_s * 1.1 else until
            pieces += _Part(store, stretch, rules, span, detail).pieces()
            at = span[1]
    return [
        _episode(
            own,
            clock,
            (group[0].start < start, any(each.within(-math.inf, end) is not each for each in group)),
            _has_approximate_edge(own),
        )
        for group in _grouped(pieces)
        if (own := _within(group, start, end))
    ]


@lru_cache(maxsize=2)
def _rules_of(origin: Origin, *texts: tuple[str, str]) -> dict[RuleName, Rule]:
    """They are only asked how they are set, so they can be shared."""
    site = site_from_texts(dict(texts))
    return {(rule.standard, rule.metric): rule for rule in site.rules(site.context(origin))}


def joined_episodes(episodes: Iterable[Episode], clock: Clock) -> list[Episode]:
    """Of neighbouring spans, in order. One that an edge had cut is whole again, but told in less detail."""
    groups: list[list[Episode]] = []
    for episode in episodes:
        if not groups or episode.start - groups[-1][-1].end > PAUSE_S:
            groups.append([])
        groups[-1].append(episode)
    return [_joined(group, clock) if group[1:] else group[0] for group in groups]


def _joined(parts: Sequence[Episode], clock: Clock) -> Episode:
    """Its parts no longer have their pieces, so each excess stands as one piece for all of it."""
    start, end = parts[0].start, max(each.end for each in parts)
    max_db = max((each.max_db for each in parts if each.max_db is not None), default=None)
    excesses = _worst_of_each(excess for each in parts for excess in each.excesses)
    pieces = [Piece(start, end, excess, "level", max_db, approximate=True) for excess in excesses]
    is_cut, approximate = (
        (parts[0].is_cut[0], parts[-1].is_cut[1]),
        parts[0].approximate or parts[-1].approximate,
    )
    event_ids = tuple(event_id for each in parts for event_id in each.event_ids)
    return replace(_episode(pieces, clock, is_cut, approximate), event_ids=event_ids)


def _worst_of_each(excesses: Iterable[Excess]) -> tuple[Excess, ...]:
    """Of each rule, the worst first."""
    worst: dict[RuleName, Excess] = {}
    for excess in sorted(excesses, key=lambda each: each.severity, reverse=True):
        worst.setdefault(excess.rule, excess)
    return tuple(worst.values())


def _within(pieces: Iterable[Piece], start: float, end: float) -> list[Piece]:
    return [own for piece in pieces if (own := piece.within(start, end))]


def _affordable(store: Store, start: float, end: float, budget_s: float) -> _Detail:
    """By counts of rows and not by a clock, so that a store always gives the same episodes."""
    span = start - HOUR_S, end + HOUR_S
    events = store.one("SELECT count(*) FROM events WHERE end_s > ? AND end_s <= ?", *span)
    if events * _DETAILS[-2].ms_an_event > 1000 * budget_s:  # which the index tells, without reading a row
        return _DETAILS[-1]
    query = (
        "SELECT count(DISTINCT hour_s), count(hour_s), count(*) - count(hour_s) "
        f"FROM (SELECT hour_s FROM verdicts WHERE {_IN_SPAN} AND {_ALARMING} LIMIT ?3)"
    )
    most = math.ceil(1000 * budget_s / _DETAILS[1].ms_a_single_verdict) + 1
    counts = *store.connection.execute(query, (*span, most)).fetchone(), events
    fitting = (each for each in _DETAILS if sum(map(mul, each[2:], counts)) <= 1000 * budget_s)
    return next(fitting, _DETAILS[-1])


def _alarms(store: Store, start: float, ends: dict[RuleName, float], singles_to: float) -> Iterator[Alarm]:
    """Each hour's worst verdicts up to their rule's end, and up to `singles_to` all on single events."""
    end, cases = max(ends.values()), "WHEN ? THEN ? " * len(ends)
    wanted = f"(hour_s NOT NULL OR end_s <= ?3) AND end_s <= CASE topic {cases} END"
    query = f"SELECT start_s, end_s, body FROM verdicts WHERE {_IN_SPAN} AND {wanted} AND {_ALARMING}"
    by_topic = [value for name, at in ends.items() for value in (verdict_topic(*name), at)]
    for first, last, text in store.connection.execute(query, (start, end, singles_to, *by_topic)).fetchall():
        if verdict := read_message("verdict", text):
            yield Alarm(verdict, first, last, hour_of(last), hour_of(last) + HOUR_S)
    # A running station stores its verdicts every 20 minutes. Its alerts tell of the time since.
    judged_to, stored_to = store.state(JUDGED_TO, math.inf), store.end_before(math.inf) or 0
    if judged_to < min(end, stored_to):
        for alert in store.messages("alert", judged_to, end):
            if alert["standard"] != STATION and alert["state"] == "raised":
                yield Alarm(alert, instant(alert["start"]), instant(alert["end"]), judged_to, math.inf)
        for alert in store.raised_alerts():
            first, last = instant(alert["start"]), instant(alert["end"])
            if last <= judged_to and "event" not in alert["working"]:
                # Its own window and value are long past, and on record.
                verdict, since = alert.copy(), judged_to - (last - first)
                verdict["value"] = None
                yield Alarm(verdict, since, stored_to, judged_to, math.inf, is_standing=True)


class _Part:
    """The pieces of sound in `span` that broke a rule of one stretch."""

    def __init__(
        self, store: Store, stretch: Stretch, rules: dict[RuleName, Rule], span: Span, detail: _Detail
    ) -> None:
        self._store, self._stretch, self._rules, self._span = store, stretch, rules, span
        self._step_s, self._counts_sounds = detail.step_s, detail.counts_sounds
        self._bad_weather: dict[WeatherLimits | None, Mask] = {}
        self._exempt: dict[Exempt, tuple[Mask, Mask]] = {}
        self._alarms: defaultdict[RuleName, list[Alarm]] = defaultdict(list)
        ends = {name: min(span[1] + rule.lookback_s + HOUR_S, stretch.end) for name, rule in rules.items()}
        singles_to = span[1] + LONGEST_EVENT_S if detail.step_s < HOUR_S else 0
        for alarm in _alarms(store, max(hour_of(span[0]), stretch.start), ends, singles_to):
            name = alarm.verdict["standard"], alarm.verdict["metric"]
            if name in rules and alarm.since - rules[name].lookback_s < span[1]:
                self._alarms[name].append(alarm)

    def pieces(self) -> Iterator[Piece]:
        for name, alarms in self._alarms.items():
            yield from _within(self._of_rule(self._rules[name], alarms), *self._span)

    def _of_rule(self, rule: Rule, alarms: list[Alarm]) -> Iterator[Piece]:
        if isinstance(rule, SoundsRule) and self._counts_sounds:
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
            yield from single_sounds(self._store, alarms)

    def _of_levels(
        self, rule: Rule, found: loudness.Loudness, alarms: list[Alarm], exempt: Exempt | None = None
    ) -> Iterator[Piece]:
        if (limits := rule.conditions.limits) not in self._bad_weather:
            self._bad_weather[limits] = loudness.bad_weather(self._weather, self._rows, limits)
        found.leave_out(self._bad_weather[limits])
        if exempt:
            if exempt not in self._exempt:
                self._exempt[exempt] = loudness.exempt_rows(self._rows, exempt, self._heard, self._events)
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

    @cached_property
    def _weather(self) -> list[Observation]:
        """Of the time that is known by the second, with the report that follows it."""
        starts = self._rows.starts[~self._rows.coarse]
        return list(self._store.weather(starts[0], starts[-1] + HOUR_S)) if starts.size else []

    def _events_like(self, source: str) -> list[Event]:
        spans = joined((start - PAUSE_S, end + PAUSE_S) for start, end in self._reach(SoundsRule))
        return [event for span in spans for event in heard_events(self._store, *span, source)]

    @cached_property
    def _events(self) -> list[Event]:
        """Those that may make a second exempt."""
        if self._step_s > 1 or not any(self._rules[name].waits_for_labels for name in self._alarms):
            return []
        first, last = self._near
        spans = [
            (max(start, first), min(end, last) + LONGEST_EVENT_S)
            for start, end in self._reach(SlidingRule, ToneRule)
        ]
        return [event for span in spans for event in heard_events(self._store, *span)]

    @cached_property
    def _heard(self) -> Heard:
        heard = Heard()
        heard.spans = self._store.labelled_spans(self._span[0] - 2 * DAY_S)
        for event in self._events:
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


def _has_approximate_edge(pieces: Sequence[Piece]) -> bool:
    start, end = extent(pieces)
    return any(each.approximate for each in pieces if each.start == start or each.end == end)


def _episode(pieces: Sequence[Piece], clock: Clock, is_cut: tuple[bool, bool], approximate: bool) -> Episode:
    excesses = _worst_of_each(piece.excess for piece in pieces)
    start, end = extent(pieces)
    max_db = max((piece.max_db for piece in pieces if piece.max_db is not None), default=None)
    when = "About " * approximate + times(start, end, clock)
    event_ids = tuple(dict.fromkeys(piece.event_id for piece in pieces if piece.event_id))
    sound = describe(pieces, excesses, max_db, clock)
    return Episode(start, end, when, sound, excesses, max_db, event_ids, approximate, is_cut)
