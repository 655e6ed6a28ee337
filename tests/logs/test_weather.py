"""Wind and rain from a log's columns or a second file count as a feed's do."""

from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import soundfile

from daemon.storage.store import Store
from tests.logs.tables import log_of, stamp, suggested

LIMIT = "{name: leq, metric: LAeq, window: 1 min, max: 55, weather: {wind: 12 mph, gust: 20 mph}}"
LOUD = [58] * 180


@pytest.fixture
def worst(analyze):
    def worst(text, *options, limit=LIMIT):
        (verdict,) = analyze(text, *options, limit=limit).messages()[-1]["verdicts"]
        said = {*verdict["reasons"], *verdict["caveats"]}
        return verdict["status"], said & {"wind", "rain", "weather_unchecked"}

    return worst


@pytest.mark.parametrize(
    ("heading", "calm", "windy"),
    [("Wind (mph)", 12, 12.1), ("wind_speed_kmh", 19, 20), ("Windgeschwindigkeit [m/s]", 5.3, 5.4),
     ("Wind avg kt", 10, 11), ("Wind", "calm", "6 m/s"), ("Wind speed max (mph)", 20, 21)],
)  # fmt: skip
def test_wind_in_any_unit(worst, heading, calm, windy):
    def log(speed):
        return log_of(f"LAeq,Wind direction,{heading},Rain", LOUD, [270] * 180, [speed] * 180, ["no"] * 180)

    assert worst(log(calm))[0] == "exceeded"
    status, reasons = worst(log(windy))
    assert (status, "wind" in reasons) == ("inconclusive", True)


@pytest.mark.parametrize(
    ("heading", "dry", "wet"),
    [("Rain", ["no"] * 180, ["yes"] * 180), ("Rain rate (mm/h)", [0] * 180, [0.2] * 180),
     ("Precipitation (in)", [0] * 180, [0.1] + [0] * 179), ("Daily rain", [3.0] * 180, [3.0] + [3.2] * 179)],
)  # fmt: skip
def test_rain_of_each_kind(worst, heading, dry, wet):
    assert worst(log_of(f"LAeq,Wind mph,{heading}", LOUD, [3] * 180, dry))[0] == "exceeded"
    status, reasons = worst(log_of(f"LAeq,Wind mph,{heading}", [40, *LOUD[1:]], [3] * 180, wet))
    assert (status, "rain" in reasons) == ("inconclusive", True)


def test_good_weather_takes_the_caveat_away(worst):
    assert worst(log_of("LAeq", LOUD)) == ("exceeded", {"weather_unchecked"})
    assert worst(log_of("LAeq,Wind mph,Rain", LOUD, [3] * 180, [0] * 180)) == ("exceeded", set())


def test_a_plain_level_beside_the_wind_is_still_a_log(read):
    assert read(log_of("Level,Wind mph", [50, 51], [3, 3])).laeq == [50, 51]


def test_a_gauge_that_stands_still_for_hours_is_a_total(read):
    totals = [0.0, 0.2, 0.6, *[0.6] * 20]
    assert read(log_of("LAeq,Rain (mm)", [50] * 23, totals, step_s=900)).columns["Rain (mm)"] == "rain total"


def test_a_speed_without_a_unit_is_not_guessed(analyze, worst):
    text = log_of("LAeq,Wind", LOUD, [15] * 180)
    mph, km_per_h, *_ = suggested(analyze(text).messages()[-1]["warnings"][0])
    assert (worst(text, *mph)[0], worst(text, *km_per_h)[0]) == ("inconclusive", "exceeded")


@pytest.mark.parametrize("given", [["weather.csv"], ["--weather", "weather.csv"]])
def test_a_report_in_a_second_file_also_spoils_the_time_since_the_last(worst, given):
    text = log_of("LAeq", [58] * 500 + [40] * 1300)
    for speeds, status in (([3, 3, 3, 3], "exceeded"), ([3, 30, 3, 3], "within")):
        Path("weather.csv").write_text(log_of("Wind mph,Pressure", speeds, [1013] * 4, step_s=590))
        assert (worst(text, *given)[0] == "exceeded") == (status == "exceeded")


def test_one_windy_minute_spoils_a_long_row(worst):
    limit = LIMIT.replace("1 min", "15 min")
    Path("weather.csv").write_text(log_of("Wind mph", [3] * 22 + [30] + [3] * 22, step_s=60))
    assert worst(log_of("LAeq", [40, 70, 40], step_s=900), "weather.csv", limit=limit)[0] != "exceeded"
    assert worst(log_of("LAeq", [70, 40, 40], step_s=900), "weather.csv", limit=limit)[0] == "exceeded"


@pytest.mark.parametrize("loud", range(3))
def test_a_long_rows_own_weather_is_its_alone(worst, loud):
    text = log_of("LAeq,Wind mph", [70 if row == loud else 40 for row in range(3)], [3, 30, 3], step_s=900)
    assert (worst(text, limit=LIMIT.replace("1 min", "15 min"))[0] == "exceeded") == (loud != 1)


def test_the_worse_of_the_log_and_the_file_counts(worst):
    Path("weather.csv").write_text(log_of("Wind mph", [30] * 4, step_s=60))
    assert worst(log_of("LAeq,Wind mph", LOUD, [3] * 180), "weather.csv")[0] == "inconclusive"


def test_weather_of_another_time_is_warned_of(analyze):
    Path("weather.csv").write_text(log_of("Wind mph", [30, 30]).replace("03-22", "03-21"))
    summary = analyze(log_of("LAeq", LOUD), "weather.csv", limit=LIMIT).messages()[-1]
    assert summary["warnings"] == ["weather.csv: has no weather for the time of the levels"]
    assert "give --start" in analyze("Time (s),LAeq\n0,50\n1,50\n", "weather.csv").err
    assert "beside a log" in analyze(Path("weather.csv")).err


def test_weather_is_stored_and_reported(analyze):
    Path("weather.csv").write_text(log_of("Wind (m/s),Rain (mm)", [10, 10, 10], [0, 0.2, 0], step_s=60))
    assert (
        analyze(log_of("LAeq", LOUD), "weather.csv", "--store", "--report", "r.html", limit=LIMIT).status == 0
    )
    with closing(Store(Path("data"))) as store:
        stored = [(round(each.wind_mph, 2), each.raining) for each in store.weather(0, 2e9)]
    assert stored == [(22.37, False), (22.37, True), (22.37, True)]
    page = Path("r.html").read_text()
    assert "No weather was recorded" not in page
    assert "22.4" in page


def test_a_recording_takes_a_weather_file_too(worst):
    soundfile.write("tone.wav", 0.1 * np.sin(np.arange(16000 * 12) * np.pi / 8), 16000)
    Path("weather.csv").write_text(log_of("Wind mph", [30, 30], step_s=60))
    given = Path("tone.wav"), "--full-scale", "100", "--start", stamp(0)
    limit = LIMIT.replace("1 min", "10 s")
    assert worst(*given, limit=limit)[0] == "exceeded"
    assert worst(*given, "--weather", "weather.csv", limit=limit)[0] == "inconclusive"
