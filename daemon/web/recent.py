"""The first screen's charts of the last hour and the last day."""

import math
from dataclasses import asdict
from datetime import UTC
from itertools import chain

from daemon.common.formats import against
from daemon.common.json_text import Json
from daemon.common.localtime import DAY_S
from daemon.reports.rose import rose_of
from daemon.serving.axis import Axis
from daemon.site.load import Site
from daemon.storage.store import Store
from daemon.web import levels, limits
from daemon.web.present import Present
from daemon.web.tape import Stretch, Tape

SPANS = {"hour": (3600, 10), "day": (DAY_S, 60)}  # the length, and how long a chart of it is kept
_RECENT_S = 900  # for this long after a stop, charts run on to the present and show the gap
_SHORTEST_AXIS_S = 10


class RecentCharts:
    def __init__(self) -> None:
        self._tapes = {length_s: Tape() for length_s, _ in SPANS.values()}

    def chart(self, site: Site, present: Present, store: Store, length_s: int, rule: str) -> Json:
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
        """The charts of a span take the same seconds and columns, so that they can share one tape."""
        drawn = limits.sliding_limits(site).values()
        columns = {*levels.COLUMNS, *chain.from_iterable(map(limits.columns_of, drawn))}
        length_s = min(each for each in self._tapes if each >= axis.end - axis.start - 0.001)
        reach_s = length_s + max((limit.window_s or 0 for limit in drawn), default=0)
        # From a whole hour, so that a request that began a moment earlier does not start the tape again.
        return self._tapes[length_s].read(
            store, (axis.end - reach_s) // 3600 * 3600, axis.end, tuple(sorted(columns))
        )


def _with_shown(chart: Json) -> Json:
    for point in chart["points"]:
        point["shown"] = against(point["value"], point["limit"])
    return chart


def _axis(site: Site, present: Present, store: Store, length_s: int) -> Axis:
    """Up to now; or, for a station long stopped, up to the end of what it stored."""
    zone, now, stored = site.settings.station.timezone, math.floor(present.now), store.span()
    if present.health or not stored or (present.state != "analysis" and 0 <= now - stored[1] < _RECENT_S):
        return Axis(now - length_s, now, zone)
    first, end = stored
    dated = store.origin().time_known  # otherwise it counts from 00:00 UTC
    return Axis(min(max(first, end - length_s), end - _SHORTEST_AXIS_S), end, zone if dated else UTC)
