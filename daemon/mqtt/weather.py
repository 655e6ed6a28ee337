"""Turns a weather station's JSON messages into observations."""

import json
import math
import threading
from collections.abc import Callable
from datetime import datetime
from typing import Any

from daemon.compliance.conditions import Observation
from daemon.site.model import Weather, WindKey
from daemon.yaml_files.units import MPH_M_PER_S, SPEED_UNITS

MAX_BYTES = 64 * 1024
# A tipping bucket stays still for minutes in light rain, and the ground stays wet.
RAIN_HELD_S = 600
_FASTEST_MPH = 250
_TIME_KEYS = ("dateTime", "time", "timestamp")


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
                if self._is_old(report, retained, now) or not self._read(report, now):
                    return
                self.problem, self.fresh_until = None, now + self._settings.stale_after
            except ValueError as error:
                self.problem = str(error)
                self._known.clear()
            self._observe(now)

    def take(self) -> Observation | None:
        """What has come since the last call, as its worst."""
        with self._lock:
            waiting, self._waiting = self._waiting, None
        return waiting

    def _is_old(self, report: dict[str, Any], retained: bool, now: float) -> bool:
        made = next(filter(None, (_unix_time(report.get(key)) for key in _TIME_KEYS)), None)
        # A retained message that does not say when it was made may be from last year.
        old = retained if made is None else now - made > self._settings.stale_after
        if old and now > self.fresh_until:
            self.problem = "its last message is old, or retained without a time"
        return old

    def _read(self, report: dict[str, Any], now: float) -> bool:
        """False for a message with none of our keys, which may be another sensor's."""
        settings = self._settings
        values = {
            "wind": _speed_mph(report, settings.wind),
            "gust": _speed_mph(report, settings.gust) if settings.gust else None,
            "rain": _number(report, settings.rain.key) if settings.rain else None,
        }
        if all(value is None for value in values.values()):
            if now > self.fresh_until:
                self.problem = f"its messages have no key '{settings.wind.key}'"
            return False
        if values["rain"] is not None:
            values["rain"] = self._is_raining(values["rain"], now)
        self._known |= {name: (now, value) for name, value in values.items() if value is not None}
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


def _speed_mph(report: dict[str, Any], wind: WindKey) -> float | None:
    speed = _number(report, wind.key)
    if speed is None:
        return None
    speed_mph = round(speed * SPEED_UNITS[wind.unit][1] / MPH_M_PER_S, 3)
    if speed_mph > _FASTEST_MPH:
        raise ValueError(f"'{wind.key}' was {speed:g} {wind.unit}, which no wind is")
    return speed_mph


def _unix_time(value: Any) -> float | None:
    """A local time without an offset is not used, since its zone is not known."""
    try:
        return float(value) if 1e9 < float(value) < 1e10 else None
    except (TypeError, ValueError):
        pass
    try:
        moment = datetime.fromisoformat(value)
    except (TypeError, ValueError):
        return None
    return moment.timestamp() if moment.tzinfo else None
