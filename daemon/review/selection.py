"""Chooses the events to list or to label."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from daemon.common.errors import InputError
from daemon.common.localtime import DAY_S
from daemon.events.kinds import KINDS, SOURCES
from daemon.pipeline.bodies import EventBody
from daemon.storage.store import Store

_SHORTEST_ID = 4


@dataclass(frozen=True, slots=True)
class Selection:
    start: float
    end: float
    labels: frozenset[str] = frozenset()  # sources, kinds or a person's labels; any, if empty
    above_db: float | None = None
    unreviewed: bool = False
    to_review: bool = False

    @property
    def takes_all(self) -> bool:
        """Whether it takes every event of its span."""
        return self == Selection(self.start, self.end)

    def events(self, store: Store, *, newest_first: bool = False) -> Iterator[EventBody]:
        listed = set(ids_to_review(store, self.start, self.end)) if self.to_review else None
        for event in store.events(self.start, self.end, newest_first=newest_first):
            if (
                (not self.labels or not self.labels.isdisjoint(_names(event)))
                and (self.above_db is None or event["LAFmax"] >= self.above_db)
                and not ((self.unreviewed or self.to_review) and event["source_basis"] == "reviewed")
                and (listed is None or event["id"] in listed)
            ):
                yield event


def _names(event: EventBody) -> set[str | None]:
    """A word that is both a source and a kind, as `horn` is, means the source."""
    kind = event.get("sounds_like")
    return {event["source"], event.get("label"), kind if kind in KINDS and kind not in SOURCES else None}


def fitting_id(store: Store, typed: str) -> list[EventBody]:
    """Up to two events whose id is, or begins with, what was typed."""
    is_id = len(typed) >= _SHORTEST_ID and typed.isascii() and typed.isalnum()
    return store.find_events(typed.casefold()) if is_id else []


def event_by_id(store: Store, typed: str) -> EventBody:
    if len(fits := fitting_id(store, typed)) != 1:
        which = "more than one event's id begins with" if fits else "no event has the id"
        raise InputError(f"{which} '{typed}'; `noisepost events` lists them")
    return fits[0]


def ids_to_review(store: Store, start: float, end: float, searched: int = -1) -> Iterator[str]:
    """Of the events that would settle a verdict on start..end: first those that a suspicion rests on.

    With `searched`, only so many of the latest verdicts are looked at. Some ids come more than once.
    The latest verdicts may not be stored yet, so the alerts are read too.
    """
    query = (
        "SELECT json_extract(body, '$.working.to_review') FROM (SELECT body FROM {table} WHERE end_s > ? "
        "AND end_s <= ? AND NOT superseded ORDER BY end_s DESC LIMIT ?) "
        """WHERE (instr(body, '"certainty":"suspected"') > 0) = ? AND instr(body, '"to_review"') """
        "AND json_valid(body)"
    )
    for suspected, table in product((True, False), ("alerts", "verdicts")):
        parameters = start, end + DAY_S, searched, suspected
        for (listed,) in store.connection.execute(query.format(table=table), parameters):
            yield from json.loads(listed or "[]")
