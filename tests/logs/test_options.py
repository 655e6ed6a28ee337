"""The way out of any layout. Each refusal offers options, and pasting one must work."""

from pathlib import Path

import pytest

from tests.commands import noisepost
from tests.logs.tables import log_of, stamp, suggested

LEVELS = {"north": 45, "south side": 70, "east": 50}


def stations(heading, *, apart_s=0, grouped=False, rows=4):
    lines = [
        (n if grouped else count, f"{name};{level_db};{stamp(count * 900 + n * apart_s)}\n")
        for count in range(rows)
        for n, (name, level_db) in enumerate(LEVELS.items())
    ]
    return f"{heading};LAeq;Time\n" + "".join(line for _, line in sorted(lines, key=lambda it: it[0]))


@pytest.mark.parametrize("heading", ["Station", "sensor_id", "Wo"])
@pytest.mark.parametrize(
    "how", [{}, {"apart_s": 300}, {"grouped": True}, {"apart_s": 300, "grouped": True, "rows": 2500}]
)
def test_several_stations_are_refused_with_the_option_that_chooses_each(analyze, heading, how):
    text = stations(heading, **how)
    refusal = analyze(text)
    assert (refusal.status, refusal.out) == (2, "")
    south = suggested(refusal.err)[1]
    assert south == ["--where", f"{heading}=south side"]
    if "rows" not in how:
        summary = analyze(text, *south).messages()[-1]
        assert (summary["LAeq"], summary["seconds"], summary["coverage"]) == (70, 3600, 1)


def test_stations_one_after_another_are_one_only_if_the_user_says_so(analyze):
    text = log_of("Site,LAeq", [1, 1, 2, 2], [50, 50, 50, 50])
    assert analyze(text, *suggested(analyze(text).err)[-1]).messages()[-1]["seconds"] == 4
    assert analyze(text, "--where", "site=1", "--where", "site=2").messages()[-1]["seconds"] == 4
    assert "no rows that --where keeps" in analyze(text, "--where", "site=3").err


def test_files_of_two_stations_are_not_blended(analyze, tmp_path):
    (tmp_path / "other.csv").write_text(log_of("Station,LAeq", "bb", [60, 60]).replace(" 12:", " 13:"))
    refusal = analyze(log_of("Station,LAeq", "aa", [50, 50]), "other.csv")
    assert suggested(refusal.err) == [["--where", "Station=a"], ["--where", "Station=b"]]
    assert analyze(Path("log.csv"), "other.csv", "--where", "Station=b").messages()[-1]["LAeq"] == 60


def test_labels_that_come_and_go_are_not_stations(read):
    periods = (["night"] * 7 + ["day"] * 15 + ["night"] * 2) * 3
    quarters = [["N", "NW", "W"][count * count % 7 % 3] for count in range(72)]
    assert len(read(log_of("LAeq,Period,Quarter", [50] * 72, periods, quarters, step_s=3600)).all) == 72


REFUSED = {
    "unknown heading": log_of("Kanal 1", [55, 55]),
    "a heading that needs quotes": log_of("a=b $HOME", [55, 55]),
    "two alike": log_of("LAeq north,LAeq south", [55, 55], [60, 60]),
    "two the same": log_of("LAeq,LAeq", [55, 55], [60, 60]),
    "no headings": log_of("", [55, 55], [60, 60]).partition("\n")[2],
    "a spoilt column": log_of("LAeq,LCeq", [55, 55], [60, 6025]),
    "unknown time": "LAeq,Takt\n55,0\n55,1\n",
    "no time": "LAeq\n55\n55\n",
    "no time or heading": "55,0\n55,0\n".replace(",", "."),
    "one row": log_of("LAeq", [55]),
    "uneven rows": "Time,LAeq\n" + "".join(f"{stamp(n**3)},55\n" for n in range(9)),
    "rows far apart": log_of("LAeq", [55, 55], step_s=7200),
    "either date": "Time,LAeq\n03/04/2025 10:00,55\n03/04/2025 10:01,55\n",
    "a row for each quantity": "Time,What,Value\n"
    + "".join(f"{stamp(n)},LAeq,55\n{stamp(n)},LAFmax,60\n" for n in range(5)),
    "two meters that overlap": "Time,Who,LAeq\n"
    + "".join(f"{stamp(at)},{who},{db}\n" for at, who, db in
              [(0, "a", 55), (60, "a", 55), (120, "a", 55), (120, "b", 60), (180, "b", 60)]),
}  # fmt: skip


