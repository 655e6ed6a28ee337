"""Sends what was stored through the rules again: after a restart, after a review, and for a report."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise, tee

from daemon.common.localtime import DAY_S, HOUR_S
from daemon.compliance.conditions import Observation
from daemon.compliance.heard import LONGEST_EVENT_S
from daemon.compliance.judge import Judge
from daemon.compliance.rule import Context
from daemon.compliance.verdict import Verdict
from daemon.events.event import Event
from daemon.measuring.record import EXCLUDED, Record
from daemon.pipeline.messages import Messages, event_from
from daemon.pipeline.periods import PeriodSeries
from daemon.pipeline.pipeline import Pipeline
from daemon.site.load import Site, site_from_texts
from daemon.storage.rejudgings import rejudgings
from daemon.storage.schema import MESSAGE_TABLES
from daemon.storage.steady_minutes import laeq_records
from daemon.storage.store import Store

JUDGED_TO = "judged_to"  # the state that says up to when the worst verdicts are stored
_BACKGROUND_S = 300  # enough for the event detector to know the background again


def _in_order(
    store: Store, judge: Judge, records: Iterable[Record], start: float, end: float, events_from: float
) -> Iterator[Record | Event | Observation]:
    """Records, events and weather in the order in which the live pipeline met them.

    The judge hears of each event beforehand too, so that no rule has to wait for its label.
    """
    ahead_s = LONGEST_EVENT_S * (judge.waits_for_labels and events_from < end)
    bodies = (body for body in store.events(events_from, end + ahead_s) if EXCLUDED not in body["flags"])
    events: Iterable[Event] = map(event_from, bodies)
    coming: Iterable[Event] = ()
    if ahead_s:
        events, coming = tee(events)
    streams: list[Iterable[tuple[float, bool, Record | Event | Observation]]] = [
        ((event.end - ahead_s, True, event) for event in coming),
        ((weather.at, False, weather) for weather in store.weather(start, end)),
        ((record.end, False, record) for record in records),
        ((math.ceil(event.end), False, event) for event in events if event.end <= end + 1e-3),
    ]
    for at, is_notice, item in heapq.merge(*streams, key=lambda entry: entry[0]):
        if is_notice and isinstance(item, Event):
            judge.heard.add(item)
            judge.heard.forget(at - 2 * LONGEST_EVENT_S)
        else:
            yield item


def _recall(
    store: Store,
    judge: Judge,
    judged_to: float,
    until: float,
    series: list[tuple[float, PeriodSeries]],
    stops_at: float = math.inf,
) -> None:
    """Brings the rules, and each series from its own start, to where they stood at `until`.

    What came after `judged_to` is judged again, so that the judge holds its worst verdicts.
    A judge that `stops_at` some time needs no single seconds of what is still in its windows then.
    """
    judge.heard.spans = store.labelled_spans(judged_to - DAY_S)
    # A minute more, for rules that count whole minutes.
    starts = [(judged_to - rule.lookback_s - 60, rule) for rule in judge.rules]
    edges = sorted({judged_to, until, *(start for start, _ in starts), *(start for start, _ in series)})
    for first, last in pairwise(edges):
        rules = [rule for start, rule in starts if start <= first]
        open_series = [periods for start, periods in series if start <= first]
        events_from = first if any(rule.reads_labels for rule in rules) else last
        takers: list[Callable[[Record], object]] = [periods.add for periods in open_series]
        if first >= judged_to:
            takers.append(judge.add)
        else:
            takers += [each.add for each in dict.fromkeys(rule.conditions for rule in rules)]
            takers += [rule.add for rule in rules]
        detail = any(rule.needs_detail for rule in rules) or any(each.needs_detail for each in open_series)
        if detail or events_from < last or judge.heard.spans or not rules or stops_at == math.inf:
            records = store.records(first, last, detail=detail)
        else:
            limits = {rule.conditions.limits for rule in rules if rule.conditions.limits}
            kept_from = stops_at - min(rule.lookback_s for rule in rules)
            records = laeq_records(store, first, last, kept_from, limits)
        for item in _in_order(store, judge, records, first, last, events_from):
            if isinstance(item, Record):
                for take in takers:
                    take(item)
            elif isinstance(item, Observation):
                judge.observe(item)
            elif first >= judged_to:
                judge.add_event(item)
            else:
                for rule in rules:
                    rule.add_event(item)


def resume(store: Store, pipeline: Pipeline, *, learn_background: bool) -> None:
    """Takes up the windows, the open intervals and the day from the end of the store."""
    span = store.span()
    if span is None:
        return
    until = span[1]
    unfinished = []
    for series in pipeline.series:
        table = MESSAGE_TABLES[series.topic.split("/")[0]]
        query = f"SELECT max(end_s) FROM {table} WHERE end_s >= ? AND topic = ? AND NOT superseded"
        closed_at = store.connection.execute(query, (until, series.topic)).fetchone()[0]
        if closed_at is None:
            unfinished.append((float(series.span(until - 0.5)[0]), series))
        else:
            pipeline.now = max(pipeline.now, closed_at)
    judged_to = min(until, max(store.state(JUDGED_TO, until), until - HOUR_S))
    _recall(store, pipeline.judge, judged_to, until, unfinished)
    pipeline.judge.forget_published()
    pipeline.now = max(pipeline.now, until)
    for record in store.records(until - _BACKGROUND_S, until) if learn_background else ():
        pipeline.detector.prime(record)


@dataclass(frozen=True)
class Stretch:
    """A span of time under one set of settings."""

    start: float
    end: float
    site: Site
    context: Context
    is_cut: bool = False  # another follows it

    @property
    def messages(self) -> Messages:
        return Messages.unique(self.site.settings.station)


def stretches(store: Store, start: float, end: float) -> list[Stretch]:
    """Under the settings that were in force, or those that `rejudge` has put in their place."""
    changes, corrections = store.settings(start, end), rejudgings(store.connection, start, end)
    cuts = [change.since for change in changes[1:]] + [
        at for each in corrections for at in (each.start, each.end)
    ]
    edges = sorted({start, end, *(at for at in cuts if start < at < end)})
    found = []
    for first, last in pairwise(edges) if changes and start < end else ():
        site = _site_of(*[changes[0], *(each for each in changes if each.since <= first)][-1].texts.items())
        if covering := [each for each in corrections if each.start <= first < each.end]:
            # The intervals and the events that were stored are the ones to judge, whatever is stored today.
            events = site.settings.events.model_copy(update={"threshold_db": site.event_threshold_db})
            stored = {"intervals": site.settings.intervals, "events": events}
            site = _site_of(*covering[-1].texts.items())
            site = replace(site, settings=site.settings.model_copy(update=stored))
        found.append(Stretch(first, last, site, site.context(store.origin()), is_cut=last < end))
    return found


@lru_cache(maxsize=4)
def _site_of(*texts: tuple[str, str]) -> Site:
    return site_from_texts(dict(texts))


def rejudge(store: Store, stretch: Stretch) -> Iterator[tuple[list[Verdict], list[Verdict]]]:
    """A stretch's verdicts, in batches: each rule's worst of each minute, and those on single events."""
    judge = Judge(stretch.site.rules(stretch.context), stretch.context)
    _recall(store, judge, stretch.start, stretch.start, [], stretch.end + stretch.context.origin.step_s)
    now = stretch.start
    records = store.records(stretch.start, stretch.end)
    for item in _in_order(store, judge, records, stretch.start, stretch.end, stretch.start):
        if isinstance(item, Record):
            judge.add(item)
            now = item.end
            if now % HOUR_S == 0:
                yield _after(stretch.start, judge.take_worst(now - 900)), judge.take_on_events(now - 900)
        elif isinstance(item, Observation):
            judge.observe(item)
        else:
            judge.add_event(item)
    if now > stretch.start:
        judge.advance(now, everything=True)
    yield _after(stretch.start, judge.take_worst()), judge.take_on_events()


def _after(start: float, verdicts: list[Verdict]) -> list[Verdict]:
    return [verdict for verdict in verdicts if verdict.end > start]
