"""Inputs that once got wrong verdicts, run as a user would run them."""

import csv
import subprocess
import sys
from dataclasses import replace
from itertools import cycle

import numpy as np
import pytest
import soundfile
from pytest import approx
from scipy.signal import resample_poly

from tests.commands import noisepost
from tests.compliance.rail.station import START, Station
from tests.compliance.rail.station import sound as sound_at
from tests.shared_files import shared


class Case:
    def __init__(self, name, folder, *flags):
        (source,) = shared("faults/verdicts").glob(f"{name}-*")
        subprocess.run([sys.executable, "-B", source / "make.py"], cwd=folder, check=True)
        self.site = folder / "site.yaml"
        self.site.write_text((source / "site.yaml").read_text() + "\nstorage: {directory: data}\n")
        (made,) = folder.glob("in.*")
        start = ["--start", "2026-06-10 23:00"] if made.suffix == ".wav" else []
        result = noisepost("analyze", made, "--config", self.site, "--json", *start, *flags)
        made.unlink()
        self.verdicts, self.alerts = result.messages("verdict"), result.messages("alert")
        self.worst = {
            (each["standard"], each["metric"]): each for each in result.messages("summary")[0]["verdicts"]
        }

    def of(self, name):
        """The worst verdict of the one rule with this standard or metric."""
        (verdict,) = [each for key, each in self.worst.items() if name in key]
        return verdict

    def reviewed(self, standard, label, *filters):
        span = "--from", "2026-06-10", "--to", "2026-06-11"
        assert noisepost("label", self.site, label, *span, *filters).status == 0
        stored = noisepost("export", self.site, "verdicts", "--format", "jsonl").messages()
        judged = [each for each in stored if each["standard"] == standard and each["value"]]
        return max(judged, key=lambda each: each["value"])


def assess(name):
    folder, file = name.split("/")
    (path,) = shared("faults/verdicts").glob(f"{folder}-*/{file}.yaml")
    return noisepost("assess", path, "--json").messages("verdict")[0]


@pytest.mark.parametrize(
    "name", ["06", "13", "13b", "13c", "14", "02", "02b", "08", "08b", "07", "17", "12b"]
)
def test_nothing_is_exceeded(name, tmp_path):
    case = Case(name, tmp_path)
    assert [each for each in case.verdicts if each["status"] == "exceeded"] == []
    assert all(each["text"].startswith("Possible") for each in case.alerts if each["state"] == "raised")
    expected = {
        "02": ("L1", "within"), "02b": ("Ldn", "within"), "08": ("L50", "within"),
        "12b": ("LZpeak", "within"),
        "08b": ("L90", "not_steady"), "07": ("L90", "sources_operating"), "17": ("L90", "position"),
        "13": ("L1", "unidentified"), "13b": ("LZpeak", "unidentified"), "13c": ("LAFmax", "unidentified"),
        "14": ("LAFmax", "unidentified"), "06": ("rail-coupling", "unidentified"),
    }  # fmt: skip
    rule, word = expected[name]
    assert word in (case.of(rule)["status"], *case.of(rule)["reasons"])


def test_slack_running_in_counts_as_coupling(tmp_path):
    case = Case("03", tmp_path, "--store")
    assert [case.of(rule)["status"] for rule in ("rail-coupling", "rail-retarder")] == ["inconclusive"] * 2
    verdict = case.reviewed("rail-coupling", "coupling")
    assert (verdict["status"], verdict["certainty"], verdict["value"]) == (
        "exceeded",
        "confirmed",
        approx(98, abs=0.3),
    )


def test_a_locomotives_maximum_is_never_lost(tmp_path):
    verdict = Case("04", tmp_path).of("locomotive-moving")
    assert (verdict["status"], verdict["value"]) == ("inconclusive", approx(99, abs=0.3))


def test_cars_are_not_blamed_for_their_locomotive(tmp_path):
    case = Case("05", tmp_path, "--store")
    assert (case.of("rail-cars")["status"], case.of("rail-cars")["certainty"]) == ("inconclusive", "measured")
    verdict = case.reviewed("rail-cars", "locomotive")
    assert (verdict["status"], verdict["value"]) == ("within", approx(79, abs=1.5))


