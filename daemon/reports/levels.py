"""One pass over a span's levels: hours, days, the history, and what time was lost."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from daemon.common.localtime import HOUR_S, day_span, instant
from daemon.common.spans import Span
from daemon.measuring.day_levels import LDN, DayTotals
from daemon.measuring.histogram import Histogram
from daemon.measuring.record import EXCLUDED, NO_SIGNAL, OCTAVE_KEYS, THIRD_OCTAVE_KEYS
from daemon.measuring.totals import LN_PERCENTS
from daemon.pipeline.bodies import (
    as_json,
)
from daemon.reports.rows import Rows, hourly_rows
from daemon.reports.scope import Scope
from daemon.reports.trace import Trace, energies, mean_levels
from daemon.storage import seconds
from dsp.frame import LEVEL_NAMES, Floats

_COLUMNS = (
    *LEVEL_NAMES, *(f"third_octave_{key}" for key in THIRD_OCTAVE_KEYS),
    *(f"octave_{key}" for key in OCTAVE_KEYS),
)  # fmt: skip
_WHOLE = "Whole period"
_SECONDS_KEPT_UP_TO_S = 12 * HOUR_S  # the history of a longer span is held by the minute


@dataclass(frozen=True, slots=True)
class Period:
    """An hour, or several taken together."""

    start: float
    end: float
    measured_s: float
    exposure: Floats  # by _COLUMNS
    exposed_s: Floats
    extremes: Floats  # by LEVEL_NAMES: the highest, and the lowest
    ln_db: dict[str, float]
    flags: frozenset[str]

    @property
    def coverage(self) -> float:
        return min(1.0, self.measured_s / (self.end - self.start))

    @property
    def levels_db(self) -> dict[str, float]:
        """Only what was measured."""
        found = dict(zip(_COLUMNS, mean_levels(self.exposure, self.exposed_s).tolist(), strict=True))
        for name, (highest_db, lowest_db) in zip(LEVEL_NAMES, self.extremes.T.tolist(), strict=True):
            if not name.endswith("eq"):
                found[name] = lowest_db if name.endswith("min") else highest_db
        return {name: level_db for name, level_db in found.items() if math.isfinite(level_db)} | self.ln_db


@dataclass(frozen=True, slots=True)
class Day:
    start: float
    end: float
    coverage: float  # of the whole day, even if the span cuts it
    levels_db: dict[str, float]


@dataclass
class Levels:
    hours: list[Period] = field(default_factory=list)
    days: list[Day] = field(default_factory=list)
    columns: dict[str, Period] = field(default_factory=dict)  # the whole span first, then parts of it
    trace: Trace | None = None
    resolution_s: int = 1  # of the trace, where it comes from seconds
    flagged_s: Counter[str] = field(default_factory=Counter)  # of the seconds that are still stored
    lost: defaultdict[str, list[Span]] = field(default_factory=lambda: defaultdict(list))

    @property
    def whole(self) -> Period:
        return self.columns[_WHOLE]


def measure(scope: Scope) -> Levels | None:
    """None if nothing at all is stored for the span."""
    levels = Levels(resolution_s=1 if scope.end - scope.start <= _SECONDS_KEPT_UP_TO_S else 60)
    percents = LN_PERCENTS | {
        limit.metric.name: limit.percent or limit.metric.percent
        for _, limit in scope.limits
        if limit.metric.kind == "percentile"
    }
    parts, ranked_all, stored_to = [], True, scope.start
    histograms = {name: Histogram() for name in ("Day", "Night", _WHOLE)}
    for rows in hourly_rows(scope):
        counted = rows.measured_s > 0
        table, weights_s = rows.table if counted.all() else rows.table[counted], rows.measured_s[counted]
        histogram = Histogram()
        histogram.add(table[:, seconds.LAF])
        for name in (_part_of_day(scope, rows.start), _WHOLE):
            histograms[name].include(histogram)
        hour_ln_db = histogram.levels(percents)
        ranked_all &= bool(hour_ln_db or not counted.any())
        levels.hours.append(_hour(rows, table, weights_s, hour_ln_db or rows.stored_ln_db))
        if counted.any():
            trace = Trace(rows.starts[counted], rows.ends[counted], weights_s, table[:, seconds.LEVELS])
            parts.append(trace.binned(levels.resolution_s))
        _note_lost(levels, rows, stored_to)
        stored_to = rows.ends[-1]
    if not levels.hours:
        return None
    if stored_to < scope.end:
        levels.lost["missing"].append((stored_to, scope.end))
    levels.trace = Trace.of(parts) if parts else None
    levels.days = _days(scope, levels.trace) if scope.clock.known else []
    ln_db = {name: each.levels(percents) if ranked_all else {} for name, each in histograms.items()}
    levels.columns = _columns(scope, levels.hours, ln_db)
    return levels


def _hour(rows: Rows, table: Floats, weights_s: Floats, ln_db: dict[str, float]) -> Period:
    # Single precision halves the time, and is good to 0.0001 dB over an hour.
    levels_db, weights = table[:, : len(_COLUMNS)].astype(np.float32), weights_s.astype(np.float32)
    broadband_db = np.ascontiguousarray(table[:, seconds.LEVELS].T)
    return Period(
        rows.start,
        rows.end,
        float(weights_s.sum()),
        (weights @ energies(levels_db)).astype(float),
        (weights @ ~np.isnan(levels_db)).astype(float),
        np.array([pick.reduce(broadband_db, axis=1, initial=np.nan) for pick in (np.fmax, np.fmin)]),
        ln_db,
        seconds.flag_names(int(np.bitwise_or.reduce(rows.flags))),
    )


def _note_lost(levels: Levels, rows: Rows, stored_to: float) -> None:
    before = np.append(stored_to, rows.ends[:-1])
    holes = rows.starts > before
    levels.lost["missing"] += zip(before[holes].tolist(), rows.starts[holes].tolist(), strict=True)
    if not rows.from_seconds:
        return
    for flag in levels.hours[-1].flags:
        flagged = rows.flagged(flag) & ~(rows.flagged(EXCLUDED) & (flag != EXCLUDED))
        starts, ends = rows.starts[flagged], rows.ends[flagged]
        levels.flagged_s[flag] += (ends - starts).sum()
        if flag == NO_SIGNAL and starts.size:
            breaks = starts[1:] > ends[:-1]
            runs = starts[np.append(True, breaks)].tolist(), ends[np.append(breaks, True)].tolist()
            levels.lost[flag] += zip(*runs, strict=True)


def _days(scope: Scope, trace: Trace | None) -> list[Day]:
    zone, totals, day = scope.clock.zone, {}, (0, 0)
    if trace:
        minutes = trace.binned(60)
        columns = minutes.starts, minutes.ends, minutes.measured_s, minutes["LAeq"]
        for start, end, measured_s, laeq_db in zip(*(column.tolist() for column in columns), strict=True):
            if (start + end) / 2 >= day[1]:
                day = day_span((start + end) / 2, zone)
                totals[day] = DayTotals(zone, scope.latest.context.lden)
            if end - start <= HOUR_S and not math.isnan(laeq_db):  # a longer one mixes day and night
                totals[day].add(start, start + measured_s, laeq_db)
    days = {
        float(span[0]): Day(*span, min(1.0, total.measured_s / (span[1] - span[0])), total.levels(span))
        for span, total in totals.items()
        if total.measured_s
    }
    for body in scope.store.messages("day", scope.start, scope.end):
        start, end = instant(body["start"]), instant(body["end"])
        stale = EXCLUDED not in body["flags"] and scope.store.exclusions(start + 1, end - 1)
        if scope.start <= start < scope.pruned_to and not stale:
            levels_db = {
                name: value for name, value in as_json(body).items() if name[0] in "LC" and value is not None
            }
            days[start] = Day(start, end, body["coverage"], levels_db)
    return [days[start] for start in sorted(days)]


def _part_of_day(scope: Scope, at: float) -> str:
    return "Day" if scope.clock.local(at).hour * 60 in LDN[0].hours else "Night"


def _columns(scope: Scope, hours: list[Period], ln_db: dict[str, dict[str, float]]) -> dict[str, Period]:
    whole_ln_db = hours[0].ln_db if len(hours) == 1 else ln_db[_WHOLE]
    columns = {_WHOLE: _together(hours, whole_ln_db, scope.start, scope.end)}
    heard = [hour for hour in hours if hour.measured_s and hour.end - hour.start <= HOUR_S]
    parts = {
        name: [hour for hour in heard if _part_of_day(scope, hour.start) == name] for name in ("Day", "Night")
    }
    if scope.clock.known and all(parts.values()):
        columns |= {
            name: _together(part, ln_db[name], scope.start, scope.end) for name, part in parts.items()
        }
    candidates = [hour for hour in heard if hour.measured_s >= HOUR_S / 2 and hour.exposed_s[0]]
    if len(candidates) > 1:
        columns["Loudest hour"] = max(candidates, key=lambda hour: hour.exposure[0] / hour.exposed_s[0])
    return columns


def _together(hours: Sequence[Period], ln_db: dict[str, float], start: float, end: float) -> Period:
    extremes = np.array([hour.extremes for hour in hours])
    return Period(
        start,
        end,
        math.fsum(hour.measured_s for hour in hours),
        np.sum([hour.exposure for hour in hours], axis=0),
        np.sum([hour.exposed_s for hour in hours], axis=0),
        np.array([np.fmax.reduce(extremes[:, 0]), np.fmin.reduce(extremes[:, 1])]),
        ln_db,
        frozenset().union(*(hour.flags for hour in hours)),
    )
