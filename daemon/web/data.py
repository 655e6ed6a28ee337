"""What the page asks for, as JSON. Each kind of work has its own cache, so a chart never delays the level."""

import math
from collections.abc import Callable, Hashable
from dataclasses import asdict
from datetime import UTC
from itertools import chain, islice
from pathlib import Path

from daemon.common.errors import InputError, StationError
from daemon.common.formats import against
from daemon.common.json_text import Json, to_json
from daemon.common.localtime import DAY_S
from daemon.pipeline.bodies import (
    VerdictBody,
)
from daemon.reports.rose import rose_of
from daemon.serving.axis import Axis
from daemon.serving.cache import Cache
from daemon.site.load import Site
from daemon.storage.schema import FILE_NAME
from daemon.storage.store import Store, open_store
from daemon.web import levels, limits, words
from daemon.web.present import Present, Remains, ask_station, read_remains, stored_verdicts
from daemon.web.tape import Stretch, Tape

_SPANS = {"hour": (3600, 10), "day": (DAY_S, 60)}  # the length, and how long a chart of it is kept
_EVENTS_SHOWN = 10
_RECENT_S = 900  # for this long after a stop, charts run on to the present and show the gap
_SHORTEST_AXIS_S = 10
_LONGEST_RULE = 200


class Data:
    def __init__(self, site: Site) -> None:
        self._given = site
        self._directory = site.settings.storage.directory
        self._tape = Tape()
        self._asked, self._remaining = Cache[Present](), Cache[Remains]()
        self._lists, self._charts = Cache[bytes](), Cache[bytes]()

    def json(self, name: str, span: str, rule: str) -> bytes | None:
        """None if there is no such thing."""
        remains = self._remaining.get(None, 2, lambda: read_remains(self._given))
        site, present = (
            remains.site,
            remains.fill(self._asked.get(None, 0.5, lambda: ask_station(self._given))),
        )
        if name == "now":
            return to_json(words.now_body(site, present)).encode()
        if name == "verdicts" and present.health:
            return self._lists.get(name, 2, lambda: to_json(_verdicts(site, present.verdicts)).encode())
        if name == "verdicts":
            key = name, remains.second["end"] if remains.second else None
            return self._kept(
                self._lists, key, 20, lambda store: _verdicts(site, stored_verdicts(store)) | {"stored": True}
            )
        if name == "events":
            return self._kept(self._lists, name, 2, _events)
        if span not in _SPANS or not (
            name == "levels" or (name == "limit" and 0 < len(rule) < _LONGEST_RULE)
        ):
            return None
        (length_s, life_s), rule = _SPANS[span], rule if name == "limit" else ""
        return self._kept(
            self._charts,
            (span, rule, present.state),
            life_s,
            lambda store: self._chart(site, present, store, length_s, rule),
        )

    def clip(self, event_id: str) -> Path | None:
        if not (self._directory / FILE_NAME).exists():
            return None
        with open_store(self._directory) as store:
            return store.clip(event_id)

    def _kept(
        self, cache: Cache[bytes], key: Hashable, life_s: float, read: Callable[[Store], Json]
    ) -> bytes:
        """What `read` makes of the store; empty while there is none."""

        def make() -> bytes:
            try:
                if not (self._directory / FILE_NAME).exists():
                    return b"{}"
                with open_store(self._directory) as store:
                    return to_json(read(store)).encode()
            except (InputError, StationError, OSError) as error:
                return to_json({"problem": str(error)}).encode()

        return cache.get(key, life_s, make)

    def _chart(self, site: Site, present: Present, store: Store, length_s: int, rule: str) -> Json:
        axis = _axis(site, present, store, length_s)
        head = {"axis": axis.body(), "current": axis.end == math.floor(present.now)}
        if rule:
            return head | {"rule": rule} | self._limit_chart(site, present, store, axis, rule)
        spectrum = levels.average_spectrum(store, axis.end)
        rose = rose_of(store, site.settings, axis.start, axis.end)
        beside = {"spectrum": spectrum, "rose": rose and asdict(rose)}
        return head | levels.level_chart(self._read(site, store, axis), axis, store) | beside

    def _limit_chart(self, site: Site, present: Present, store: Store, axis: Axis, rule: str) -> Json:
        if limit := limits.sliding_limits(site).get(rule):
            tape = self._read(site, store, axis)
            if limits.can_slide(limit, tape):
                return _with_shown(limits.sliding_chart(limit, tape, axis, store))
        latest = [each for each in present.verdicts if f"{each['standard']}/{each['metric']}" == rule]
        stored = store.messages("verdict", axis.start, axis.end + 1, f"verdict/{rule}")
        return _with_shown(limits.verdict_chart(chain(stored, latest), axis))

    def _read(self, site: Site, store: Store, axis: Axis) -> Stretch:
        """Every chart takes the same seconds and columns, so that they can share one tape."""
        drawn = limits.sliding_limits(site).values()
        columns = {*levels.COLUMNS, *chain.from_iterable(map(limits.columns_of, drawn))}
        reach_s = DAY_S + max((limit.window_s or 0 for limit in drawn), default=0)
        # From a whole hour, so that a request that began a moment earlier does not start the tape again.
        return self._tape.read(store, (axis.end - reach_s) // 3600 * 3600, axis.end, tuple(sorted(columns)))


def _with_shown(chart: Json) -> Json:
    for point in chart["points"]:
        point["shown"] = against(point["value"], point["limit"])
    return chart


def _verdicts(site: Site, verdicts: list[VerdictBody]) -> Json:
    return {"groups": words.verdict_groups(site, verdicts)}


def _events(store: Store) -> Json:
    newest = islice(store.events(-math.inf, math.inf, newest_first=True), _EVENTS_SHOWN)
    return {"events": [words.event_body(event, store.clip(event["id"]) is not None) for event in newest]}


def _axis(site: Site, present: Present, store: Store, length_s: int) -> Axis:
    """Up to now; or, for a station long stopped, up to the end of what it stored."""
    zone, now, stored = site.settings.station.timezone, math.floor(present.now), store.span()
    if present.health or not stored or (present.state != "analysis" and 0 <= now - stored[1] < _RECENT_S):
        return Axis(now - length_s, now, zone)
    first, end = stored
    dated = store.origin().time_known  # otherwise it counts from 00:00 UTC
    return Axis(min(max(first, end - length_s), end - _SHORTEST_AXIS_S), end, zone if dated else UTC)
