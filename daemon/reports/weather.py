"""A span's weather reports, and how much time each standard had to leave out."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from daemon.compliance.conditions import WeatherLimits
from daemon.reports.scope import Scope
from dsp.frame import Floats


@dataclass(frozen=True)
class Weather:
    """Each report holds until the next, or until it is stale. NaN was not reported."""

    starts: Floats
    ends: Floats
    wind_mph: Floats
    gust_mph: Floats
    raining: Floats

    @property
    def reported_s(self) -> float:
        return float((self.ends - self.starts).sum())

    def between(self, start: float, end: float) -> dict[str, float]:
        """The mean and highest wind, the highest gust and the seconds of rain, where reported."""
        part = slice(self.ends.searchsorted(start, "right"), self.starts.searchsorted(end))
        lengths_s = self.ends[part].clip(max=end) - self.starts[part].clip(min=start)
        wind_mph, raining = self.wind_mph[part], self.raining[part]
        known_s = lengths_s @ ~np.isnan(wind_mph)
        found = {
            "mean_mph": np.nansum(wind_mph * lengths_s) / known_s if known_s else math.nan,
            "wind_mph": np.fmax.reduce(wind_mph, initial=math.nan),
            "gust_mph": np.fmax.reduce(self.gust_mph[part], initial=math.nan),
            "rain_s": math.nan if np.isnan(raining).all() else lengths_s @ (raining == 1),
        }
        return {name: float(value) for name, value in found.items() if not math.isnan(value)}

    def spoilt_s(self, limits: WeatherLimits) -> float:
        """As the rules count it: a bad report also spoils the time since the one before."""
        bad = (self.raining == 1) & limits.dry
        for speeds_mph, most_mph in zip(
            (self.wind_mph, self.gust_mph), limits.report_limits_mph, strict=True
        ):
            bad |= speeds_mph > most_mph
        before_bad = np.append(bad[1:] & (self.starts[1:] <= self.ends[:-1]), False)
        return float((self.ends - self.starts) @ (bad | before_bad))


def weather_reports(scope: Scope, *, with_earlier: bool) -> Floats:
    """A row for each. The one that still held when the span began is only wanted `with_earlier`."""
    reports = (
        each for each in scope.store.weather(scope.start, scope.end) if with_earlier or each.at >= scope.start
    )
    rows = ((each.at, each.until, each.wind_mph, each.gust_mph, each.raining) for each in reports)
    return np.fromiter(rows, (float, 5))


def gather_weather(scope: Scope, reports: list[Floats]) -> Weather | None:
    table = np.vstack(reports)
    if not table.size:
        return None
    starts, untils, wind_mph, gust_mph, raining = np.ascontiguousarray(table.T)
    ends = np.minimum(untils, np.append(starts[1:], scope.end))
    return Weather(
        starts.clip(min=scope.start), ends.clip(scope.start, scope.end), wind_mph, gust_mph, raining
    )


def weather_thresholds(scope: Scope) -> dict[WeatherLimits, list[str]]:
    """The standards that leave out time under each set of thresholds."""
    standards: defaultdict[WeatherLimits, dict[str, None]] = defaultdict(dict)
    for stretch in scope.stretches:
        for rule in stretch.site.rules(stretch.context):
            for limits, conditions in stretch.context.all_conditions.items():
                if limits and conditions is rule.conditions:
                    standards[limits][rule.standard] = None
    return {limits: list(names) for limits, names in standards.items()}
