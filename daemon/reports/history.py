"""Levels against time. A limit is drawn only against the quantity that it limits."""

import math
from collections import defaultdict
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from daemon.common.localtime import DAY_S, HOUR_S, clock_span, day_span
from daemon.common.spans import Span, joined
from daemon.compliance.ordinance.limit import Limit
from daemon.episodes.episode import Episode
from daemon.reports.chart import Chart, new_chart
from daemon.reports.coverage import Coverage
from daemon.reports.levels import Levels
from daemon.reports.scope import Scope
from daemon.reports.trace import Trace, bin_firsts
from daemon.storage.replay import Stretch
from daemon.yaml_files.units import format_duration
from dsp.frame import Floats

FULL_DAY = 0.9  # the coverage below which a day's level is only indicative
_BINS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
_MOST_BINS = 400
_LIMIT_STYLES = 4
_WEEK_S = 7 * DAY_S


class LimitLine(NamedTuple):
    label: str
    steps: list[tuple[float, float, float]]  # start, end and level

    @property
    def levels_db(self) -> list[float]:
        return [level_db for _, _, level_db in self.steps]


def bin_length_s(scope: Scope) -> int:
    least_s = max((scope.end - scope.start) / _MOST_BINS, scope.latest.context.origin.step_s)
    return next((bin_s for bin_s in _BINS_S if bin_s >= least_s), math.ceil(least_s / DAY_S) * DAY_S)


def bin_origin(scope: Scope) -> float:
    return clock_span(scope.start, min(bin_length_s(scope), DAY_S), scope.clock.zone)[0]


def time_chart(
    scope: Scope, title: str, values: list[ArrayLike], height: int, unit: str = "dB"
) -> Chart | None:
    span = scope.start, scope.end
    return new_chart(title, span, scope.clock.ticks(*span), values, height, unit)


def overview(scope: Scope, levels: Levels, coverage: Coverage, episodes: list[Episode]) -> Chart | None:
    if not levels.trace:
        return None
    bins = levels.trace.binned(bin_length_s(scope), bin_origin(scope))
    each = format_duration(max(bin_length_s(scope), round(float(np.median(bins.ends - bins.starts)))))
    chart = time_chart(
        scope, f"A-weighted level in each {each}", [bins[name] for name in ("LAFmin", "LAeq", "LAFmax")], 170
    )
    if chart:
        for outcome in ("suspected", "exceeded"):
            spans = [(each.start, each.end) for each in episodes if each.outcome == outcome]
            chart.shade(f"episode {outcome}", f"episode, {outcome}", spans)
        chart.shade("gap", "not measured", joined([gap[:2] for gap in coverage.gaps]))
        chart.shade("excluded", "excluded", coverage.excluded)
        lows_db = np.where(np.isnan(bins["LAFmin"]), bins["LAeq"], bins["LAFmin"])
        label = f"{'average' if np.isnan(bins['LAFmin']).all() else 'lowest'} to highest (FAST)"
        chart.boxes("range", label, bins.starts, bins.ends, lows_db, bins["LAFmax"])
        chart.steps("s0", "average (LAeq)", bins.starts, bins.ends, bins["LAeq"])
    return chart


def against_limits(scope: Scope, levels: Levels) -> list[Chart]:
    """A chart for each limited quantity that the stored levels give. Other rules chart their own values."""
    groups: defaultdict[tuple[str, float | None], list[tuple[Stretch, Limit]]] = defaultdict(list)
    for stretch, limit in scope.limits:
        groups[limit.metric.name, None if limit.metric.kind == "maximum" else limit.window_s].append(
            (stretch, limit)
        )
    charts = []
    for group in groups.values() if levels.trace else ():
        if not (found := _quantity(scope, levels, group)):
            continue
        title, starts, ends, values_db = found
        lines = _limit_lines(group)
        if np.isfinite(values_db).any() and (
            chart := time_chart(scope, title, [values_db, *(line.levels_db for line in lines)], 130)
        ):
            chart.steps("s0", group[0][1].metric.name, starts, ends, values_db)
            charts.append(_with_limits(chart, lines))
    return charts


def _quantity(
    scope: Scope, levels: Levels, group: list[tuple[Stretch, Limit]]
) -> tuple[str, Floats, Floats, Floats] | None:
    limit, trace, bin_s = group[0][1], levels.trace, bin_length_s(scope)
    name, kind, window_s = limit.metric.name, limit.metric.kind, limit.window_s or 0
    assert trace is not None
    if kind == "maximum":
        bins = trace.binned(bin_s, bin_origin(scope))
        return f"{name}, the highest in each {format_duration(bin_s)}", bins.starts, bins.ends, bins[name]
    if kind == "percentile" and window_s == HOUR_S:
        hours = [hour for hour in levels.hours if limit.min_coverage * HOUR_S <= hour.measured_s <= HOUR_S]
        columns = [(hour.start, hour.end, hour.ln_db.get(name, math.nan)) for hour in hours]
        starts, ends, values_db = np.array(columns).reshape(-1, 3).T
        return f"{name} of each clock hour", starts, ends, values_db
    if kind == "average" and limit.percent is None and window_s % levels.resolution_s == 0:
        return _running(scope, trace, group, window_s)
    return None


