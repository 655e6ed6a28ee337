"""The mean wind over any recent period, which 40 CFR 201.25(c) limits."""

import math
from array import array
from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.frame import Floats

_WIND_MEMORY_S = 5 * 3600


class _Report(NamedTuple):
    at: float
    until: float
    wind_mph: float


class MeanWind:
    """How far the wind has run beyond a speed, so that its mean over any recent period is one subtraction."""

    def __init__(self, most_mph: float) -> None:
        self._most_mph = most_mph
        self._times, self._beyond = array("d"), array("d")
        self._latest: _Report | None = None
        self._windy_until = -math.inf

    def observe(self, at: float, until: float, wind_mph: float) -> None:
        previous, weather = self._latest, _Report(at, until, wind_mph)
        if previous and weather.at <= previous.at:
            return
        beyond = self._beyond[-1] if self._beyond else 0.0
        if previous:
            unbroken = weather.at <= previous.until
            mean_mph = (previous.wind_mph + weather.wind_mph) / 2 if unbroken else previous.wind_mph
            beyond += (mean_mph - self._most_mph) * (min(weather.at, previous.until) - previous.at)
            if not unbroken:
                self._times.append(previous.until)
                self._beyond.append(beyond)
        self._times.append(weather.at)
        self._beyond.append(beyond)
        self._latest = weather
        if weather.wind_mph > self._most_mph:
            self._windy_until = weather.until
        if self._times[0] < weather.at - 2 * _WIND_MEMORY_S:
            stale = max(0, bisect_left(self._times, weather.at - _WIND_MEMORY_S) - 1)
            del self._times[:stale], self._beyond[:stale]

    def too_strong(self, starts: Floats, end: float) -> NDArray[np.bool_]:
        latest = self._latest
        if latest is None or self._windy_until <= starts.min():
            return np.zeros(starts.size, bool)
        last_beyond = self._beyond[-1] + (latest.wind_mph - self._most_mph) * (latest.until - latest.at)
        curve = np.append(self._times, latest.until), np.append(self._beyond, last_beyond)
        return np.asarray(np.interp(end, *curve) > np.interp(starts, *curve) + 1e-6)
