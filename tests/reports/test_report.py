"""The report's verdicts, its record of the station, and the command."""

import os
import re
import shutil
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from daemon.common.localtime import rfc3339
from daemon.compliance.rail.live_sounds import LiveCoupling
from daemon.pipeline.messages import Messages
from daemon.reports import history
from daemon.reports.levels import add_up_levels, levels_from
from daemon.reports.scope import find_scope
from daemon.site.load import load_site
from daemon.storage import writing
from daemon.storage.store import Store, open_store
from tests.commands import noisepost
from tests.records import STATION, ZONE, at, second, steady
from tests.reports.pages import Page, record, report, write_site

BANG = "limits: [{name: bang, metric: LAFmax, max: 80, citation: Town code 9.1}]\n"
MARKUP = '</td></style><script>document.title="x"</script>{{ 7*7 }}&lt;'


def bangs(folder, text=BANG, station=STATION, **more):
    """85 dB at 12:52 and 90 dB at 12:58, over 50 dB from 12:50 to 13:10."""
    path = write_site(folder, text, station)
    loud = {at("12:52"): 85, at("12:58"): 90}
    quiet = steady(at("12:50"), 1200, 50)
    record(
        path, (second(each.start, loud[each.start]) if each.start in loud else each for each in quiet), **more
    )
    return path


@pytest.fixture
def station(tmp_path):
    return bangs(tmp_path)


def test_the_answer_comes_first(station):
    page = report(station)
    assert page.text("headline") == "Sound in this period exceeded 1 limit, in 1 episode."
    assert "12:52 to 12:58: loud sound for 2 s in all, up to 90 dB, 10 dB over" in page.text("happened")
    assert "the maximum level was 90.0 dB, against a limit of 80 dB." in page.text("found")
    assert page.rows("findings") == [
        ["bang LAFmax", "exceeded", "90.0", "80", "12:52 to 12:58"],
        ["Town code 9.1."],
    ]
    assert "90.00 dB: 10.00 dB above the limit of 80 dB." in page.text("rule-1")
    assert "bang LAFmax is 85.0 dB, over the limit of 80 dB" in page.text("alerts")
    assert [row[3] for row in page.rows("event-list")] == ["85.0", "90.0"]


@pytest.mark.parametrize(
    ("span", "expected"),
    [
        (("--to", "2026-06-10 12:55"), ["exceeded", "85.0"]),
        (("--from", "2026-06-10 12:53", "--to", "2026-06-10 12:57"), ["within", "50.0"]),
        (("--from", "2026-06-10 12:59"), ["within", "50.0"]),
    ],
)
def test_a_cut_hour_is_judged_on_its_own_part(station, span, expected):
    assert report(station, *span).rows("findings")[0][1:3] == expected


def test_verdicts_that_are_not_yet_stored_count(tmp_path):
    path = bangs(tmp_path, finish=False)
    assert report(path).rows("findings")[0][1:3] == ["exceeded", "90.0"]


def test_rounding_does_not_hide_an_excess(tmp_path):
    path = write_site(tmp_path, BANG)
    record(path, steady(at("12:00"), 20, 80.04))
    assert report(path).rows("findings")[0][1:4] == ["exceeded", "80.04", "80"]


def test_reviews_are_applied_and_signed(station):
    first = noisepost("events", station, "--json").messages()
    event = next(each for each in first if each["LAFmax"] == 85)
    who = "--by", "A. Technician"
    assert noisepost("label", station, event["id"], "blast", "--reason", "quarry", *who).status == 0
    span = "--from", "2026-06-10 12:57", "--to", "2026-06-10 12:59"
    assert noisepost("exclude", station, *span, "--reason", "my own gate", *who).status == 0
    page = report(station)
    assert page.rows("findings")[0][2] == page.rows("totals")[0][4] == "85.0"
    assert page.rows("exclusions")[0][1:4] == ["2026-06-10 12:57 to 12:59", "my own gate", "A. Technician"]
    assert page.rows("labels")[0][1:5] == [event["source"], "blast", "quarry", "A. Technician"]
    assert [row[1] for row in page.rows("time")] == ["18 min", "2 min"]
    assert [row[1] for row in page.rows("event-list")] == ["blast (reviewed)"]


