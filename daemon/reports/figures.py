"""The charts of rules, the spectrum, events and weather."""

import math

import numpy as np

from daemon.common.localtime import DAY_S, day_span
from daemon.common.spans import joined
from daemon.compliance.conditions import WeatherLimits
from daemon.compliance.verdict import GRADES
from daemon.events.kinds import SOURCES
from daemon.measuring.record import OCTAVE_KEYS, THIRD_OCTAVE_KEYS
from daemon.reports.chart import Chart, new_chart
from daemon.reports.events import Events
from daemon.reports.history import bin_length_s, bin_origin, time_chart
from daemon.reports.levels import Levels
from daemon.reports.scope import Scope
from daemon.reports.verdicts import END, GRADE, MARGIN, START, VALUE, Outcome
from daemon.reports.weather import RAIN_S, Weather, binned
from dsp.frame import Floats

_MOST_BY_HOUR_S = 62 * DAY_S
_GRADE_LABELS = {
    "unjudged": "not settled",
    "within": "within",
    "doubtful": "in doubt",
    "suspected": "suspected",
    "exceeded": "exceeded",
}


def rule_chart(scope: Scope, outcome: Outcome) -> Chart | None:
    hours, each = outcome.hours, "hour"
    hours = hours[~np.isnan(hours[:, VALUE])]
    if len(hours) < 3:
        return None
    if scope.end - scope.start > _MOST_BY_HOUR_S:
        hours, each = _worst_of_each_day(hours, day_span(scope.start, scope.clock.zone)[0]), "day"
    starts, ends, grades, _, values_db, limits_db = hours.T
    title = f"The worst value in each {each}, and the limit at that moment"
    chart = time_chart(scope, title, [values_db, limits_db], 105)
    assert chart is not None
    for grade, label in _GRADE_LABELS.items():
        chosen = grades == GRADES.index(grade)
        chart.dots(
            grade + " small" * (len(hours) > 100), label, (starts + ends)[chosen] / 2, values_db[chosen]
        )
    chart.steps("limit plain", "limit", starts, ends, limits_db)
    return chart


def _worst_of_each_day(hours: Floats, midnight: float) -> Floats:
    days = (hours[:, START] - midnight) // DAY_S
    order = np.lexsort((hours[:, MARGIN], hours[:, GRADE], days))
    worst: Floats = hours[order[np.append(np.diff(days[order]) > 0, True)]]
    worst[:, START] = midnight + np.unique(days) * DAY_S
    worst[:, END] = worst[:, START] + DAY_S
    return worst


def spectrum_chart(levels: Levels) -> Chart | None:
    """One-third octaves, or else octaves."""
    for bank, keys, every in (("third_octave", THIRD_OCTAVE_KEYS, 3), ("octave", OCTAVE_KEYS, 1)):
        columns = {name: period.levels_db for name, period in levels.columns.items()}
        series = {
            name: [found.get(f"{bank}_{key}", math.nan) for key in keys] for name, found in columns.items()
        }
        ticks = [(index + 0.5, key) for index, key in enumerate(keys)][every // 3 :: every]
        title = f"Unweighted Leq in {'one-third-octave' if every == 3 else 'octave'} bands (Hz)"
        if chart := new_chart(title, (0, len(keys)), ticks, series.values(), 190):
            places = np.arange(len(keys))
            (name, whole_db), *others = series.items()
            chart.boxes("range", name, places + 0.1, places + 0.9, chart.y_range[0], whole_db)
            for index, (name, bands_db) in enumerate(others):
                chart.steps(f"s{(1, 0, 3)[index]}", name, places, places + 1, bands_db)
            return chart
    return None


def event_chart(scope: Scope, events: Events) -> Chart | None:
    if events.count < 3:
        return None
    peaks = {source: np.array(kind.peaks) for source, kind in events.kinds.items()}
    thinned = sum(map(len, peaks.values())) < events.count
    title = "LAFmax of each event" + "; of those of one kind close together, the loudest" * thinned
    chart = time_chart(scope, title, [each[:, 0] for each in peaks.values()], 160)
    if chart:
        for source, each in peaks.items():
            chart.dots(f"s{SOURCES.index(source)}", source, each[:, 1], each[:, 0])
    return chart


def weather_chart(scope: Scope, weather: Weather, thresholds: list[WeatherLimits]) -> Chart | None:
    starts, ends, *_, wind_mph, gust_mph, _ = binned(weather.rows, bin_length_s(scope), bin_origin(scope)).T
    most_mph = sorted({each.wind_mph for each in thresholds if each.wind_mph is not None})
    chart = time_chart(
        scope, "The highest wind and gust reported", [wind_mph, gust_mph, most_mph], 130, "mph"
    )
    if chart:
        wet = weather.rows[weather.rows[:, RAIN_S] > 0]
        chart.shade("rain", "rain", joined((start, end) for start, end, *_ in wet.tolist()))
        chart.steps("s4 thin", "gust", starts, ends, gust_mph)
        chart.steps("s0", "wind", starts, ends, wind_mph)
        for index, speed_mph in enumerate(most_mph):
            chart.steps(
                f"limit l{index % 4}", f"wind of {speed_mph:.3g} mph", [scope.start], [scope.end], [speed_mph]
            )
    return chart
