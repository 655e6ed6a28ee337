"""A stored minute as one record, where a rule on a long average cannot tell that from its seconds."""

import math
from collections.abc import Collection, Iterator
from itertools import pairwise

import numpy as np

from daemon.common.decibels import level
from daemon.compliance.conditions import Observation, WeatherLimits
from daemon.measuring.record import Record
from daemon.storage import seconds
from daemon.storage.store import Store
from dsp.frame import LEVEL_NAMES


def laeq_records(
    store: Store, start: float, end: float, joined_from: float, limits: Collection[WeatherLimits]
) -> Iterator[Record]:
    """Those that begin in start..end, with no level but LAeq. From `joined_from` on, a whole minute is one
    record if its flags stay the same, and so does the weather as each of the `limits` sees it."""
    unsteady = _weather_changes(store, start, end, limits) if limits else set()
    for rows in store.second_rows(start, end, 3600):
        energies = 10 ** (seconds.unpack_table(rows)[:, LEVEL_NAMES.index("LAeq")] / 10)
        minutes = np.array([row[0] for row in rows]) // 60
        left = 0  # the first row that has not been given
        edges = np.flatnonzero(np.diff(minutes, prepend=-math.inf, append=math.inf))
        for first, last in pairwise(edges.tolist()):
            (at, flags, *_), mean = rows[first], energies[first:last].mean()
            is_whole = [row[1:3] for row in rows[first:last]] == [(flags, None)] * 60 and mean > 0
            if is_whole and at >= joined_from and at // 60 not in unsteady:
                yield from seconds.unpack_laeq(rows[left:first]) if left < first else ()
                yield Record(at, 60.0, {"LAeq": level(float(mean))}, flags=seconds.flag_names(flags))
                left = last
        yield from seconds.unpack_laeq(rows[left:])


def _weather_changes(store: Store, start: float, end: float, limits: Collection[WeatherLimits]) -> set[int]:
    """The Unix minutes about each change. A report may spoil the time since the one before it."""
    times: list[float] = []
    before: Observation | None = None
    seen_before = None
    for report in store.weather(start, end + 1):
        seen = [(each.faults(report), each.checked_by(report)) for each in limits]
        if before is None:
            times.append(report.at)
        elif seen != seen_before or before.until < report.at:
            times += before.at, before.until, report.at
        before, seen_before = report, seen
    times += [before.at, before.until] if before else []
    return {int(at + step_s) // 60 for at in times for step_s in (-1, 1)}