def test_a_railyard_verdict_shows_what_201_26_asks_for(tmp_path):

    path = write_site(tmp_path)
    record(path, steady(at("12:00"), 60, 50))
    # 30 sounds in 60 min: C is -3 dB, and a Type 2 meter takes off 2 dB more.
    finding = LiveCoupling(use="rail-coupling").find(98.5, 30, 60, 2).showing({"maxima_db": [98.5] * 30})
    verdict = finding.verdict("rail-coupling", "Ladj_ave_max", at("11:01"), at("12:01"))
    with closing(Store(tmp_path / "data", writable=True)) as store:
        writing.keep_worst(store.connection, [Messages("test", ZONE).verdict(verdict)])
    text = report(path).text("rule-1")
    assert "98.50 \N{MINUS SIGN} 3 \N{MINUS SIGN} 2 = 93.50 dB: 1.50 dB above the limit of 92 dB." in text
    assert "2026-06-10 11:01 to 12:01 (the window begins before this period)" in text
    assert "Measurement period (T)60 min" in text
    assert "98.5" * 30 in text.replace(" ", "")


def test_a_limit_is_drawn_only_against_its_own_quantity(tmp_path):
    limits = """limits:
      - {name: bang, metric: LAFmax, max: 80}
      - {name: drone, metric: LAeq, window: 5 min, max: 70}
      - {name: hum, metric: octave_125, window: 5 min, max: 60}
    """
    assert report(bangs(tmp_path, limits)).charts("levels") == {
        "LAFmax, the highest in each 5 s": ["LAFmax", "limit of bang"],
        "LAeq over the last 5 min, the highest in each 5 s": ["LAeq", "limit of drone"],
        "Statistical levels of each clock hour": ["L1", "L10", "L50", "L90"],
    }


def test_the_charted_window_and_limit_are_those_of_the_rule(tmp_path):

    path = write_site(tmp_path, "limits: [{name: night, metric: LAeq, window: 1 min, hours: 22-7, max: 50}]")
    record(path, steady(at("21:58"), 120, 70), steady(at("22:00"), 114, 40), steady(at("22:01:54"), 6, 60))
    with open_store(tmp_path / "data") as store:
        scope = find_scope(store, load_site(path), -np.inf, np.inf)
        (chart,) = history.against_limits(scope, levels_from(scope, add_up_levels(scope, scope)))
    (_, level), (_, limit) = chart.paths
    assert limit == f"M{chart.x(at('22:00')):g} {chart.y(50):g}H{chart.x(at('22:02')):g}"
    # The evening's 70 dB is not held against the night. In the end, 10 log10(0.9e4 + 0.1e6) = 50.374.
    assert f"M{chart.x(at('22:00:59')):g} {chart.y(40):g}" in level
    assert level.endswith(f"V{chart.y(50.374):g}H{chart.x(at('22:02')):g}")


def calibration(time, drift_db):
    body = {
        "at": rfc3339(at(time), ZONE), "full_scale_db": 120 - drift_db, "level_db": 94.0, "nominal_hz": 1000,
        "reading_db": 94 + drift_db, "drift_db": drift_db, "significant": abs(drift_db) >= 0.3,
        "previous_basis": "calibrator", "calibrator": None,
    }  # fmt: skip
    return writing.add_calibration, at(time), body


def test_calibrations_on_either_side(tmp_path):
    checks = [("10:00", 2), ("12:00", 0.1), ("14:00", -0.4), ("15:00", 0)]
    page = report(bangs(tmp_path, writes=[calibration(*check) for check in checks]))
    assert [(row[0], row[1][-5:], row[3], row[4]) for row in page.rows("calibrations")] == [
        ("before", "12:00", "94.10", "+0.10"),
        ("after", "14:00", "93.60", "-0.40"),
    ]
    assert "14:00 found the instrument reading 0.40 dB low" in page.text("cautions")
    assert "2.00 dB" not in page.text("cautions")


def test_settings_are_those_of_the_time(station, tmp_path):
    write_site(tmp_path, BANG.replace("80", "95") + "mqtt: {host: private.example}\n")
    record(station, steady(at("13:10"), 60, 50))
    write_site(tmp_path, "position: {height: 9 m}\nmicrophone: {model: Later}\n")
    page = report(station)
    assert page.rows("changes") == [["2026-06-10 13:10:00", "limits.bang.max", "80", "95"]]
    assert page.rows("findings")[0][1:4] == ["exceeded", "90.0", "80"]
    assert ["Microphone height", ""] in page.rows("station")
    assert ["Microphone", "Later\N{DAGGER}"] in page.rows("station")
    assert "private.example" not in page.html


def test_many_events_are_counted_and_the_loudest_listed(tmp_path):
    path = write_site(tmp_path)
    quiet = second(0, 40)
    seconds = (
        second(at("12:00") + index, [70 + index / 200] * 2 + [40] * 8)
        if index % 20 == 19
        else replace(quiet, start=at("12:00") + index)
        for index in range(2410)
    )
    record(path, seconds)
    page = report(path)
    assert sum(int(row[1]) for row in page.rows("kinds")) == 120
    assert page.rows("event-list")[-1][3] == "82.0"
    assert f"The other {120 - len(page.rows('event-list'))} are left out; noisepost export" in page.text(
        "events"
    )