@pytest.mark.parametrize("text", REFUSED.values(), ids=REFUSED)
def test_the_first_option_that_a_refusal_offers_reads_the_log(analyze, text):
    refusal = analyze(text)
    assert refusal.status == 2
    assert analyze(text, *suggested(refusal.err)[0]).messages()[-1]["LAeq"] == 55


def test_columns_are_named_by_heading_or_by_place(analyze):
    text = "Saved,Tag,Uhr,a,b,c,bis wann\n" + "".join(
        stamp(60 * n, "2020-01-01 00:00,%d.%m.%Y,%H:%M,50,70,45,%H:%M:30\n") for n in range(2)
    )
    options = "--time-column tag --time-column #3 --column a --column LAFmax=5 --column L90=C --column end=7"
    summary = analyze(text, *options.split()).messages()[-1]
    assert (summary["start"], summary["end"]) == ("2025-03-22T12:00:00+00:00", "2025-03-22T12:01:30+00:00")
    assert (summary["LAeq"], summary["LAFmax"]) == (50, 70)


def test_a_year_may_come_first(analyze):
    text = "Time,LAeq\n25/03/22 12:00,50\n25/03/22 12:01,50\n"
    assert analyze(text, "--date-order", "ymd").messages()[-1]["start"] == "2025-03-22T12:00:00+00:00"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--column LAeq=Pegel", "has no column 'Pegel' for --column; it has 'Time', 'LAeq', 'Note'"),
        ("--column loudness=LAeq", "cannot be read as 'loudness'"),
        ("--time-column Note", "'Note' holds 'x', which does not give a time"),
        ("--where Note", "COLUMN=VALUE"),
        ("--where #9=x", "has no column '#9'"),
        ("--sheet 2", "none of the files is a workbook"),
        ("--step 0s", "--step"),
    ],
)
def test_a_mistaken_option_is_refused(analyze, options, message):
    refusal = analyze(log_of("LAeq,Note", [50, 50], "xx"), *options.split())
    assert refusal.status == 2
    assert message in refusal.err


@pytest.mark.parametrize("option", ["--full-scale", "--channel"])
def test_an_option_for_recordings_is_said_to_do_nothing(analyze, option):
    summary = analyze(log_of("LAeq", [50, 50]), option, "2").messages()[-1]
    assert summary["LAeq"] == 50
    assert summary["warnings"][0].startswith(f"{option} was not used")


@pytest.mark.parametrize("empty", ["", "\0" * 512, "Time,LAeq\n"], ids=["no bytes", "zeros", "headings"])
def test_an_empty_file_is_a_gap_among_dated_logs_only(analyze, tmp_path, empty):
    (tmp_path / "empty.csv").write_text(empty)
    summary = analyze(log_of("LAeq", [50, 50]), "empty.csv").messages()[-1]
    assert summary["LAeq"] == 50
    assert "empty.csv" in summary["warnings"][0]
    assert "length of that gap" in analyze("Time (s),LAeq\n0,50\n1,50\n", "empty.csv").err


def test_a_folder_gives_its_logs_and_says_what_else_it_holds(tmp_path):
    (tmp_path / "2.csv").write_text(log_of("LAeq", [50, 50]))
    (tmp_path / "10.csv").write_text(log_of("LAeq", [50, 50]).replace(":00:0", ":00:1"))
    (tmp_path / "notes.txt").write_text("It was loud.\n")
    (tmp_path / "report.csv").write_text(f"Start,End,LAeq\n{stamp(0)},{stamp(12)},50\n")
    summary = noisepost("analyze", tmp_path, "--json").messages()[-1]
    assert (summary["LAeq"], summary["seconds"]) == (50, 12)
    assert [Path(each.partition(":")[0]).name for each in summary["warnings"]] == ["notes.txt", "report.csv"]
    (tmp_path / "later.csv").write_text(log_of("LAeq", [50, 50], step_s=60).replace(" 12:", " 13:"))
    assert "analyze each alone" in noisepost("analyze", tmp_path).err
    (tmp_path / "later.csv").unlink()
    (tmp_path / "3.csv").write_text(log_of("LAeq", [50, "5O"]).replace(":00:0", ":00:2"))
    assert "3.csv, line 3" in noisepost("analyze", tmp_path).err
