"""The report's figures, against hand arithmetic."""

import sqlite3
from contextlib import closing

import pytest

from daemon.compliance.conditions import Observation
from daemon.site.load import load_site
from daemon.storage import writing
from daemon.storage.store import PRUNED_TO, open_store
from tests.commands import noisepost
from tests.records import at, steady
from tests.reports.pages import Page, record, report, write_site

NONE = "\N{EN DASH}"
HUD = "standards: [hud-ldn]\n"


def two_hours(folder, text=""):
    """21:00: 54 min at 50 dB and 6 min at 70. 22:00: 30 min at 40 dB, 10 min of nothing, 20 min at 40."""
    path = write_site(folder, text)
    weather = [(at("21:00"), 4, 6, False), (at("21:10"), 14, 19, False), (at("21:20"), 6, 8, True)]
    record(
        path,
        steady(at("21:00"), 3240, 50),
        steady(at("21:54"), 360, 70),
        steady(at("22:00"), 1800, 40),
        steady(at("22:40"), 1200, 40),
        writes=[
            (writing.add_gap, at("22:30"), at("22:40"), "input"),
            *((writing.add_weather, Observation(when, when + 600, *rest)) for when, *rest in weather),
        ],
    )
    return path


def forget_seconds(path):
    site = load_site(path)
    with open_store(site.settings.storage.directory, writable=True) as store:
        writing.set_state(store.connection, PRUNED_TO, store.span()[1])
        store.connection.execute("DELETE FROM seconds")
        assert store.span() is None


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    limits = "limits: [{name: calm, metric: LAFmax, max: 90, weather: {wind: 10 mph, dry: no}}]\n"
    return two_hours(tmp_path_factory.mktemp("station"), limits)


@pytest.fixture(scope="module")
def page(station):
    return report(station)


def test_hours(page):
    # 10 log10(0.9e5 + 0.1e7) = 60.37. Exactly a tenth of the hour is at 70 dB, which is therefore L10.
    assert page.rows("hours") == [
        ["21:00", "60", "60.4", "70.0", "70.0", "70.0", "50.0", "50.0", "14.0", "R"],
        ["22:00", "50", "40.0", "40.0", "40.0", "40.0", "40.0", "40.0", NONE, ""],
    ]


def test_the_whole_period_averages_energy_over_measured_time(page):
    # (3240e5 + 360e7 + 3000e4) / 6600 is 57.78 dB; 360 s of 6600 is under 10 %, and 3600 s is over 50 %.
    whole, day, night, loudest = page.rows("totals")
    assert whole == ["Whole period", *["57.8"] * 3, *["70.0"] * 5, "50.0", "50.0", "40.0", "40.0", "40.0"]
    assert (day[1], night[1], loudest[1]) == ("60.4", "40.0", "60.4")
    assert (day[9:12], night[9:12]) == (["70.0", "50.0", "50.0"], ["40.0"] * 3)
    assert page.rows("spectrum")[0] == ["Whole period", *["47.8"] * 11]
    assert page.rows("spectrum")[4] == ["Whole period", *["42.8"] * 11]


def test_a_part_of_a_day_is_marked(page):
    # (15 * 1.09e6 + 9 * 1e5) / 24 is 58.57 dB.
    (day,) = page.rows("days")
    assert day[:5] == ["2026-06-10 Wed", "7.6 %", "58.6", "60.4", "40.0"]
    assert day[-1] == "partly outside the period; indicative only"


def test_gaps_have_their_causes(page):
    assert page.rows("time") == [
        ["Measured", "1 h 50 min", "91.7 %"],
        ["The microphone was not heard.", "10 min", "8.3 %"],
    ]
    assert page.rows("gaps") == [["2026-06-10 22:30 to 22:40", "10 min", "The microphone was not heard."]]


def test_weather(page):
    text = page.text("weather")
    assert "cover 25 % of the period. The wind averaged 8.0 mph and reached 14.0 mph." in text
    assert "highest gust was 19.0 mph. It rained for 10 min." in text
    # The windy report also spoils the ten minutes before it.
    assert page.rows("thresholds") == [["calm", "wind over 10 mph", "20 min"]]


def test_a_span_cuts_hours(station):
    # 2 min at 50 dB and 6 min at 70: 10 log10(0.25e5 + 0.75e7) = 68.77.
    page = report(station, "--from", "2026-06-10 21:52", "--to", "2026-06-10 22:05")
    assert [row[:3] for row in page.rows("hours")] == [["21:52", "8", "68.8"], ["22:00", "5", "40.0"]]