def test_a_recording_of_unknown_date_shows_elapsed_time(tmp_path):
    sound = 0.001 * np.sin(np.arange(int(16000 * 14.5)) * 2 * np.pi / 16)
    sound[160000:165000] *= 100
    soundfile.write(tmp_path / "take.wav", sound, 16000)
    path, output = write_site(tmp_path, "standards: [oregon-impulse, oregon-new-source]"), tmp_path / "a.html"
    result = noisepost(
        "analyze", tmp_path / "take.wav", "--config", path, "--full-scale", 103, "--report", output
    )
    assert result.status == 0, result.err
    page = Page(output.read_text(encoding="utf-8"))
    assert not re.search(r"\b19(69|70)-", page.html)
    assert page.rows("event-list")[0][0] == "0:00:10"
    assert page.rows("time") == [["Measured", "14.5 s", "100 %"]]
    assert page.text("headline") == "No limit could be judged."


def test_the_default_name_never_replaces_a_report(station, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [noisepost("report", station).out for _ in range(2)]
    assert names == ["test-2026-06-10.html\n", "test-2026-06-10_2.html\n"]


@pytest.mark.parametrize(
    ("name", "message"),
    [("site.yaml", "must end in .html"), ("data", "is a folder"), ("nowhere/a.html", "does not exist")],
)
def test_an_unfit_output_is_refused(tmp_path, name, message):
    result = noisepost("report", write_site(tmp_path), "--output", tmp_path / name)
    assert (result.status, message in result.err) == (2, True)


def test_a_failure_leaves_the_earlier_report(station, tmp_path, monkeypatch):
    before = report(station).html

    def full(descriptor):
        raise OSError(28, os.strerror(28))

    monkeypatch.setattr(os, "fsync", full)
    result = noisepost("report", station, "--output", tmp_path / "report.html", "--to", "2026-06-10 12:55")
    assert (result.status, "No space left" in result.err) == (1, True)
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["data", "report.html", "site.yaml"]


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_in_a_browser_text_stays_text_and_nothing_is_fetched(tmp_path):
    from playwright.sync_api import sync_playwright

    keys = ", ".join(f"{key}: '{MARKUP}'" for key in ("name", "location", "operator", "source", "notes"))
    station = f"station: {{id: test, timezone: America/Los_Angeles, {keys}}}\n"
    path = bangs(tmp_path, BANG.replace("Town code 9.1", f"'{MARKUP}'"), station=station)
    span = "--from", "2026-06-10 13:05", "--to", "2026-06-10 13:06"
    assert noisepost("exclude", path, *span, "--reason", MARKUP, "--by", MARKUP).status == 0
    assert "<script" not in report(path).html
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, fetched = browser.new_page(viewport={"width": 390, "height": 800}), []
        page.on("request", lambda request: fetched.append(request.url))
        page.goto((tmp_path / "report.html").as_uri())
        assert fetched == [page.url]
        assert page.inner_text("h1") == MARKUP
        assert page.locator("#exclusions td").all_inner_texts()[2:4] == [MARKUP, MARKUP]
        assert MARKUP in page.inner_text("#rule-1")
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        browser.close()


def test_a_value_that_reaches_back_before_the_span_says_so(tmp_path):
    path = bangs(tmp_path, "limits: [{name: drone, metric: LAeq, window: 10 min, max: 60}]")
    assert "before this period" not in report(path).text("findings")
    page = report(path, "--from", "2026-06-10 12:55")
    assert "This value takes in sound from 2026-06-10 12:52:00" in page.text("findings")


def test_more_than_400_days_are_not_taken_at_once(tmp_path):
    path = write_site(tmp_path)
    record(path, steady(at("2024-01-01 12:00"), 5, 90), steady(at("12:00"), 5, 50))
    assert report(path).rows("totals")[0][1] == "50.0"
    result = noisepost("report", path, "--from", "2024-01-01", "--output", tmp_path / "all.html")
    assert (result.status, "at most 400 days" in result.err) == (2, True)


@pytest.mark.parametrize("stored_to", ["12:55", "12:59", "13:05"])
def test_stored_and_fresh_verdicts_join_up(tmp_path, stored_to):
    path = write_site(tmp_path, BANG)
    seconds = [second(at("12:50") + index, {120: 90, 1100: 85}.get(index, 50)) for index in range(1200)]
    record(path, seconds[: at(stored_to) - at("12:50")])
    record(path, seconds[at(stored_to) - at("12:50") :], finish=False)
    assert report(path).rows("findings")[0][1:] == ["exceeded", "90.0", "80", "12:52; 13:08"]
