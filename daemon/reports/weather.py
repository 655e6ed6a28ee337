"""A span's weather reports, and how much time each standard had to leave out."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from daemon.common.localtime import DAY_S, HOUR_S
from daemon.compliance.conditions import WeatherLimits
from daemon.reports.scope import Scope
from daemon.reports.trace import bin_firsts
from daemon.storage.json_types import Array
from dsp.frame import Floats

# The columns of the weather. NaN was not reported. WIND_SUM over WIND_S is the mean wind.
START, END, REPORTED_S, WIND_S, WIND_SUM, WIND, GUST, RAIN_S = range(8)
_STEP_S = 900  # no row crosses a quarter of an hour, and so none an hour of any clock
_EACH_REPORT_UP_TO_S = 4 * DAY_S  # a longer span has a row for each step


@dataclass
class Weather:
    tables: list[Array]  # which together make up `rows`
    spoilt: dict[str, float]  # the seconds, by thresholds

    def include(self, later: Self) -> None:
        self.tables += later.tables
        self.spoilt |= {key: self.spoilt.get(key, 0) + each for key, each in later.spoilt.items()}

    @cached_property
    def rows(self) -> Floats:
        return np.asfortranarray(np.vstack(self.tables))

    @property
    def reported_s(self) -> float:
        return float(self.rows[:, REPORTED_S].sum())

    def between(self, start: float, end: float) -> dict[str, float]:
        """The mean and highest wind, the highest gust and the seconds of rain, where reported."""
        rows = self.rows[slice(*self.rows[:, START].searchsorted([start, end]))]
        known_s = rows[:, WIND_S].sum()
        found = {
            "mean_mph": rows[:, WIND_SUM].sum() / known_s if known_s else math.nan,
            "wind_mph": np.fmax.reduce(rows[:, WIND], initial=math.nan),
            "gust_mph": np.fmax.reduce(rows[:, GUST], initial=math.nan),
            "rain_s": math.nan if np.isnan(rows[:, RAIN_S]).all() else np.nansum(rows[:, RAIN_S]),
        }
        return {name: float(value) for name, value in found.items() if not math.isnan(value)}

    def spoilt_s(self, limits: WeatherLimits) -> float:
        return self.spoilt.get(repr(limits), 0)


def add_up_weather(scope: Scope, whole: Scope) -> Weather:
    """Each report holds until the next, or until it is stale."""
    reports = scope.store.weather(scope.start, min(scope.end + HOUR_S, whole.end))
    fields = ((each.at, each.until, each.wind_mph, each.gust_mph, each.raining) for each in reports)
    ats, untils, wind_mph, gust_mph, raining = np.fromiter(fields, (float, 5)).T
    ends = np.minimum(untils, np.append(ats[1:], math.inf))
    goes_on = np.append(ats[1:] <= ends[:-1], False)[: ats.size]
    starts, ends = ats.clip(scope.start, scope.end), ends.clip(scope.start, scope.end)
    spoilt = {}
    for limits in weather_thresholds(scope):
        bad = (raining == 1) & limits.dry
        for speeds_mph, most_mph in zip((wind_mph, gust_mph), limits.report_limits_mph, strict=True):
            bad |= speeds_mph > most_mph
        # As the rules count it: a bad report also spoils the time since the one before.
        spoilt[repr(limits)] = float((ends - starts) @ (bad | (np.roll(bad, -1) & goes_on)))
    edges = np.unique([*starts, *ends, *np.arange(scope.start // _STEP_S * _STEP_S, scope.end, _STEP_S)])
    owners = starts.searchsorted(edges[:-1], "right") - 1
    is_held = edges[:-1] < np.append(ends, -math.inf)[owners]
    owners, lengths_s = owners[is_held], np.diff(edges)[is_held]
    wind_mph = wind_mph[owners]
    rows = np.column_stack(
        [
            edges[:-1][is_held], edges[1:][is_held], lengths_s, lengths_s * ~np.isnan(wind_mph),
            np.nan_to_num(lengths_s * wind_mph), wind_mph, gust_mph[owners], lengths_s * raining[owners],
        ]
    )  # fmt: skip
    return Weather(
        [binned(rows, _STEP_S) if whole.end - whole.start > _EACH_REPORT_UP_TO_S else rows], spoilt
    )


def binned(rows: Floats, bin_s: float, origin: float = 0) -> Floats:
    firsts = bin_firsts(rows[:, START], bin_s, origin)
    if not firsts.size:
        return rows
    bins: Floats = np.fmax.reduceat(rows, firsts)
    bins[:, START] = rows[firsts, START]
    bins[:, REPORTED_S:WIND] = np.add.reduceat(rows[:, REPORTED_S:WIND], firsts)
    rain_s = np.add.reduceat(np.nan_to_num(rows[:, RAIN_S]), firsts)
    bins[:, RAIN_S] = np.where(np.isnan(bins[:, RAIN_S]), math.nan, rain_s)
    return bins


def weather_thresholds(scope: Scope) -> dict[WeatherLimits, list[str]]:
    """The standards that leave out time under each set of thresholds."""
    standards: defaultdict[WeatherLimits, dict[str, None]] = defaultdict(dict)
    for stretch in scope.stretches:
        for rule in stretch.site.rules(stretch.context):
            for limits, conditions in stretch.context.all_conditions.items():
                if limits and conditions is rule.conditions:
                    standards[limits][rule.standard] = None
    return {limits: list(names) for limits, names in standards.items()}
