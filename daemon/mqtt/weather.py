"""Turns a weather station's JSON messages into observations."""

import json
import math
import threading
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from daemon.compliance.conditions import FASTEST_MPH, RAIN_HELD_S, Observation
from daemon.site.model import RainKey, Weather, WindKey
from daemon.yaml_files.units import MPH_M_PER_S, SPEED_UNITS

MAX_BYTES = 64 * 1024
_TIME_KEYS = ("datetime", "time", "timestamp", "ts", "dateutc")
_ZONES_S = 14 * 3600  # the furthest that a local time is from UTC


class WeatherFeed:
    """`receive` is called from the network thread, and `take` from the main one."""

    def __init__(self, settings: Weather, clock: Callable[[], float]) -> None:
        self.problem: str | None = "nothing has come yet"
        self.began = clock()
        self.fresh_until = -math.inf
        self._settings = settings
        self._clock = clock
        self._lock = threading.Lock()
        # Some stations send the wind in one message and the rain in the next.
        self._known: dict[str, tuple[float, float]] = {}  # the time and value of wind, gust and rain
        self._rain_total: float | None = None
        self._wet_until = -math.inf
        self._waiting: Observation | None = None

    def receive(self, payload: bytes, retained: bool) -> None:
        now = self._clock()
        with self._lock:
            try:
                report = _parse(payload)
            except ValueError as error:
                self.problem = str(error)
                self._known.clear()
            else:
                if self._is_old(report, retained, now) or not self._read(report, now):
                    return
            self._observe(now)

    def take(self) -> Observation | None:
        """What has come since the last call, as its worst."""
        with self._lock:
            waiting, self._waiting = self._waiting, None
        return waiting

    def _is_old(self, report: dict[str, Any], retained: bool, now: float) -> bool:
        fields = {key.casefold(): value for key, value in report.items()}
        stale_s = self._settings.stale_after
        earliest, latest = next(
            filter(None, map(_when_made, map(fields.get, _TIME_KEYS))), (-math.inf, math.inf)
        )
        # A retained message may be from last year, unless its time shows that it is not.
        old = now - latest > stale_s or (retained and (earliest < latest or earliest - now > stale_s))
        if old and now > self.fresh_until:
            self.problem = "its last message is old, or retained without a time"
        return old

    def _read(self, report: dict[str, Any], now: float) -> bool:
        """False for a message with none of our keys, which may be another sensor's."""
        settings, mistakes = self._settings, []
        values: dict[str, float | None] = {}
        for name, key in (("wind", settings.wind), ("gust", settings.gust), ("rain", settings.rain)):
            try:
                value = _reading(report, key) if key else None
            except ValueError as error:  # one bad sensor leaves the others counting
                mistakes.append(str(error))
                self._known.pop(name, None)
            else:
                if value is not None:
                    values[name] = self._is_raining(value, now) if name == "rain" else value
        if not (values or mistakes):
            if now > self.fresh_until:
                self.problem = f"its messages have no key '{settings.wind.key}'"
            return False
        self._known |= {name: (now, value) for name, value in values.items() if value is not None}
        self.problem = "; ".join(mistakes) or None
        if not mistakes:
            self.fresh_until = now + settings.stale_after
        return True

    def _is_raining(self, rain: float, now: float) -> float | None:
        kind = self._settings.rain and self._settings.rain.kind
        if kind == "rate":
            return rain > 0
        if kind == "total":
            before, self._rain_total = self._rain_total, rain
            if before is None:
                return None
            rain -= before
        if rain > 0:
            self._wet_until = now + RAIN_HELD_S
        return now < self._wet_until

    def _observe(self, now: float) -> None:
        stale_s = self._settings.stale_after
        fresh = {name: value for name, (at, value) in self._known.items() if abs(now - at) <= stale_s}
        earlier = self._waiting or Observation(now, now)
        rain = _worse(fresh.get("rain"), earlier.raining)
        self._waiting = Observation(
            round(now, 3),
            round(now + stale_s, 3),
            _worse(fresh.get("wind"), earlier.wind_mph),
            _worse(fresh.get("gust"), earlier.gust_mph),
            None if rain is None else bool(rain),
        )


def _worse(*values: float | None) -> float | None:
    return max((value for value in values if value is not None), default=None)


def _parse(payload: bytes) -> dict[str, Any]:
    if len(payload) > MAX_BYTES:
        raise ValueError(f"a message was larger than the limit of {MAX_BYTES // 1024} kB")
    try:
        report = json.loads(payload, parse_int=float)
    except (ValueError, RecursionError):
        report = None
    if not isinstance(report, dict):
        raise ValueError("a message was not a JSON object")
    return report


def _number(report: dict[str, Any], key: str) -> float | None:
    value: Any = report
    for part in [key] if key in report else key.split("."):
        value = value.get(part) if isinstance(value, dict) else None
    if value in (None, "None", ""):  # WeeWX sends its numbers as text
        return None
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not 0 <= number < math.inf:
        raise ValueError(f"'{key}' was not a number of zero or more")
    return number


def _reading(report: dict[str, Any], where: WindKey | RainKey) -> float | None:
    number = _number(report, where.key)
    return _speed_mph(number, where) if number is not None and isinstance(where, WindKey) else number


def _speed_mph(speed: float, wind: WindKey) -> float:
    speed_mph = round(speed * SPEED_UNITS[wind.unit][1] / MPH_M_PER_S, 3)
    if speed_mph > FASTEST_MPH:
        raise ValueError(f"'{wind.key}' was {speed:g} {wind.unit}, which no wind is")
    return speed_mph


def _when_made(value: Any) -> tuple[float, float] | None:
    """The earliest and the latest Unix time that a stamp can mean. They differ if it names no zone."""
    try:
        # In seconds, milliseconds, microseconds or nanoseconds. A smaller number counts from a boot.
        times = [float(value) / per_s for per_s in (1, 1e3, 1e6, 1e9)]
        return next(((made, made) for made in times if 1e9 < made < 1e10), None)
    except (TypeError, ValueError):
        pass
    try:
        moment = datetime.fromisoformat(value)
    except (TypeError, ValueError):
        return None
    made, doubt_s = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp(), 0 if moment.tzinfo else _ZONES_S
    # A sensor with no clock of its own counts from 1970.
    return (made - doubt_s, made + doubt_s) if made > 1e9 else None
