"""Recordings, measured with each procedure's own weighting and response."""

import math

import numpy as np
import pytest
import soundfile

from daemon.demo.yard import Sound, play
from tests.recordings.files import bext, tone, wav
from tests.shared_files import shared

HIGHWAY = "use: truck-highway / distance: 50 ft / surface: soft / speed_limit: 55 mph / "


@pytest.mark.parametrize(
    ("keys", "time_constant_s"),
    [
        ("use: rail-cars", 0.125),
        ("use: oregon-vehicle-moving", 0.125),
        ("use: load-cell", 1),
        ("use: oregon-vehicle-near-field", 1),
        ("use: oregon-off-road / test: stationary", 1),
    ],
)
def test_a_200_ms_burst_reads_as_the_procedures_response_says(assess, keys, time_constant_s):
    recording = assess.record("burst.wav", (1.5, 40), (0.2, 100), (1.5, 40))
    expected_db = 100 + 10 * math.log10(1 - math.exp(-0.2 / time_constant_s))
    assert assess(f"{keys} / {recording}")["value"] == pytest.approx(expected_db, abs=0.1)


@pytest.mark.parametrize(
    ("use", "gain_db"), [("locomotive-moving", -19.1), ("oregon-blasting", -0.3), ("oregon-impulse", 3.01)]
)
def test_a_100_hz_tone_reads_as_the_procedures_weighting_says(assess, use, gain_db):
    swell = [(0.05, level_db) for level_db in range(50, 100)]
    recording = assess.record("hum.wav", *swell, (5, 100), hz=100)
    assert assess(f"use: {use} / {recording}")["value"] == pytest.approx(100 + gain_db, abs=0.2)


def test_a_real_meters_recording(assess):
    path = shared("samples/meter/2026-02-06_SLM_003_Audio_FS128.1dB(PK)_00.wav")
    verdict = assess(f"use: rail-cars / recordings: {path} / full_scale_db: 128.1")
    assert verdict["value"] == pytest.approx(90.6, abs=0.15)


@pytest.mark.parametrize(
    ("before_db", "after_db", "outcome"),
    [(83.5, 83.5, "exceeded"), (85, 70, "rise_and_fall"), (70, 85, "rise_and_fall")],
)
def test_a_pass_by_must_rise_and_fall_by_6_db(assess, before_db, after_db, outcome):
    recording = assess.record("pass.wav", (1.5, before_db), (1, 90), (1.5, after_db))
    assert assess.outcome(HIGHWAY + recording) == (90, outcome)


def test_each_file_is_one_run(assess):
    for name, level_db in (("a.wav", 84), ("b.wav", 88), ("c.wav", 85)):
        assess.record(name, (0.5, 60), (1.5, level_db))
    keys = "recordings: [a.wav, b.wav, c.wav] / full_scale_db: 120"
    verdict = assess(f"use: truck-stationary / distance: 50 ft / surface: hard / {keys}")
    assert verdict["working"]["measured_db"] == pytest.approx(84.5, abs=0.05)


def test_a_clipped_or_short_recording_proves_only_exceeded(assess):
    clipped = assess.record("clipped.wav", (2, 125))
    assert assess(f"use: rail-cars / limit: 130 / {clipped}")["reasons"] == ["overload"]
    assert "lower_bound" in assess(f"use: rail-cars / {clipped}")["caveats"]
    assert assess(f"use: load-cell / {assess.record('short.wav', (5, 70))}")["reasons"] == ["duration"]
    assert assess(f"use: load-cell / {assess.record('whole.wav', (30, 70))}")["status"] == "within"


def test_clips_of_single_couplings(assess):
    assess.record("bang.wav", (0.4, 60), (0.6, 96))
    assess.record("faint.wav", (0.4, 90), (0.6, 96))
    keys = f"recordings: {['bang.wav'] * 30 + ['faint.wav']} / full_scale_db: 120 / meter_type: 1"
    verdict = assess(f"use: rail-coupling / duration: 1 h / {keys}")
    assert (verdict["value"], verdict["working"]["sounds"]) == (pytest.approx(93, abs=0.1), 30)
    assert "readings_discarded" in verdict["caveats"]


@pytest.mark.parametrize(
    ("use", "metric", "value_db"),
    [
        ("rail-steady-source", "L90", 70),
        ("oregon-new-source", "L10", 73),
        ("oregon-octave-bands", "octave_1000", 70),
    ],
)
def test_a_short_survey_is_measured_and_not_judged(assess, use, metric, value_db):
    verdict = assess.all(f"use: {use} / {assess.record('survey.wav', (10, 70), (3, 73))}")[metric]
    assert (verdict["value"], verdict["reasons"]) == (pytest.approx(value_db, abs=0.3), ["duration"])


def test_a_continuous_recording_is_searched_for_its_couplings(assess):
    sounds = [Sound("coupling", 5, 95, 0.7), Sound("horn", 10, 99, 2.5), Sound("coupling", 17, 90, 0.7)]
    soundfile.write(assess.folder / "yard.wav", np.concatenate(list(play(sounds, 22))), 48000, "PCM_24")
    verdict = assess("use: rail-coupling / recordings: yard.wav / full_scale_db: 130")
    assert verdict["working"]["maxima_db"] == pytest.approx([95, 90], abs=0.2)
    assert (verdict["reasons"], "automatic_source" in verdict["caveats"]) == (
        ["unidentified", "too_few_events", "duration"],
        True,
    )


def test_recordings_that_cannot_be_used(assess):
    assess.record("dead.wav", (2, -math.inf))
    assert "holds no sound" in assess.error("use: rail-cars / recordings: dead.wav / full_scale_db: 120")
    assert "gone.wav: cannot be read" in assess.error(
        "use: rail-cars / recordings: gone.wav / full_scale_db: 120"
    )
    assert "full_scale_db: is required" in assess.error("use: rail-cars / recordings: dead.wav")


def test_a_folder_of_recordings_brings_its_own_time_and_full_scale(assess, tmp_path):
    notes = bext("2026-03-3122:15:00", "0dBFS = 130.0 dBSPL\r\nTime Zone: UTC+01:00")
    wav(tmp_path / "card" / "a.wav", tone((1, 40), (2, 70)), notes, stated_s=1)
    verdict = assess("use: rail-cars / recordings: card / timezone: UTC")
    assert (verdict["start"], verdict["value"]) == ("2026-03-31T21:15:00+00:00", pytest.approx(80, abs=0.1))
    assert "recording_truncated" not in verdict["caveats"]


def test_recordings_hours_apart_are_not_one_survey(assess, tmp_path):
    for hour in (10, 23):
        wav(tmp_path / "card" / f"20260331_{hour}0000.wav", tone((1, 60)))
    assert "are not one period" in assess.error(
        "use: oregon-new-source / recordings: card / full_scale_db: 120"
    )
