import pytest

from daemon.common.errors import InputError

NOON = 1742644800  # 2025-03-22 12:00 UTC
HEAD = "Time,LAeq\n"
ROWS = "2025-03-22 12:00:00,50.5\n2025-03-22 12:00:01,60.25\n2025-03-22 12:00:02,70\n"
PLAIN = HEAD + ROWS
FIRST, SECOND, THIRD = ROWS.splitlines(keepends=True)

SAVED = {
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "aligned": PLAIN.replace(",", "    "),
    "spaces": "Date " + PLAIN.replace(",", " "),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": HEAD + ROWS.replace(",", ',"').replace(".", ",").replace("\n", '"\n'),
    "utf-16": PLAIN.replace("\n", "\r\n").encode("utf-16"),
    "windows-1252": ("Mesure à côté\n" + PLAIN).encode("cp1252"),
    "old line ends": PLAIN.replace("\n", "\r"),
    "sep line": "sep=,\n" + PLAIN,
    "title": 'LAeq log, north fence\nStart,2025-03-22 12:00:00\nCable,"6 ft\n\n' + PLAIN,
    "summary first": "Start,LAeq,LAFmax\n2025-03-22 12:00:00,65.7,80\n\n" + PLAIN,
    "units": "Time,Leq\nyyyy-mm-dd hh:mm:ss,dB(A)\n" + ROWS,
    "heading on two lines": 'Time,"LAeq\n(dB)"\n' + ROWS,
    "units in cells": HEAD + ROWS.replace("\n", " dB\n"),
    "empty rows": PLAIN.replace("\n", "\n,\n\n"),
    "empty first column": "," + PLAIN.replace("\n", "\n,"),
    "footer": PLAIN + "\nAverage,65.7\n3 rows\nExported 2025-04-01 09:00\n",
    "another table": PLAIN + "\nStart,LAeq,LAFmax\n2025-03-22 12:00:00,65.7,80\n",
    "headings again": HEAD + FIRST + HEAD + SECOND + THIRD,
    "note between": HEAD + FIRST + "# battery changed\n" + SECOND + THIRD,
    "newest first": HEAD + THIRD + SECOND + FIRST,
    "shuffled": HEAD + SECOND + THIRD + FIRST,
    "saved twice": PLAIN + ROWS,
    "no headings": ROWS,
    "another separator": PLAIN + "2025-03-22 12:00:03;55\n",
    "cut short": PLAIN + "2025-03-22 12:0",
    "power cut": PLAIN + "\0" * 70_000,
    "json": "".join(f'{{"time": "{row[:19]}", "LAeq": {row[20:]}}}\n' for row in ROWS.splitlines()),
}


@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_a_log_as_people_save_it_reads_like_a_clean_one(read, text):
    log = read(text)
    assert (log.starts, log.laeq, log.step_s) == ([NOON, NOON + 1, NOON + 2], [50.5, 60.25, 70], 1)


@pytest.mark.parametrize(
    "name", ["footer", "another table", "shuffled", "saved twice", "another separator", "cut short"]
)
def test_what_is_left_out_or_moved_is_said_with_its_line(read, name):
    assert "log.csv, line " in read(SAVED[name]).said


def test_a_clean_log_has_no_warnings_and_its_progress_ends_at_its_size(read):
    log = read(PLAIN)
    assert (log.warnings, log.position_bytes, log.size_bytes) == ([], len(PLAIN), len(PLAIN))


@pytest.mark.parametrize(
    "cell", ["", "-.-", "---", "NaN", "n/a", "#N/A", "-inf", "0", "-1", "-999", "999.9", "9999"]
)
def test_no_value_is_a_gap_and_not_a_quiet_second(read, cell):
    assert read(PLAIN.replace("60.25", cell)).starts == [NOON, NOON + 2]


REFUSED = {
    "line 3: '6O.25' under 'LAeq' is not a level": PLAIN.replace("60.25", "6O.25"),
    "line 3: '6025' under 'LAeq' is above 200 dB": PLAIN.replace("60.25", "6025"),
    "line 2: '2025-02-30 12:00:00' is not a date": PLAIN.replace("03-22", "02-30"),
    "line 2: '2025-03-22 12:61:00' is not a date and time": PLAIN.replace("12:00:00", "12:61:00"),
    "line 3: '2025-03-22 ?' is not": "Date," + PLAIN.replace(" ", ",").replace("12:00:01", ""),
    "line 2: 3 cells under 2 headings": PLAIN.replace(".", ","),
    "line 1: none of 'Time', 'Volts' is a level": PLAIN.replace("LAeq", "Volts"),
    "line 1: has no rows under its headings": HEAD,
    "line 1: no column holds a date": "Site,LAeq\n1,50\n2,60\n",
    "none of its rows holds a level": HEAD + ROWS.replace(",", ",-"),
    "is empty": "\n",
    "save the sheet as CSV": b"PK\x03\x04" + bytes(100),
    "is not text": bytes(range(256)) * 4,
    "neither audio nor a level log": "Dear neighbour,\nit was loud.\n",
    "first 500 lines": "title\n" * 600 + PLAIN,
    "line 2: longer than the limit of 65536": HEAD + "9" * 100_000,
    "limit of 1000 columns": PLAIN.replace("\n", ",1" * 1200 + "\n"),
    "line 2: not a JSON object": '{"type": "second"}\n' + "[" * 50_000 + "\n",
    "is one JSON document": '[\n{"LAeq": 50}\n]',
}


@pytest.mark.parametrize(("message", "text"), REFUSED.items(), ids=list(REFUSED))
def test_bad_input_names_the_file_the_line_and_the_cause(read, message, text):
    with pytest.raises(InputError, match=r"log\.csv") as refusal:
        read(text)
    assert message in str(refusal.value)


def test_json_lines_of_other_types_are_passed_over(read):
    log = read(SAVED["json"] + '{"type": "interval", "LAeq": 1}\n{"type": "secnod", "LAeq": 2}\n')
    assert log.laeq == [50.5, 60.25, 70]
    assert log.said.endswith("line 5: has an unknown `type`, and was left out")


def test_files_are_read_in_time_order_and_their_overlap_once(read):
    log = read(HEAD + SECOND + THIRD, HEAD + FIRST + SECOND, HEAD + "2025-03-22 12:00:09,40\n")
    assert (log.starts, log.laeq) == ([NOON, NOON + 1, NOON + 2, NOON + 9], [50.5, 60.25, 70, 40])


def test_files_with_different_columns_are_joined(read):
    assert read(PLAIN, PLAIN.replace("LAeq", "LCeq")).all[0].levels_db == {"LAeq": 50.5, "LCeq": 50.5}


def test_two_meters_are_not_mixed(read):
    with pytest.raises(InputError, match=r"log1\.csv, line 3: .*log\.csv, line 3, has other levels"):
        read(PLAIN, PLAIN.replace("60.25", "61"))
    with pytest.raises(InputError, match=r"its step is 1 min and that of .* is 1 s"):
        read(PLAIN, HEAD + "2025-03-23 12:00,50\n2025-03-23 12:01,50\n")


def test_an_overlap_far_into_a_file_is_read_once(read):
    rows = [f"{NOON + second},{40 + second % 30}\n" for second in range(2600)]
    assert read(HEAD + "".join(rows[:2400] + rows[2200:])).starts == list(range(NOON, NOON + 2600))
