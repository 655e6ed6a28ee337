import re
import subprocess
import sys
from pathlib import Path

import yaml

import daemon
from daemon.common.resources import CONFIG
from daemon.common.wording import Row, explain, working_rows
from daemon.compliance.conditions import LEFT_OUT
from daemon.compliance.verdict import DOUBTS
from daemon.measuring.record import FLAGS

WORDS = yaml.safe_load((CONFIG / "wording.yaml").read_text())["words"]

# Where the code gives a verdict a reason or a caveat, an event a flag, or a gap a cause.
_GIVEN = re.compile(
    r'(?:\.doubted|\.qualified|\.as_lower_bound|caveats\.add|reasons\.append|\.restart)\(\s*"([a-z_]+)"'
    r'|(?:caveats \|?= \{|reasons=\(|"inconclusive", |_gap_cause = |_obstacle = )"([a-z_]+)"'
)


def test_every_word_in_the_code_is_explained():
    package = Path(daemon.__file__).parent
    found = {"".join(word) for path in package.rglob("*.py") for word in _GIVEN.findall(path.read_text())}
    found -= {"within", "exceeded", "suspected"}
    event_flags = re.findall(r'^[A-Z_]+ = "(\w+)"', (package / "events/stretch.py").read_text(), re.M)
    assert {"not_steady", "trigger_only", "outside_hours", "input"} <= found
    assert {*found, *event_flags, *FLAGS, *DOUBTS, *LEFT_OUT} - set(WORDS) == set()


def test_each_is_one_short_sentence():
    assert [text for text in WORDS.values() if not re.fullmatch(r"[A-Z][^_]{10,110}\.", text)] == []


def test_an_unknown_word_stands_for_itself():
    assert explain("solar_flare") == "solar_flare"


def test_steps_have_labels_and_units():
    working = {
        "coverage": 0.995, "average_max_db": 93.4, "adjustment_db": 2.0, "sounds_per_min": 0.447,
        "distance_ft": 60.0, "level_enough": False, "band_hz": None, "tones": [], "seconds_above": 86400.0,
    }  # fmt: skip
    assert [(row.label, row.text) for row in working_rows(working)] == [
        ("Share of the window measured", "99.5 %"),
        ("Energy average of the maxima", "93.40 dB"),
        ("Adjustment for n/T (C)", "+2 dB"),
        ("Sounds a minute (n/T)", "0.447"),
        ("Distance", "60 ft"),
        ("Level enough", "no"),
        ("Band", "\N{EN DASH}"),
        ("Tones", "none"),
        ("Time above the limit", "86400 s"),
    ]


def test_nested_steps_are_small_tables():
    left_out, periods, maxima = working_rows(
        {
            "seconds_left_out": {"wind": 120},
            "periods": [{"hours": "22:00-07:00", "LAeq": 50.5, "penalty_db": 10}],
            "maxima_db": [90.25] * 11,
        }
    )
    assert left_out == Row("seconds_left_out", "Time left out", table=(("Wind", "120 s"),))
    assert periods.headings == ("Hours", "LAeq", "Penalty")
    assert periods.table == (("22:00-07:00", "50.50 dB", "+10 dB"),)
    assert maxima.label == "Maximum of each sound, dB"
    assert maxima.table == (("90.25",) * 10, ("90.25", *[""] * 9))


def test_it_imports_nothing_heavy():
    code = (
        "import sys, daemon.common.wording; sys.exit(bool({'numpy', 'pydantic', 'yaml'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
