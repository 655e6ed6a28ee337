"""`noisepost assess`: its files, its messages and its worksheet."""

import subprocess
import sys

import pytest

from daemon.attended.catalog import attended_test
from daemon.common.resources import CONFIG
from daemon.compliance.catalog import all_standards
from daemon.yaml_files.meanings import meanings
from daemon.yaml_files.section import keys_of
from tests.commands import noisepost

EXAMPLES = {
    "locomotive": (71.5, "exceeded"),
    "oregon-hand-samples": (63, "exceeded"),
    "oregon-motorcycle": (101.5, "exceeded"),
    "oregon-tones": (9, "exceeded"),
    "rail-coupling": (92.17, "exceeded"),
    "rail-steady-source": (67.1, "exceeded"),
    "truck-highway": (85, "within"),
    "truck-stationary": (87, "within"),
}
RUN_UP = "use: truck-stationary / distance: 50 ft / surface: hard / "


@pytest.mark.parametrize("path", sorted((CONFIG / "tests").glob("*.yaml")), ids=lambda path: path.stem)
def test_the_shipped_examples(path):
    verdict = noisepost("assess", path, "--json").messages("verdict")[0]
    assert (verdict["value"], verdict["status"]) == EXAMPLES[path.stem]
    assert verdict["status"] in noisepost("assess", path).out


def test_the_worksheet_shows_each_step_and_condition(assess):
    sheet = assess.run(RUN_UP.replace("50", "35") + "readings: [88, 89] / wind: 15 mph / notes: '[red]x'").out
    lines = [" ".join(line.split()) for line in sheet.splitlines()]
    assert {
        "Notes [red]x",
        "Readings 88 89 dB",
        "Distance correction -3 dB 49 CFR 325.73 Table 2",
        "wind failed 15 mph 12 mph or less 49 CFR 325.35 and 325.55",
        "drift not stated under 0.3 dB 49 CFR 325.25(a)",
        "LAFmax 86 dB",
        "Limit 87 dB",
        "Result inconclusive (wind)",
    } <= set(lines)


@pytest.mark.parametrize(
    "readings",
    [
        "84.5 88 85", "84.5, 88, 85", "84.5,88,85", "84,5; 88; 85", "84,5 88,0 85,0",
        "[84.5 dB, 88 dB(A), 85dBA,]",
        "84.5 dB 88 dB A 85 dB", "\n- 84,5\n-\n- 88\n- '85'", "|\n  84.5\t88\n  85", "[[84.5, 88], [85]]",
    ],
)  # fmt: skip
def test_readings_as_people_type_them(assess, readings):
    assert assess(f"{RUN_UP}readings: {readings}")["working"]["readings_db"] == [84.5, 88, 85]


def test_a_file_from_windows_in_loose_spelling(assess):
    text = "USE: Truck Highway\r\nDistance: 18,3M\r\nsurface: HARD\r\nSpeed Limit: 55MPH\r\nReadings: 86\r\n"
    path = assess.folder / "windows.yaml"
    path.write_bytes(text.encode("utf-16"))
    assert noisepost("assess", path, "--json").messages()[0]["value"] == 85


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("readings: [84,5, 88,0]", "line 4: readings: 0 dB is too low"),
        ("readings: 84,88", "ambiguous"),
        ("readings: [84, 8B]", "'8B' is not a level"),
        ("readings: [84, CAR]", "'CAR' is not a level"),
        ("readings: [84 dBC]", "not C-weighted"),
        ("readings: []", "holds no levels"),
        ("readings: {a: 84}", "should be a list"),
        ("", "give either `readings"),
        ("readings: 84 / wind: 5", "line 5: wind: '5' needs a unit"),
        ("readings: 84 / tolerence: 1", "did you mean tolerance?"),
        ("readings: 84 / surface_method: best", "allowed: legal or wyle"),
        ("readings: 84 / hard_fraction: 0.2", "is soft by hard_fraction"),
        ("readings: 84 / start: 03/04/2026 10:00", "day-first or month-first"),
        ("readings: 84 / start: 2026-03-31", "should be like 2026-03-31 22:15"),
    ],
)
def test_mistakes_name_their_line_and_cause(assess, keys, message):
    assert message in assess.error(RUN_UP + keys)


def test_the_standard_must_be_named(assess):
    assert "did you mean truck-highway?" in assess.error("use: truck-hiway / readings: 80")
    assert "needs `use:`" in assess.error("readings: 80")


@pytest.mark.parametrize(
    "start",
    [
        "2026/3/31 9:05 PM -07:00",
        "2026-03-31T21:05:00-07:00",
        "31.03.2026 21:05 / timezone: America/Los_Angeles",
        "3/31/2026 9:05 p.m. / timezone: America/Los_Angeles",
        "March 31st, 2026, 21:05 / timezone: America/Los_Angeles",
    ],
)
def test_the_verdict_is_dated_by_the_test(assess, start):
    verdict = assess(f"use: rail-retarder / start: {start} / duration: 1 h / readings: 80")
    assert (verdict["start"], verdict["end"]) == ("2026-03-31T21:05:00-07:00", "2026-03-31T22:05:00-07:00")


def test_every_option_is_explained():
    for standard in all_standards():
        for model in filter(None, (standard.live, attended_test(standard))):
            bare = [key for key in keys_of(model) if key not in meanings(model)]
            assert bare == ["use"], standard.use


def test_a_station_never_imports_the_attended_tests():
    probe = "import sys, daemon.pipeline.pipeline; sys.exit('daemon.attended' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", probe], check=False).returncode == 0
