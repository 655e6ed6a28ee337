import csv
import zipfile
from datetime import datetime, time, timedelta

import pytest
from openpyxl import Workbook

from daemon.logs import workbook
from tests.logs.tables import suggested
from tests.shared_files import shared

NOON = datetime(2025, 3, 22, 12)


def log(level_db, first=NOON):
    return [["Time", "LAeq"], *([first + timedelta(seconds=count), level_db] for count in range(4))]


@pytest.fixture
def book(tmp_path):
    def book(sheets, name="book.xlsx"):
        made = Workbook()
        made.remove(made.active)
        for title, rows in sheets.items():
            sheet = made.create_sheet(title)
            for row in rows:
                sheet.append(row)
        made.save(tmp_path / name)
        return tmp_path / name

    return book


def test_the_one_sheet_that_is_a_log_is_read_with_its_typed_cells(analyze, book):
    midnight, minute = datetime(2025, 3, 22), timedelta(minutes=1)
    rows = [[None, midnight, time(12, count), minute, 50.5, "a\tnote\n"] for count in range(3)]
    sheets = {
        "Settings": [["Model", 831], ["Start", NOON]],
        "Blank": [],
        "Summary": [["Start", "Duration", "LAeq"], [NOON, 3 * minute, 99]],
        "Profile": [[], ["North fence"], [None, "Date", "Time", "Duration", "LAeq\n[dB]", "Note"], *rows],
    }
    summary = analyze(book(sheets, "no suffix")).messages()[-1]
    assert (summary["start"], summary["seconds"], summary["LAeq"]) == ("2025-03-22T12:00:00+00:00", 180, 50.5)


def test_several_logs_need_a_choice_of_sheet(analyze, book):
    path = book({"room 1": log(50), "room 2": log(60, NOON + timedelta(seconds=4))})
    first, second = suggested(analyze(path).err)
    assert analyze(path, *second).messages()[-1]["LAeq"] == 60
    assert analyze(path, *first, "--sheet", "2").messages()[-1]["seconds"] == 8
    assert suggested(analyze(path, "--sheet", "room 3").err) == [first, second]


def test_a_bad_cell_is_named_by_its_sheet_and_row(analyze, book):
    path = book({"Log": [[], [], *log(50), [NOON + timedelta(seconds=4), "5O"]]})
    assert "book.xlsx, sheet 'Log', row 8: '5O'" in analyze(path).err


def test_a_stray_cell_far_away_is_refused_and_fills_no_memory(analyze, tmp_path):
    made = Workbook()
    made.active["A1"], made.active["XFD1048576"] = "Time", 1
    made.save(tmp_path / "book.xlsx")
    refusal = analyze(tmp_path / "book.xlsx")
    assert refusal.status == 2
    assert "stray cell" in refusal.err


@pytest.mark.parametrize("limit", ["MAX_FILE_MB", "MAX_UNPACKED_MB"])
def test_a_workbook_over_a_limit_is_refused(analyze, book, monkeypatch, limit):
    monkeypatch.setattr(workbook, limit, 0.001)
    assert "limit of 0.001 MB" in analyze(book({"Log": log(50)})).err


def test_an_archive_is_not_a_workbook(analyze, tmp_path):
    with zipfile.ZipFile(tmp_path / "logs.zip", "w") as archive:
        archive.writestr("log.csv", "Time,LAeq\n")
    assert "unpack it" in analyze(tmp_path / "logs.zip").err


def test_a_nor145_profile_in_a_workbook(analyze, book):
    with shared("faults/files/06-nor145-profile/profile_misread.csv").open() as file:
        title, names, *rows = csv.reader(file)
    typed = [[int(row[0]), datetime.fromisoformat(row[1]), row[2], *map(float, row[3:])] for row in rows]
    path = book({"Profile": [title, [25, *names[1:]], *typed], "Text notes": [["none"]]})
    assert analyze(path).messages()[-1]["LAeq"] == pytest.approx(102.5, abs=0.05)
