import numpy as np
import pytest

from daemon.calibration.response_file import read_response_file
from dsp import THIRD_OCTAVE_BANDS, Response
from dsp.correction import Correction
from tests.dsp.signals import RATE, frames_of, silence, tone
from tests.shared_files import shared

MICROPHONE = Response([20, 100, 250, 1000, 4000, 16_000], [-6, -1, 0.5, 1.5, 4, -3])
FILES = (
    "dayton_emm6_15449.txt",
    "minidsp_ears_L_8603591.txt",
    "omnimic2_2080581.omm",
    "umik1_7005701.txt",
    "umik1_7005881_90deg.txt",
    "umik1_7100600.txt",
    "umik2_8105623.txt",
)


@pytest.mark.parametrize("rate", [44_100, 48_000])
@pytest.mark.parametrize("name", FILES)
def test_makers_curves_are_followed_at_every_half_hertz(name, rate):
    response = read_response_file(shared(f"samples/microphones/{name}")).response
    impulse_response = Correction(response, 1000, rate, rate)(np.eye(1, rate)[0])
    hz = np.arange(40, 32_001) / 2
    gains_db = 20 * np.log10(np.abs(np.fft.rfft(impulse_response, 2 * rate)[40:32_001]))
    curve_db = np.interp(np.log([1000, *hz]), np.log(response.frequencies_hz), response.gains_db)
    assert np.abs(gains_db + curve_db[1:] - curve_db[0]).max() < 0.1


@pytest.mark.parametrize(
    ("hz", "gain_db"), [(20, -6), (100, -1), (250, 0.5), (1000, 1.5), (4000, 4), (16_000, -3)]
)
@pytest.mark.parametrize(("reference_hz", "reference_db"), [(1000, 1.5), (250, 0.5)])
def test_every_level_band_and_tone_is_corrected(hz, gain_db, reference_hz, reference_db):
    samples = tone(hz * 1.0007, 80, 2)  # off the sampling grid, so that the crests are met
    plain = frames_of(samples)[1]
    corrected = frames_of(samples, response=MICROPHONE, reference_hz=reference_hz)[1]
    shift_db = reference_db - gain_db
    tolerance_db = 0.005 if hz == reference_hz else 0.1
    expected_db = {name: level + shift_db for name, level in plain.levels_db.items()}
    assert corrected.levels_db == pytest.approx(expected_db, abs=tolerance_db)
    assert corrected.third_octave_db[THIRD_OCTAVE_BANDS.index(hz)] == pytest.approx(80 + shift_db, abs=0.1)
    assert corrected.octave_db.max() == pytest.approx(plain.octave_db.max() + shift_db, abs=0.1)
    if 150 < hz < 12_000:
        assert corrected.tones[0].level_db == pytest.approx(80 + shift_db, abs=0.1)


def test_the_correction_delays_nothing():
    samples = np.concatenate([silence(1.99), tone(1000, 90, 0.01)])
    assert frames_of(samples, response=MICROPHONE)[1].levels_db["LZeq"] == pytest.approx(70, abs=0.1)


def test_overload_is_judged_before_the_correction():
    (frame,) = frames_of(tone(20, 115, 1), RATE, response=MICROPHONE)
    assert frame.levels_db["LZpeak"] > 120
    assert not frame.overload


@pytest.mark.parametrize(
    ("frequencies_hz", "gains_db"),
    [
        ([100], [0]),
        ([100, 200], [0]),
        ([200, 100], [0, 0]),
        ([0, 100], [0, 0]),
        ([1, 2], [0, np.nan]),
        ([1, 2], [0, 81]),
    ],
)
def test_a_bad_curve_is_refused(frequencies_hz, gains_db):
    with pytest.raises(ValueError, match="a response"):
        Response(frequencies_hz, gains_db)