def test_a_tonal_truck_is_not_passed_over(tmp_path):
    case = Case("14b", tmp_path, "--store")
    assert case.of("truck-highway")["status"] == "inconclusive"
    verdict = case.reviewed("truck-highway", "truck", "--above", 90)
    assert (verdict["status"], verdict["value"]) == ("exceeded", 97)


def test_low_thumps_are_impulses(tmp_path):
    verdict = Case("12", tmp_path).of("oregon-impulse")
    assert (verdict["status"], verdict["value"]) == ("exceeded", approx(96, abs=0.7))


def test_levels_shown_are_levels_that_occurred(tmp_path):
    case = Case("09", tmp_path)
    assert {each["value"] for each in case.verdicts} <= {53, 40, None}
    assert (case.of("L50")["value"], case.of("L50")["limit"]) == (53, 50)


def test_washingtons_whole_allowance_may_be_used(tmp_path):
    assert Case("16", tmp_path).of("L25")["status"] == "within"


def test_a_level_that_never_reached_the_trigger_is_within(tmp_path):
    site = tmp_path / "site.yaml"
    site.write_text("station: {id: t, timezone: UTC}\nintervals: []\nstandards: [rail-steady-source]\n")
    log = shared("samples/logs/noisemonitor_laeq1s.csv")
    verdicts = noisepost("analyze", log, "--config", site, "--json").messages("verdict")
    assert {each["status"] for each in verdicts if each["value"] and each["working"]["L10_db"] <= 65} == {
        "within"
    }


@pytest.mark.parametrize(
    ("name", "status", "word"),
    [
        ("01/coupling", "exceeded", "within_tolerance"), ("01/locomotive", "exceeded", "within_tolerance"),
        ("01/tolerance-refused", "within", "within_tolerance"),
        ("10/switcher", "exceeded", "receiving_property_unchecked"),
        ("10/load-cell", "exceeded", "receiving_property_unchecked"),
        ("11/67-min-30-s", "within", None), ("11/240-min-50-s", "inconclusive", "duration"),
        ("15/test", "exceeded", None), ("18/gust", "exceeded", None),
        ("18/one-side", "inconclusive", "too_few_readings"), ("18/one-minute", "inconclusive", "duration"),
        ("18/range", "inconclusive", "too_few_readings"),
    ],
)  # fmt: skip
def test_attended(name, status, word):
    verdict = assess(name)
    assert verdict["status"] == status
    assert word in (None, *verdict["reasons"], *verdict["caveats"])


def real_sounds(kind, max_db, folder):
    """The events of a few real clips, one every 8 s over quiet noise, each raised to `max_db`."""
    clips = shared("samples/labelled")
    with (clips / "manifest.csv").open() as manifest:
        files = [row["file"] for row in csv.DictReader(manifest) if row["class"] == kind][:4]
    sound = np.random.default_rng(0).normal(0, 1e-4, 16000 * 45)
    for place, file in enumerate(files, start=1):
        samples, rate = soundfile.read(clips / file, always_2d=True)
        samples = resample_poly(samples[: 5 * rate, 0], 16000, rate)
        sound[place * 128_000 :][: samples.size] += 0.3 * samples / abs(samples).max()
    soundfile.write(folder / "clips.wav", sound, 16000)
    bodies = noisepost("analyze", folder / "clips.wav", "--full-scale", 120, "--json").messages("event")
    return [
        sound_at(0, max_db, body["source"], body["rise_db"], sounds_like=body["sounds_like"])
        for body in bodies
    ]


def test_an_hour_of_real_hammering_is_only_suspected(tmp_path):
    blows = cycle(real_sounds("hammer", 100, tmp_path))
    station = Station("rail-coupling").listen(3600)
    station.hear(replace(next(blows), max_at=START + at_s, id=str(at_s)) for at_s in range(10, 3600, 30))
    assert station.verdict().outcome == "suspected"


def test_a_jet_is_no_locomotive(tmp_path):
    verdicts = Station("locomotive-moving").listen(60).hear(real_sounds("aircraft", 98, tmp_path))
    assert {verdict.status for verdict in verdicts} == {"inconclusive"}
