import csv
import io
import json
import math
import os
import stat
from contextlib import closing
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from daemon.compliance.verdict import Verdict
from daemon.events.event import Event
from daemon.logs.log import Logs
from daemon.logs.options import LogOptions
from daemon.measuring.day_levels import Lden
from daemon.measuring.record import Record
from daemon.pipeline.messages import Messages
from daemon.pipeline.periods import Days, Intervals
from daemon.storage import writing
from daemon.storage.store import Store
from dsp.frame import LEVEL_NAMES
from tests.commands import noisepost

ZONE = ZoneInfo("America/New_York")
START = 1762063200 - 120  # two minutes before the clocks went back, at 01:58 on 2 November 2025
FORMULA = '=HYPERLINK("x");@SUM(1)'


def seconds():
    random = np.random.default_rng(1)
    for second in (second for second in range(240) if not 200 <= second < 210):
        levels_db = random.uniform(-20, 100, 64).round(2)
        levels_db[0], levels_db[42] = 50 if second < 120 else 60, np.nan
        yield Record(START + second, 1.0, flags=frozenset({"no_signal"})) if second == 230 else Record(
            START + second,
            0.25 if second == 239 else 1.0,
            dict(zip(LEVEL_NAMES, levels_db.tolist(), strict=False)),
            tuple(levels_db[54:].tolist()),
            levels_db[10:43],
            levels_db[43:54],
            frozenset({"overload", "gain_changed"} if second == 7 else ()),
        )  # fmt: skip


@pytest.fixture
def station(tmp_path):
    """The site file, and its store as a running station holds it: open, with a journal."""
    site = tmp_path / "site.yaml"
    site.write_text(f"station: {{id: north, timezone: {ZONE.key}}}\nstorage: {{directory: .}}\n")
    messages, records = Messages("north", ZONE), list(seconds())
    with closing(Store(tmp_path, writable=True)) as store:
        with store.transaction() as connection:
            writing.add_records(connection, records)
            for series in (Intervals(60, messages), Intervals(3600, messages), Days(Lden(), messages)):
                for message in [done for record in records for done in series.add(record)] + series.close(
                    math.inf
                ):
                    writing.add_message(connection, message)
            event = Event(START + 5, START + 6.5, START + 5.5, {"LAFmax": 80}, -3.5, 30, 20, "horn")
            verdict = Verdict(FORMULA, "LAeq", "exceeded", -5, -10, "+1", START, START + 60)
            for message in (
                messages.event(event),
                messages.event(replace(event, start=START + 90000, end=START + 90001)),
                messages.verdict(verdict),
                messages.alert("raised", "\t-2+3", verdict),
            ):
                writing.add_message(connection, message)
        yield site, store


def rows(*arguments):
    result = noisepost("export", *arguments)
    assert result.status == 0, result.err
    return list(csv.DictReader(io.StringIO(result.out)))


def exclude(store, start, end):
    query = "INSERT INTO reviews (made_s, author, reason, start_s, end_s) VALUES (0, 'a', 'mowing', ?, ?)"
    store.connection.execute(query, (start, end))


@pytest.mark.parametrize("name", ["seconds.csv", "seconds.jsonl"])
def test_seconds_read_back_as_they_were_stored(station, tmp_path, name):
    site, store = station
    exclude(store, START + 10, START + 20)
    assert noisepost("export", site, "seconds", "--output", tmp_path / name).status == 0
    log = Logs([tmp_path / name], LogOptions(timezone=ZONE))
    for back, record in zip(log.records(), seconds(), strict=True):
        excluded = {"excluded"} if START + 10 <= record.start < START + 20 else set()
        assert (back.start, back.duration_s, back.flags) == (
            record.start,
            record.duration_s,
            record.flags | excluded,
        )
        assert (back.levels_db, back.laf_db) == (record.levels_db, record.laf_db)
        np.testing.assert_array_equal(back.third_octave_db, record.third_octave_db)
        np.testing.assert_array_equal(back.octave_db, record.octave_db)
    assert log.warnings == []


@pytest.mark.parametrize("kind", ["seconds", "intervals"])
def test_analyze_gives_the_same_leq(station, tmp_path, kind):
    noisepost("export", station[0], kind, "--output", tmp_path / "out.csv")
    summary = noisepost("analyze", tmp_path / "out.csv", "--json").messages("summary")[0]
    assert summary["LAeq"] == round(10 * math.log10((120 * 1e5 + 108.25 * 1e6) / 228.25), 2)


