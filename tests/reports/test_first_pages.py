"""What a reader sees before the appendices, and the report on an attended test."""

import re
import shutil
import sqlite3
from contextlib import closing

import pytest

from daemon.common.formats import against, decibels
from daemon.common.resources import CONFIG
from daemon.storage.store import open_store
from tests.commands import noisepost
from tests.episodes.scenes import ARRAY, couplings, scene, span
from tests.records import at, steady
from tests.reports.pages import Page, record, report, write_site
from tests.reports.test_report import calibration

RULES = """
standards: [rail-coupling]
limits:
  - {name: night, metric: LAeq, window: 30 min, max: 50}
  - {name: office, metric: LAFmax, max: 80, hours: 9-17}
"""


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    events = couplings("01:20", 31, 60, 98)
    return scene(
        tmp_path_factory.mktemp("night"), RULES, "00:55", "02:20", ("01:20", 1800, 60), events=events
    )


def test_the_first_page_tells_what_happened_in_plain_words(night):
    page = report(night)
    assert (
        page.text("headline")
        == "Sound in this period exceeded 1 limit, in 1 episode. It may have exceeded 1 more."
    )
    assert "01:20 to 01:50: loud sound for 30 min, with 31 sounds like couplings" in page.text("happened")
    assert [row[1] for row in page.rows("findings") if len(row) > 1] == [
        "exceeded",
        "suspected",
        "not in force",
    ]
    assert "the average maximum level would be 95.0 dB, against a limit of 92 dB" in page.text("found")
    assert "episode, exceeded" in page.charts("summary")["A-weighted level in each 15 s"]
    assert "Ladj" not in page.markup("summary")
    assert "`" not in page.html


def test_a_silent_period_is_not_blamed_for_the_sound_before_it(night):
    page = report(night, *span("02:00", "02:20"))
    assert page.text("headline") == "No sound in this period was shown to break a limit."
    assert not re.search("exceeded|suspected", page.text("summary"))
    assert [row[1] for row in page.rows("findings") if len(row) > 1][:2] == ["earlier sound"] * 2
    assert "(the window begins before this period)" in page.text("rule-1")


def test_sound_counts_in_its_own_period_though_its_verdict_came_later(night):
    page = report(night, *span("01:15", "01:22"))
    assert "2 sounds like couplings" in page.text("happened")
    assert "part of a longer episode" in page.text("happened")
    assert page.rows("findings")[0][:2] == ["night LAeq", "exceeded"]
    assert "(the window ends after this period)" in page.text("rule-1")


@pytest.mark.parametrize(
    ("standard", "oregon", "rail"),
    [("hud-ldn", False, False), ("oregon-new-source", True, False), ("rail-retarder", False, True)],
)
def test_forms_are_only_for_the_standards_in_use(tmp_path, standard, oregon, rail):
    path = write_site(tmp_path, f"standards: [{standard}]")
    record(path, steady(at("12:00"), 5, 50))
    html = report(path).html
    assert (bool(re.search("Oregon|NPCS", html)), bool(re.search("CFR 201|railyard", html))) == (oregon, rail)
    assert "Signature" in html


@pytest.mark.parametrize(
    ("level_db", "shown"), [(58.25, "58.3"), (93.45, "93.5"), (0.15, "0.2"), (58.24, "58.2"), (-0.04, "0.0")]
)
def test_levels_round_half_up(level_db, shown):
    assert decibels(level_db) == against(level_db, 50) == shown


def test_the_report_rounds_as_the_terminal_does(tmp_path):
    path = write_site(tmp_path)
    record(path, steady(at("12:00"), 5, 58.25))
    assert report(path).rows("totals")[0][1] == "58.3"


@pytest.mark.parametrize("example", sorted((CONFIG / "tests").iterdir()), ids=lambda path: path.stem)
def test_each_attended_example_has_a_report_with_its_verdicts(example, tmp_path):
    verdicts = noisepost("assess", example, "--json", "--report", tmp_path / "test.html").messages()
    page = Page((tmp_path / "test.html").read_text(encoding="utf-8"))
    assert [row[1] for row in page.rows("results")] == [verdict["status"] for verdict in verdicts]
    assert "Signature" in page.text("signature")
    assert not re.search(r"`|\{'", page.html)


def test_an_attended_report_shows_its_sum_and_keeps_text_as_text(tmp_path):
    """30 couplings in an hour: C is -3 dB."""
    path = tmp_path / "test.yaml"
    path.write_text(
        f"use: rail-coupling\nduration: 60 min\nmeter_type: 1\nreadings: {[96] * 30}\nnotes: <b>Ann</b>"
    )
    assert noisepost("assess", path, "--report", path).status == 2
    assert noisepost("assess", path, "--report", tmp_path / "test.html").status == 0
    page = Page((tmp_path / "test.html").read_text(encoding="utf-8"))
    assert page.text("findings").startswith("The limit was exceeded.")
    assert "96.00 \N{MINUS SIGN} 3 + 0 = 93.00 dB" in page.text("working")
    assert ["Notes", "<b>Ann</b>"] in page.rows("test")


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_printed_the_summary_is_one_page_and_all_before_the_appendices_at_most_four(tmp_path):
    from playwright.sync_api import sync_playwright

    standards = "oregon-new-source oregon-octave-bands oregon-impulse hud-ldn rail-coupling rail-retarder"
    text = RULES.replace("rail-coupling", ", ".join(standards.split()))
    text += "  - {name: bang, metric: LAFmax, max: 70}\n"
    text += ARRAY
    located = {"sectors_db": {"yard": 80, "unlocated": 40}}
    loud = [(time, 100, 85, located) for time in ("01:00", "01:18", "01:36", "01:54")]
    path = scene(tmp_path, text, "00:58", "02:00", *loud)
    # Nearly everything that the first page can warn of, under a long name.
    with open_store(tmp_path / "data", writable=True) as store, store.transaction() as connection:
        for time in ("01:05", "01:25", "01:45"):
            write, *arguments = calibration(time, 0.7)
            write(connection, *arguments)
        excluding = "INSERT INTO reviews (made_s, author, reason, start_s, end_s) VALUES (0, '', '', ?, ?)"
        connection.execute(excluding, (at("01:10"), at("01:11")))
    with closing(sqlite3.connect(tmp_path / "data/noisepost.sqlite3")) as connection, connection:
        connection.execute("DELETE FROM seconds WHERE start_s = ?", (at("01:30"),))
    name = "The garden of the house at the north fence of the hump yard"
    path.write_text(path.read_text().replace("id: test", f"id: test, name: {name}, location: {name} {name}"))
    assert report(path, *span("00:00", "03:00")).markup("cautions").count("<li>") >= 10
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page()
        page.goto((tmp_path / "report.html").as_uri())

        def pages_without(selector, paper):
            page.evaluate("each => document.querySelectorAll(each).forEach(part => part.remove())", selector)
            return len(re.findall(rb"/Type /Page\b", page.pdf(format=paper)))

        assert 2 <= pages_without("#appendices", "Letter") <= 4
        assert [pages_without("#first-page ~ *", paper) for paper in ("Letter", "A4")] == [1, 1]
        browser.close()


def test_a_tally_of_hand_samples_is_in_decibels(tmp_path):
    example, output = CONFIG / "tests" / "oregon-hand-samples.yaml", tmp_path / "test.html"
    assert noisepost("assess", example, "--report", output).status == 0
    assert "Tally. 74 dB: 1;" in Page(output.read_text(encoding="utf-8")).text("working")
