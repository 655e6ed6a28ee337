import json
from datetime import UTC, datetime

import pytest
from pytest import approx

from daemon.mqtt.weather import WeatherFeed
from tests.records import site_of

NOW = 1_780_000_000
WEEWX = "wind: {key: windSpeed_mph, unit: mph}, rain: {key: rainRate_inch_per_hour}"
RTL_433 = (
    "wind: {key: wind_avg_km_h, unit: km/h}, gust: {key: wind_max_m_s, unit: m/s}, "
    "rain: {key: rain_mm, kind: total}"
)


class Feed:
    def __init__(self, keys):
        self.now = NOW
        self.feed = WeatherFeed(site_of(f"weather: {{topic: w, {keys}}}").settings.weather, lambda: self.now)

    def send(self, report, after_s=10, retained=False):
        self.now += after_s
        self.feed.receive(report if isinstance(report, bytes) else json.dumps(report).encode(), retained)
        return self.feed.take()


def test_weewx_sends_its_numbers_as_text():
    weather = Feed(WEEWX).send(
        {"dateTime": f"{NOW}.0", "windSpeed_mph": "7.5", "rainRate_inch_per_hour": "0.1"}
    )
    assert (weather.wind_mph, weather.raining, weather.until - weather.at) == (7.5, True, 600)


def test_rtl_433_sends_metric_units_and_a_rain_total_in_alternate_messages():
    feed = Feed(RTL_433)
    weather = feed.send({"wind_avg_km_h": 16.09344, "wind_max_m_s": 8.9408, "rain_mm": 120.3})
    assert (weather.wind_mph, weather.gust_mph, weather.raining) == (approx(10), approx(20), None)
    assert feed.send({"rain_mm": 120.3}).raining is False
    weather = feed.send({"rain_mm": 120.6})
    assert (weather.wind_mph, weather.raining) == (approx(10), True)
    assert feed.send({"rain_mm": 120.6}, after_s=500).raining is True
    assert feed.send({"rain_mm": 0}, after_s=200).raining is False  # new batteries


def test_dots_reach_into_objects():
    assert Feed("wind: {key: wind.speed, unit: knots}").send({"wind": {"speed": 10}}).wind_mph == approx(
        11.508
    )


@pytest.mark.parametrize(
    "report",
    [b"calm", b"[1]", b"\xff", b"[" * 60000, b" " * 70000, b'{"windSpeed_mph": NaN}',
     *({"windSpeed_mph": speed} for speed in ("fast", "1e999", -1, 9999, [1]))],
    ids=lambda report: repr(report)[:30],
)  # fmt: skip
def test_a_malformed_message_leaves_the_wind_unknown(report):
    feed = Feed(WEEWX)
    feed.send({"windSpeed_mph": 3})
    assert feed.send(report).wind_mph is None
    assert feed.feed.problem


def test_old_messages_and_other_sensors_say_nothing():
    feed = Feed(WEEWX)
    assert feed.send({"windSpeed_mph": 3}, retained=True) is None
    assert feed.send({"windSpeed_mph": 3, "dateTime": NOW - 3600}) is None
    assert feed.send({"temperature_C": 3}) is None
    assert feed.send({"windSpeed_mph": 3, "dateTime": NOW}, retained=True).wind_mph == 3


def test_of_several_messages_in_a_second_the_worst_counts():
    feed = Feed(WEEWX)
    feed.feed.receive(b'{"windSpeed_mph": 30}', False)
    assert feed.send({"windSpeed_mph": 3}, after_s=0).wind_mph == 30


def test_a_bad_value_leaves_the_others_counting():
    feed = Feed(WEEWX)
    weather = feed.send({"windSpeed_mph": 40, "rainRate_inch_per_hour": "N/A"})
    assert (weather.wind_mph, weather.raining) == (40, None)
    assert "rainRate_inch_per_hour" in feed.feed.problem
    assert feed.send({"rainRate_inch_per_hour": -1}).wind_mph == 40
    weather = feed.send({"windSpeed_mph": -9999, "rainRate_inch_per_hour": 0.2})
    assert (weather.wind_mph, weather.raining) == (None, True)


def iso(time, pattern):
    return datetime.fromtimestamp(time, UTC).strftime(pattern)


@pytest.mark.parametrize(
    "stamp",
    [
        lambda time: {"dateTime": time * 1000},
        lambda time: {"ts": str(time * 10**6)},
        lambda time: {"Timestamp": time * 10**9},
        lambda time: {"time": iso(time, "%Y-%m-%dT%H:%M:%SZ")},
        lambda time: {"time": iso(time - 8 * 3600, "%Y-%m-%d %H:%M:%S")},  # rtl_433's local time
    ],
)
def test_a_stamp_tells_an_old_message_from_a_fresh_one_however_it_is_written(stamp):
    feed = Feed(WEEWX)
    assert feed.send({"windSpeed_mph": 3} | stamp(NOW - 365 * 86400)) is None
    assert feed.send({"windSpeed_mph": 3} | stamp(NOW + 365 * 86400), retained=True) is None
    assert feed.send({"windSpeed_mph": 3} | stamp(NOW)).wind_mph == 3