def test_time_that_was_asked_for_and_is_not_stored_is_named(station):
    cautions = report(station, "--from", "2026-06-10", "--to", "2026-06-10").text("cautions")
    assert "Nothing is stored for 2026-06-10 00:00 to 21:00" in cautions
    assert "Nothing is stored for 2026-06-10 23:00 to 2026-06-11 00:00" in cautions


@pytest.mark.parametrize(
    ("span", "message"),
    [
        (("--from", "2026-07-01"), "has nothing for that time; it holds 2026-06-10 21:00 to 23:00"),
        (("--from", "2026-06-10 22:31", "--to", "2026-06-10 22:39"), "The microphone was not heard."),
    ],
)
def test_a_span_without_data_is_refused(station, tmp_path, span, message):
    result = noisepost("report", station, "--output", tmp_path / "out.html", *span)
    assert result.status == 2
    assert message in result.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("intervals", "rows"),
    [
        ("[1 min, 1 h]", [["21:00", "60", "60.4", "70.0", "70.0"], ["22:00", "50", "40.0", "40.0", "40.0"]]),
        ("[10 min]", [["21:00", "60", "60.4", "70.0", NONE], ["22:00", "50", "40.0", "40.0", NONE]]),
    ],
)
def test_old_time_is_reported_from_intervals(tmp_path, intervals, rows):
    path = two_hours(tmp_path, f"intervals: {intervals}\nlimits: [{{name: bang, metric: LAFmax, max: 65}}]\n")
    forget_seconds(path)
    page = report(path)
    assert [row[:5] for row in page.rows("hours")] == rows
    assert page.rows("totals")[0][1] == "57.8"
    assert page.rows("time")[0] == ["Measured", "1 h 50 min", "91.7 %"]
    assert page.rows("findings")[0][:4] == ["bang LAFmax", "exceeded", "70.0", "65"]
    assert "are no longer stored" in page.text("caveats")


def test_old_time_that_is_excluded_afterwards_is_left_out(tmp_path):
    path = two_hours(tmp_path)
    forget_seconds(path)
    with closing(sqlite3.connect(tmp_path / "data/noisepost.sqlite3")) as connection, connection:
        connection.execute(
            "INSERT INTO reviews (made_s, author, reason, start_s, end_s, reworked) "
            "VALUES (?, 'me', 'mower', ?, ?, 1)",
            (at("2027-06-02 00:00"), at("21:54"), at("22:00")),
        )
    page = report(path)
    assert "70.0" not in page.rows("totals")[0]
    assert "Some reviews may not be reflected in the verdicts" in page.text("cautions")


def analyze_log(folder, rows, text=""):
    (folder / "log.csv").write_text("Time,LAeq,L90\n" + "\n".join(rows))
    path, output = write_site(folder, text), folder / "log.html"
    result = noisepost("analyze", folder / "log.csv", "--config", path, "--store", "--report", output)
    assert result.status == 0, result.err
    return Page(output.read_text(encoding="utf-8"))


def test_a_day_of_25_hours_from_an_hourly_log(tmp_path):
    hours = [(hour, "-07:00") for hour in (0, 1)] + [(hour, "-08:00") for hour in range(1, 24)]
    rows = [f"2026-11-01T{hour:02}:00:00{offset},{60 if 7 <= hour < 22 else 55},45" for hour, offset in hours]
    page = analyze_log(tmp_path, rows, HUD)
    # (15 * 1e6 + 10 * 10 ** 6.5) / 25 is 62.71 dB.
    expected = ["2026-11-01 Sun", "100 %", "62.7", "60.0", "55.0"]
    assert (page.rows("days")[0][:5], page.rows("days")[0][-1]) == (expected, "25 hours")
    assert [row[0] for row in page.rows("hours")[:4]] == ["00:00", "01:00 PDT", "01:00 PST", "02:00"]
    assert page.rows("hours")[0][7] == "45.0"
    assert "log.csv" in page.text("station")
    forget_seconds(tmp_path / "site.yaml")
    assert report(tmp_path / "site.yaml").rows("days")[0][:5] == expected


def test_a_hole_in_a_log_has_no_cause(tmp_path):
    page = analyze_log(tmp_path, [f"2026-06-10 12:{minute:02},50,45" for minute in (0, 1, 2, 3, 7, 8, 9)])
    assert page.rows("gaps") == [["2026-06-10 12:04 to 12:07", "3 min", "Not on record."]]
    assert page.rows("time")[0] == ["Measured", "7 min", "70 %"]