def test_analyzes_own_output_reads_back(station, tmp_path):
    noisepost("export", station[0], "seconds", "--output", tmp_path / "out.csv")
    first = noisepost("analyze", tmp_path / "out.csv", "--json")
    (tmp_path / "again").write_text(first.out)
    summary, again = first.messages()[-1], noisepost("analyze", tmp_path / "again", "--json").messages()[-1]
    assert again | {"id": "", "warnings": []} == summary | {"id": "", "warnings": []}


def test_the_default_is_the_shortest_interval(station):
    found = [(row["start"][11:], row["seconds"], row["LAeq"]) for row in rows(station[0])]
    assert found == [
        ("01:58:00-04:00", "60", "50.0"), ("01:59:00-04:00", "60", "50.0"),
        ("01:00:00-05:00", "60", "60.0"), ("01:01:00-05:00", "60", "60.0"),
    ]  # fmt: skip
    assert [row["LAeq"] for row in rows(station[0], "--interval", "1 h")] == ["50.0", "60.0"]


def test_another_length_is_worked_out_from_the_seconds(station):
    site, store = station
    exclude(store, START, START + 30)
    quarters = [
        (row["start"][11:], row["LAeq"], row["coverage"]) for row in rows(site, "--interval", "15min")
    ]
    assert quarters[0] == ("01:45:00-04:00", "50.0", "0.1")
    assert len(quarters) == 2
    assert len(rows(site, "--interval", "15min", "--to", "2025-11-02T06:01Z")) == 1


def test_from_and_to(station):
    span = "--from", "2025-11-02T05:59Z", "--to", "2025-11-02T06:01Z"
    assert [len(rows(station[0], kind, *span)) for kind in ("seconds", "intervals", "events")] == [120, 2, 0]
    assert [row["date"] for row in rows(station[0], "days", "--to", "2025-11-02")] == ["2025-11-02"]
    assert (
        "no days are stored for that time"
        in noisepost("export", station[0], "days", "--to", "2025-11-01").err
    )


def test_events(station):
    first, second = rows(station[0], "events")
    assert (first["source"], first["LAFmax"], first["LAE"], first["background_db"]) == (
        "horn",
        "80.0",
        "",
        "-3.5",
    )
    assert second["start"] == "2025-11-03T01:58:00-05:00"


def test_text_stays_text_and_numbers_stay_numbers(station):
    (alert,) = rows(station[0], "alerts")
    assert alert["standard"] == "'=HYPERLINK(\"x\");'@SUM(1)"
    assert (alert["text"][0], alert["citation"], alert["value"]) == ("'", "'+1", "-5.0")
    assert (
        json.loads(noisepost("export", station[0], "verdicts", "--format", "jsonl").out)["standard"]
        == FORMULA
    )


def test_a_failed_export_leaves_the_old_file(station, tmp_path):
    site, store = station
    store.connection.execute("UPDATE seconds SET duration_s = 10 WHERE start_s = ?", (START + 199,))
    output = tmp_path / "out" / "levels.csv"
    output.parent.mkdir()
    output.write_text("good")
    output.chmod(0o600)
    result = noisepost("export", site, "--interval", "2 s", "--output", output)
    assert (result.status, output.read_text(), os.listdir(output.parent)) == (2, "good", ["levels.csv"])
    assert noisepost("export", site, "--output", output).status == 0
    assert (output.read_text()[:8], stat.S_IMODE(output.stat().st_mode)) == ("station,", 0o600)


def test_it_reads_while_the_station_writes(station):
    site, store = station
    with store.transaction() as connection:
        writing.add_records(connection, [Record(START + 500, 1.0, {"LAeq": 1})])
        assert len(rows(site, "seconds")) == 230
    assert len(rows(site, "seconds")) == 231


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--interval", "7 min"], "must divide an hour"),
        (["--interval", "15"], "needs a unit"),
        (["days", "--interval", "1 h"], "goes with intervals"),
        (["--output", "missing/a.csv"], "does not exist"),
        (["--output", "."], "is a folder"),
        (["--output", "a.xlsx"], "name a .csv file"),
        (["--output", "site.yaml"], "station's own files"),
        (["--output", "noisepost.sqlite3"], "station's own files"),
    ],
)
def test_mistakes(station, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    result = noisepost("export", station[0], *arguments)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_events_are_not_taken_for_a_log(station, tmp_path):
    noisepost("export", station[0], "events", "--output", tmp_path / "events.csv")
    assert "is a list of events" in noisepost("analyze", tmp_path / "events.csv").err