def _running(
    scope: Scope, trace: Trace, group: list[tuple[Stretch, Limit]], window_s: float
) -> tuple[str, Floats, Floats, Floats]:
    limit, bin_s = group[0][1], bin_length_s(scope)
    running_db = trace.running_db(limit.metric.name, window_s, limit.min_coverage)
    # A window that reaches back across a change of limit cannot be held against the new one.
    for change in {step[0] for line in _limit_lines(group) for step in line.steps} - {scope.start}:
        running_db[trace.ends.searchsorted(change, "right") : trace.ends.searchsorted(change + window_s)] = (
            np.nan
        )
    firsts = bin_firsts(trace.starts, bin_s, bin_origin(scope))
    title = f"{limit.metric.name} over the last {format_duration(window_s)}"
    title += f", the highest in each {format_duration(bin_s)}"
    return (
        title,
        trace.starts[firsts],
        np.maximum.reduceat(trace.ends, firsts),
        np.fmax.reduceat(running_db, firsts),
    )


def _limit_lines(group: list[tuple[Stretch, Limit]]) -> list[LimitLine]:
    """Standards whose limits are the same share a line."""
    by_name: defaultdict[str, defaultdict[float, list[Span]]] = defaultdict(lambda: defaultdict(list))
    for stretch, limit in group:
        name = limit.standard + " (at the microphone)" * bool(limit.correction_db)
        for start, end in pairwise(_edges(stretch, limit)):
            if math.isfinite(limit_db := limit.at(start, stretch.context.zone)):
                by_name[name][limit_db - limit.correction_db].append((start, end))
    names: defaultdict[tuple[tuple[float, float, float], ...], list[str]] = defaultdict(list)
    for name, spans in by_name.items():
        names[
            tuple(sorted((*run, level_db) for level_db, each in spans.items() for run in joined(each)))
        ].append(name)
    return [LimitLine(f"limit of {', '.join(sharing)}", list(steps)) for steps, sharing in names.items()]


def _edges(stretch: Stretch, limit: Limit) -> list[float]:
    """The times at which a limit may change."""
    zone, edges = stretch.context.zone, {stretch.start, stretch.end}
    minutes = {
        0,
        *(
            edge % 1440
            for when, _ in limit.levels_db
            if when.hours
            for edge in (when.hours.first, when.hours.last)
        ),
    }
    day, varies = day_span(stretch.start, zone), limit.depends_on_time
    while varies and day[0] < stretch.end:
        local = datetime.fromtimestamp(day[0], zone)
        edges |= {local.replace(hour=minute // 60, minute=minute % 60).timestamp() for minute in minutes}
        day = day_span(day[1], zone)
    return sorted(edge for edge in edges if stretch.start <= edge <= stretch.end)


def _with_limits(chart: Chart, lines: list[LimitLine]) -> Chart:
    for index, line in enumerate(lines):
        starts, ends, limits_db = np.array(line.steps).T
        chart.steps(f"limit l{index % _LIMIT_STYLES}", line.label, starts, ends, limits_db, len(starts) < 20)
    return chart


def hourly_chart(scope: Scope, levels: Levels) -> Chart | None:
    starts, ends = [hour.start for hour in levels.hours], [hour.end for hour in levels.hours]
    series = {
        name: [hour.ln_db.get(name, math.nan) for hour in levels.hours]
        for name in ("L1", "L10", "L50", "L90")
    }
    chart = time_chart(scope, "Statistical levels of each clock hour", list(series.values()), 180)
    if not chart or len(starts) < 2:
        return None
    for index, (name, values_db) in enumerate(series.items()):
        chart.steps(
            f"s{(index + 2) % 4}" + " thin" * (scope.end - scope.start > _WEEK_S),
            name,
            starts,
            ends,
            values_db,
        )
    return chart


def daily_charts(scope: Scope, levels: Levels) -> list[Chart]:
    """Ldn, and Lden or CNEL if one of them is limited."""
    limited = [(stretch, limit) for stretch, limit in scope.limits if limit.metric.kind == "day"]
    charts = []
    for name in dict.fromkeys(["Ldn", *(limit.metric.name for _, limit in limited)]):
        days = [day for day in levels.days if name in day.levels_db]
        if len(days) < 2:
            continue
        lines = _limit_lines([pair for pair in limited if pair[1].metric.name == name])
        span, values_db = (days[0].start, days[-1].end), [day.levels_db[name] for day in days]
        ticks = [((day.start + day.end) / 2, f"{scope.clock.local(day.start):%-d %b}") for day in days]
        scale: list[ArrayLike] = [values_db, min(values_db) - 5, *(line.levels_db for line in lines)]
        chart = new_chart(f"{name} of each day", span, ticks[:: math.ceil(len(ticks) / 11)], scale, 140)
        assert chart is not None
        for style, label, full in (
            ("s0", name, True),
            ("range", f"under {FULL_DAY:.0%} of the day measured", False),
        ):
            chosen = [
                (day.start, day.end, day.levels_db[name])
                for day in days
                if (day.coverage >= FULL_DAY) == full
            ]
            starts, ends, tops_db = np.array(chosen).reshape(-1, 3).T
            chart.boxes(style, label, starts + DAY_S / 6, ends - DAY_S / 6, chart.y_range[0], tops_db)
        charts.append(_with_limits(chart, lines))
    return charts
