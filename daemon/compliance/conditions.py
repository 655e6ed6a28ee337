"""Which stretches of time count for a standard, and what qualifies them."""

import math
from collections import defaultdict, deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from daemon.compliance.mean_wind import MeanWind
from daemon.compliance.verdict import COVERAGE
from daemon.measuring.record import EXCLUDED, NO_SIGNAL, Record
from dsp.frame import Floats

MISSING = "missing"
WEATHER_UNCHECKED = "weather_unchecked"
WEATHER_REASONS = ("wind", "rain")
# Time under one of these labels is left out. Any other label is a caveat.
LEFT_OUT = (MISSING, EXCLUDED, *WEATHER_REASONS)

# A tipping bucket stays still for minutes in light rain, and the ground stays wet.
RAIN_HELD_S = 600
FASTEST_MPH = 250  # a report of more is a fault

_MEMORY_S = 26 * 3600


# The regulations round their metric figures: the 32.2 km/h that they allow is 20.008 mph.
SLACK_MPH = 0.01


@dataclass(frozen=True, slots=True)
class Observation:
    """One report from the weather station. It speaks for the time since the last one, and until `until`."""

    at: float
    until: float
    wind_mph: float | None = None
    gust_mph: float | None = None
    raining: bool | None = None


@dataclass(frozen=True, slots=True)
class WeatherLimits:
    wind_mph: float | None = None
    gust_mph: float | None = None
    dry: bool = True
    averaged: bool = False  # `wind_mph` limits the mean over a measurement period, and not each report

    @property
    def report_limits_mph(self) -> tuple[float, float]:
        """The most wind, and the strongest gust, that one report may give."""
        wind_mph = self.gust_mph if self.averaged else self.wind_mph
        wind_mph, gust_mph = (math.inf if mph is None else mph for mph in (wind_mph, self.gust_mph))
        return wind_mph + SLACK_MPH, gust_mph + SLACK_MPH

    def faults(self, weather: Observation) -> list[str]:
        wind_mph, gust_mph = self.report_limits_mph
        windy = (weather.wind_mph or 0) > wind_mph or (weather.gust_mph or 0) > gust_mph
        return ["wind"] * windy + ["rain"] * bool(self.dry and weather.raining)

    def checked_by(self, weather: Observation) -> bool:
        wind_known = weather.wind_mph is not None or self.wind_mph is None
        return wind_known and (weather.raining is not None or not self.dry)


class Conditions:
    """A day's memory of labelled spans of time, under one set of weather limits (None: any weather)."""

    def __init__(self, limits: WeatherLimits | None) -> None:
        self.began = math.inf  # the start of the first record
        self._limits = limits
        self._spans: defaultdict[str, deque[list[float]]] = defaultdict(deque)
        self._end = math.inf
        self._weather: Observation | None = None
        self._faults: list[str] = []
        self._checked = False
        self._passing_faults: dict[str, float] = {}  # of reports replaced since the last record: until when
        self._wind = None
        if limits and limits.averaged and limits.wind_mph:
            self._wind = MeanWind(limits.wind_mph + SLACK_MPH)

    @property
    def limits(self) -> WeatherLimits | None:
        return self._limits

    def add(self, record: Record) -> None:
        start, end = record.start, record.end
        if start < self.began:
            self.began = start
        elif start > self._end:
            self._mark(MISSING, self._end, start)
        self._end = end
        for flag in record.flags:
            self._mark(MISSING if flag == NO_SIGNAL else flag, start, end)
        if self._limits is None:
            return
        fresh = self._weather is not None and start < self._weather.until
        if not (fresh and self._checked):
            self._mark(WEATHER_UNCHECKED, start, end)
        faults = self._faults if fresh else []
        if end > start + 1:  # a log's row may be long enough to hold several reports, and any can spoil it
            faults = faults + [fault for fault, until in self._passing_faults.items() if until > start]
        self._passing_faults.clear()
        for fault in faults:
            self._mark(fault, start, end)

    def counts(self, record: Record) -> bool:
        """Whether a record that has been added holds sound that may be judged."""
        for fault in WEATHER_REASONS:
            if fault in self._spans and self.touches(fault, record.start, record.end):
                return False
        return record.measured

    def too_windy(self, starts: Floats, end: float) -> NDArray[np.bool_]:
        """Whether the mean wind from each start until `end` was over a limit that is set on the mean."""
        return self._wind.too_strong(starts, end) if self._wind else np.zeros(starts.size, bool)

    def observe(self, weather: Observation) -> float | None:
        """Takes a report. If it spoils time that has already counted, returns when that time began."""
        if self._limits is None:
            return None
        if weather == self._weather:
            return None
        if self._wind and weather.wind_mph is not None:
            self._wind.observe(weather.at, weather.until, weather.wind_mph)
        previous, was_usable = self._weather, not self._faults
        if previous:
            self._passing_faults |= dict.fromkeys(self._faults, min(previous.until, weather.at))
        self._weather, self._faults = weather, self._limits.faults(weather)
        self._checked = self._limits.checked_by(weather)
        if previous is None or weather.at > previous.until or not previous.at < self._end < math.inf:
            return None
        for fault in self._faults:
            self._mark(fault, math.floor(previous.at), self._end)
        return math.floor(previous.at) if self._faults and was_usable else None

    def spans(self, label: str, start: float, end: float) -> list[tuple[float, float]]:
        """The parts of start..end under a label, latest first. Time before the first record is missing."""
        found = []
        if label == MISSING and end > self._end:
            found.append((max(start, self._end), end))
        for first, last in reversed(self._spans.get(label, ())):
            if last <= start:
                break
            if first < end:
                found.append((max(first, start), min(last, end)))
        if label == MISSING and start < self.began:
            found.append((start, min(end, self.began)))
        return found

    def left_out(self, start: float, end: float) -> dict[str, float]:
        """Seconds that do not count, by cause. Wind and rain may overlap."""
        totals = {
            label: sum(last - first for first, last in self.spans(label, start, end)) for label in LEFT_OUT
        }
        return {label: seconds for label, seconds in totals.items() if seconds}

    def coverage_reasons(self, start: float, end: float) -> tuple[str, ...]:
        return (COVERAGE, *(cause for cause in self.left_out(start, end) if cause != MISSING))

    def caveats(self, start: float, end: float) -> set[str]:
        return {label for label in self._spans if label not in LEFT_OUT and self.touches(label, start, end)}

    def touches(self, label: str, start: float, end: float) -> bool:
        spans = self._spans.get(label, ())
        return next((last > start for first, last in reversed(spans) if first < end), False)

    def _mark(self, label: str, start: float, end: float) -> None:
        spans = self._spans[label]
        while spans and spans[-1][1] >= start:
            start = min(start, spans.pop()[0])
        spans.append([start, end])
        while spans[0][1] < end - _MEMORY_S:
            spans.popleft()
