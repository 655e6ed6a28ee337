"""Recordings beside the results of the instruments that made them."""

from functools import cache

import numpy as np
import pytest
import soundfile

from dsp import THIRD_OCTAVE_BANDS, Meter
from dsp.conformance.signals import exposure_db, play
from dsp.detector import Detectors, steps_of
from tests.shared_files import shared

XL2 = "samples/meter/2026-02-06_SLM_"
FROM_100_HZ = slice(THIRD_OCTAVE_BANDS.index(100), None)
TONE_AND_NOISE = pytest.mark.parametrize("recording", ["000", "003"])


@cache
def xl2_frames(recording):
    samples, rate = soundfile.read(shared(f"{XL2}{recording}_Audio_FS128.1dB(PK)_00.wav"))
    return play(Meter(rate, 128.1), samples)[:10]


def xl2_log(recording, kind):
    """Each column's ten seconds, and then its value for the whole time."""
    lines = shared(f"{XL2}{recording}_{kind}_Log.txt").read_text("latin-1").splitlines()
    rows = [[cell.strip() for cell in line.split("\t")] for line in lines]
    header = next(row for row in rows if row[1:2] == ["Date"])
    values = [row for row in rows if row[1:2] == ["2026-02-06"]]
    return lambda name: np.array([float(row[header.index(name)]) for row in values])


@TONE_AND_NOISE
@pytest.mark.parametrize(
    ("name", "column", "tolerance_db"),
    [
        *((name, name, 0.15) for name in ("LAeq", "LCeq", "LAFmax", "LAFmin", "LASmax", "LCFmax", "LCSmax")),
        ("LZeq", "LZeq", 0.3),
        ("LCpeak", "LCPKmax", 0.3),
    ],
)
def test_xl2_levels(recording, name, column, tolerance_db):
    frames = xl2_frames(recording)
    *seconds_db, whole_db = xl2_log(recording, "123")(f"{column}_dt")
    ours_db = [frame.levels_db[name] for frame in frames]
    if name.endswith("eq"):
        assert exposure_db(frames, name) - 10 == pytest.approx(whole_db, abs=tolerance_db)
    else:
        assert (min if name.endswith("min") else max)(ours_db) == pytest.approx(whole_db, abs=tolerance_db)
    # The XL2 rounds to 0.1 dB, and its Z weighting takes more infrasound away.
    assert ours_db == pytest.approx(seconds_db, abs=tolerance_db + 0.05)


@pytest.mark.parametrize(("recording", "published_db"), [("000", 104.0), ("003", 100.3)])
def test_xl2_exposure(recording, published_db):
    assert exposure_db(xl2_frames(recording), "LAeq") == pytest.approx(published_db, abs=0.15)


def test_xl2_bands_of_pink_noise():
    column = xl2_log("003", "RTA_3rd")
    theirs_db = np.array([column(f"{hz:.1f}") for hz in THIRD_OCTAVE_BANDS]).T
    ours_db = np.array([frame.third_octave_db for frame in xl2_frames("003")])
    whole_db = 10 * np.log10((10 ** (ours_db / 10)).mean(axis=0))
    assert whole_db[1:] == pytest.approx(theirs_db[10, 1:], abs=0.15)
    # The first second depends on what the XL2 heard before the recording began.
    assert ours_db[1:, FROM_100_HZ] == pytest.approx(theirs_db[1:10, FROM_100_HZ], abs=0.35)


def test_xl2_bands_around_the_tone():
    column = xl2_log("000", "RTA_3rd")
    ours_db = xl2_frames("000")[5].third_octave_db
    assert ours_db[THIRD_OCTAVE_BANDS.index(1000)] == pytest.approx(column("1000.0")[5], abs=0.15)


@pytest.mark.parametrize(
    ("microphone", "start_s", "end_s", "leq_db", "fast_max_db"),
    [(4, 9.572, 17.042, 99.95, 112.21), (2, 10.705, 18.228, 86.08, 93.71)],
)
def test_the_train(microphone, start_s, end_s, leq_db, fast_max_db):
    """The audio is A-weighted already, so Z stands for A."""
    samples, rate = soundfile.read(shared(f"samples/trains/m_0101_mic{microphone}_AWEIGHTED_FS130dB.wav"))
    meter = Meter(rate, 130)
    window = play(meter, samples[round(start_s * rate) : round(end_s * rate)])
    ours_db = exposure_db(window, "LZeq") - 10 * np.log10(end_s - start_s)
    assert ours_db == pytest.approx(leq_db, abs=0.3)

    # Frames carry no unweighted FAST level, so the detector is given the samples directly.
    detectors, seconds = Detectors(rate), np.split(samples**2, range(rate, samples.size, rate))
    fast = np.concatenate(
        [detectors(each[None], steps_of(each.size, rate, rate))[1][0, 0, :-1] for each in seconds]
    )
    fast_db = 130 + 10 * np.log10(fast)
    trace = shared(f"samples/trains/m_0101_mic{microphone}_LAF.csv")
    times_s, theirs_db = np.loadtxt(trace, delimiter=",", skiprows=1).T
    sampled_db = fast_db[np.minimum(np.round(times_s * 4000).astype(int), fast.size - 1)]
    assert np.percentile(np.abs(sampled_db - theirs_db), 90) < 0.2
    assert sampled_db.max() == pytest.approx(fast_max_db, abs=0.15)
    assert fast_db.max() == pytest.approx(fast_max_db, abs=0.3)
