"""One pass over a span's levels: hours, days, the history, and what time was lost."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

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
from daemon.storage.json_types import Array
from dsp.frame import LEVEL_NAMES, Floats

_COLUMNS = (
    *LEVEL_NAMES, *(f"third_octave_{key}" for key in THIRD_OCTAVE_KEYS),
    *(f"octave_{key}" for key in OCTAVE_KEYS),
)  # fmt: skip
_WHOLE, _PARTS_OF_DAY = "Whole period", ("Day", "Night")
_SECONDS_KEPT_UP_TO_S = 12 * HOUR_S  # the history of a longer span is held by the minute


@dataclass(frozen=True, slots=True)
class Period:
    """An hour, or several taken together."""

    start: float
    end: float
    measured_s: float
    exposure: Array  # by _COLUMNS
    exposed_s: Array
    extremes: Array  # by LEVEL_NAMES: the highest, and the lowest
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
class LevelTotals:
    hours: list[Period] = field(default_factory=list)
    days: list[Day] = field(default_factory=list)
    traces: list[Trace] = field(default_factory=list)
    histograms: list[tuple[str, Array]] = field(default_factory=list)  # each of a part of the day
    is_ranked: bool = True  # all the measured time is in the histograms
    flagged_s: dict[str, float] = field(default_factory=dict)  # of the seconds that are still stored
    stored: list[Span] = field(default_factory=list)
    silent: list[Span] = field(default_factory=list)  # without a signal

    def include(self, later: Self) -> None:
        self.hours += later.hours
        self.days += later.days
        self.traces += later.traces
        self.histograms += later.histograms
        self.is_ranked &= later.is_ranked
        self.flagged_s |= {flag: self.flagged_s.get(flag, 0) + each for flag, each in later.flagged_s.items()}
        self.stored += later.stored
        self.silent += later.silent


@dataclass(frozen=True)
class Levels:
    hours: list[Period]
    days: list[Day]
    columns: dict[str, Period]  # the whole span first, then parts of it
    trace: Trace | None
    resolution_s: int  # of the trace, where it comes from seconds
    flagged_s: Counter[str]
    stored: list[Span]
    silent: list[Span]

    @property
    def whole(self) -> Period:
        return self.columns[_WHOLE]


def add_up_levels(scope: Scope, whole: Scope) -> LevelTotals:
    """`scope` is a part of `whole`, which is cut only at midnights."""
    totals, percents, traces = LevelTotals(), _percents(scope), []
    histograms = {name: Histogram() for name in _PARTS_OF_DAY}
    for rows in hourly_rows(scope):
        counted = rows.measured_s > 0
        table, weights_s = rows.table if counted.all() else rows.table[counted], rows.measured_s[counted]
        histogram = Histogram()
        histogram.add(table[:, seconds.LAF])
        histograms[_part_of_day(scope, rows.start)].include(histogram)
        hour_ln_db = histogram.levels(percents)
        totals.is_ranked &= bool(hour_ln_db or not counted.any())
        totals.hours.append(_hour(rows, table, weights_s, hour_ln_db or rows.stored_ln_db))
        if counted.any():
            trace = Trace(rows.starts[counted], rows.ends[counted], weights_s, table[:, seconds.LEVELS])
            traces.append(trace.binned(_resolution_s(whole)))
        _note_time(totals, rows)
    trace_of_all = Trace.of(traces) if traces else None
    totals.days = _days(scope, trace_of_all) if scope.clock.known else []
    if trace_of_all:  # only charts are drawn from it now, so single precision will do
        totals.traces = [replace(trace_of_all, levels_db=trace_of_all.levels_db.astype(np.float32))]
    totals.histograms = [(name, each.occupied()) for name, each in histograms.items()]
    return totals


def levels_from(scope: Scope, totals: LevelTotals) -> Levels | None:
    """None if nothing at all is stored for the span."""
    if not totals.hours:
        return None
    histograms = {name: Histogram() for name in (*_PARTS_OF_DAY, _WHOLE)}
    for part_of_day, occupied in totals.histograms if totals.is_ranked else ():
        for name in (part_of_day, _WHOLE):
            histograms[name].include_occupied(occupied)
    ln_db = {name: each.levels(_percents(scope)) for name, each in histograms.items()}
    totals.traces = [Trace.of(totals.traces)] if totals.traces else []  # which frees the parts
    return Levels(
        totals.hours, totals.days, _columns(scope, totals.hours, ln_db),
        next(iter(totals.traces), None), _resolution_s(scope), Counter(totals.flagged_s),
        totals.stored, totals.silent,
    )  # fmt: skip


def _resolution_s(scope: Scope) -> int:
    return 1 if scope.end - scope.start <= _SECONDS_KEPT_UP_TO_S else 60


def _percents(scope: Scope) -> dict[str, float]:
    return LN_PERCENTS | {
        limit.metric.name: limit.percent or limit.metric.percent
        for _, limit in scope.limits
        if limit.metric.kind == "percentile"
    }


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


def _note_time(totals: LevelTotals, rows: Rows) -> None:
    totals.stored += _runs(rows.starts, rows.ends)
    for flag in totals.hours[-1].flags if rows.from_seconds else ():
        flagged = rows.flagged(flag) & ~(rows.flagged(EXCLUDED) & (flag != EXCLUDED))
        starts, ends = rows.starts[flagged], rows.ends[flagged]
        totals.flagged_s[flag] = totals.flagged_s.get(flag, 0) + float((ends - starts).sum())
        if flag == NO_SIGNAL and starts.size:
            totals.silent += _runs(starts, ends)


def _runs(starts: Floats, ends: Floats) -> list[Span]:
    breaks = starts[1:] > ends[:-1]
    return list(
        zip(starts[np.append(True, breaks)].tolist(), ends[np.append(breaks, True)].tolist(), strict=True)
    )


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
        name: [hour for hour in heard if _part_of_day(scope, hour.start) == name] for name in _PARTS_OF_DAY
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
