"""A long report from the files of each day's totals says what the rows say."""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from daemon.common.localtime import DAY_S
from daemon.compliance.conditions import Observation
from daemon.reports.long_spans import keep_day_files
from daemon.site.load import load_site
from daemon.station.upkeep import Upkeep
from daemon.storage import writing
from daemon.storage.journal import Journal
from daemon.storage.store import open_store
from daemon.storage.touched import touched_hours
from daemon.web.app import station_app
from tests.commands import noisepost
from tests.episodes.scenes import ARRAY
from tests.records import at, steady
from tests.reports.pages import record, report, write_site

# Half an hour off UTC, and its clock goes back on 5 April.
STATION = "station: {id: test, timezone: Australia/Adelaide}\n"
FIRST = at("2026-03-25 06:30") + 3600  # 01:00 on 26 March there
LIMITS = """intervals: [1 h]
standards: [oregon-impulse]
limits: [{name: bang, metric: LAFmax, max: 80}]
"""
SECTIONS = "found findings episodes verdicts coverage weather levels spectrum events alerts hours direction"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Two bangs on each of 17 nights, of 81 dB and then 1 dB more each day; and two around a noon."""
    path = write_site(tmp_path_factory.mktemp("long"), LIMITS + ARRAY, STATION)
    starts = sorted([FIRST + day * DAY_S for day in range(17)] + [FIRST + 5 * DAY_S + 11 * 3600 - 91])
    runs = [
        run
        for start in starts
        for half in (start, start + 60)
        for run in (steady(half, 59, 40), steady(half + 59, 1, [81 + (start - FIRST) // DAY_S] + [40] * 9))
    ]
    runs += [steady(start + 120, 10, 40) for start in starts]
    records = [replace(each, sectors_db={"yard": each.levels_db["LAeq"]}) for run in runs for each in run]
    records.sort(key=lambda each: each.start)
    weather = [
        (writing.add_weather, Observation(start - 3700, start + 60, 3.0, 5.0, False)) for start in starts
    ]
    record(path, records, writes=weather)
    with open_store(path.with_name("data"), writable=True) as store, store.transaction():
        store.sealer.seal(starts[-1] + 130)
    from_rows = report(path)
    with closing(Journal(path.with_name("data"), held=None)) as journal:
        done = []
        upkeep = Upkeep(journal, lambda: starts[-1], done.append)
        for _ in range(1300):
            upkeep.pass_second(False, journal.commit)
    assert done == ["check", "totals"]
    return path, from_rows


@pytest.fixture
def path(stored, tmp_path):
    shutil.copytree(stored[0].parent, tmp_path, dirs_exist_ok=True)
    return tmp_path / "site.yaml"


def days_from_files(page):
    return int(found[1]) if (found := re.search(r"For (\d+) of its days", page.text("seals"))) else 0


def keep(path):
    with open_store(path.with_name("data")) as store:
        return keep_day_files(store)


def test_files_give_the_report_that_the_rows_give(stored, path):
    page, from_rows = report(path), stored[1]
    assert (days_from_files(page), days_from_files(from_rows)) == (13, 0)
    assert "This period verifies" in page.text("seals")
    assert page.text("headline").endswith("exceeded 2 limits, in 18 episodes.")
    assert "34 single sounds exceeded the limit" in page.text("verdicts")
    assert page.rows("totals")[0][4] == "97.0"
    # Only the episode across a noon, which two files have a part of, is told in less detail.
    across = r"Tue 31 Mar, 1[12]:\S+ .*?\)[^.]*\."
    for name in SECTIONS.split():
        assert re.sub(across, "", page.text(name)) == re.sub(across, "", from_rows.text(name)), name
    assert "11:59 to 12:00: loud sound, up to 86 dB, 6 dB over" in page.text("episodes")


def test_the_page_has_the_episodes_of_a_long_span_from_them(path, monkeypatch):
    monkeypatch.setattr("daemon.web.plain._MOST_VERDICTS", 20)
    client = station_app(load_site(path)).test_client()
    found = client.get(f"/data/findings?from=@{FIRST - 60}&to=@{FIRST + 17 * DAY_S}").json
    assert (len(found["episodes"]), found["whole"]) == (18, True)
    assert client.get("/calendar").text.count(', exceeded" aria') == 17
    monkeypatch.setattr("daemon.web.sounds.MOST_SEARCHED", 6)
    chart = client.get(f"/data/history?from=@{FIRST - 60}&to=@{FIRST + 17 * DAY_S}").json
    assert (chart["event_count"], chart["searched"]) == (36, 36)
    assert sorted({peak["level"] for peak in chart["peaks"]}) == [*range(81, 98)]
    shutil.rmtree(path.with_name("data") / "totals")
    assert not client.get(f"/data/findings?from=@{FIRST}&to=@{FIRST + 17 * DAY_S}").json["whole"]


def test_a_review_counts_at_once_and_its_days_are_made_again(path):
    span = "--from", "2026-04-02 01:00", "--to", "2026-04-02 01:03"
    assert noisepost("exclude", path, *span, "--reason", "a test").status == 0
    page = report(path)
    assert (page.text("headline")[-15:], days_from_files(page)) == ("in 17 episodes.", 9)
    assert keep(path) == 4
    assert report(path).text("levels") == page.text("levels")


NIGHT = f"BETWEEN {FIRST + 7 * DAY_S} AND {FIRST + 7 * DAY_S + 3600}"
QUIETEN = f"UPDATE seconds SET levels = (SELECT levels FROM seconds LIMIT 1) WHERE start_s {NIGHT}"
ERASE_NOTE = "DELETE FROM state WHERE key GLOB 'touched/*'"


@pytest.mark.parametrize(
    ("script", "most_rows"),
    [
        (f"{QUIETEN}; {ERASE_NOTE}", 4_000_000),
        (QUIETEN, 100),
        (f"DROP TRIGGER touched_seconds_update; {QUIETEN}", 100),
        (f"REPLACE INTO seconds (start_s, flags) SELECT start_s, 0 FROM seconds WHERE start_s {NIGHT}", 100),
        (f"UPDATE verdicts SET body = replace(body, 'exceeded', 'within') WHERE end_s {NIGHT}", 100),
        (f"DELETE FROM events WHERE end_s {NIGHT}; {ERASE_NOTE}", 100),
    ],
)
def test_a_night_that_is_changed_behind_its_totals_gives_a_warning(path, monkeypatch, script, most_rows):
    monkeypatch.setattr("daemon.evidence.long_periods.MOST_ROWS", most_rows)
    with closing(sqlite3.connect(path.with_name("data") / "noisepost.sqlite3")) as connection:
        connection.executescript(script)
    page = report(path)
    assert "does not verify" in page.text("cautions")
    assert (page.rows("findings")[0][2], days_from_files(page)) == ("97.0", 13)


def test_a_report_that_only_counts_most_rows_says_so(path, monkeypatch):
    monkeypatch.setattr("daemon.evidence.long_periods.MOST_ROWS", 100)
    with open_store(path.with_name("data")) as store:
        assert touched_hours(store.connection) == set()
    text = report(path).text("seals")
    assert "All that this report rests on verifies" in text and "only counted" in text


def test_no_changed_file_is_used_and_no_changed_row_is_signed(path):
    file = path.with_name("data") / "totals" / "2026-04-02.jsonl"
    *brief, totals = file.read_text().split("\n")
    assert json.loads(totals)["alerts"]["count"]
    file.write_text("\n".join([*brief, totals.replace('"value":88.0', '"value":99.0')]))
    assert '"value":99.0' in file.read_text()
    with closing(sqlite3.connect(path.with_name("data") / "noisepost.sqlite3")) as connection, connection:
        connection.execute("DELETE FROM seconds WHERE start_s = ?", (FIRST + 7 * DAY_S + 59,))
    assert (keep(path), file.exists()) == (0, False)
    page = report(path)
    assert "does not verify" in page.text("cautions")
    assert page.rows("findings")[0][2] == "97.0"


def test_no_totals_are_signed_under_an_exclusion_that_was_not_sealed(path):
    """It could be taken out again afterwards, and the store would then verify."""
    file = path.with_name("data") / "totals" / "2026-04-02.jsonl"
    file.unlink()
    with closing(
        sqlite3.connect(path.with_name("data") / "noisepost.sqlite3", isolation_level=None)
    ) as other:
        query = (
            "INSERT INTO reviews (made_s, author, reason, start_s, end_s) VALUES (0, '', '', ?1, ?1 + 130)"
        )
        other.execute(query, (FIRST + 7 * DAY_S,))
        assert (keep(path), file.exists()) == (0, False)
        other.execute("DELETE FROM reviews")
    assert (keep(path), file.exists()) == (1, True)
