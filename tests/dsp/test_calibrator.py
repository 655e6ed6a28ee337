import numpy as np
import pytest

from dsp.calibrator import inspect_tone
from tests.dsp.signals import FULL_SCALE_DB, RATE, noise, silence, tone


@pytest.mark.parametrize(("hz", "nominal_hz"), [(1000, 1000), (993.3, 1000), (251.2, 250)])
def test_a_calibrator_is_measured_without_the_offset_and_noise(hz, nominal_hz):
    check = inspect_tone(tone(hz, 94, 2) + noise(60, 2) + 0.2, RATE)
    assert (check.problem, check.nominal_hz) == (None, nominal_hz)
    assert check.frequency_hz == pytest.approx(hz, abs=0.1)
    assert check.level_dbfs == pytest.approx(94 - FULL_SCALE_DB, abs=0.01)
    assert check.distortion_and_noise == pytest.approx(10 ** (-34 / 20), rel=0.05)


@pytest.mark.parametrize(
    ("samples", "problem"),
    [
        (silence(1), "silent"),
        (tone(1000, 120, 1).clip(-1, 1), "clipping"),
        (noise(80, 1), "no tone"),
        (tone(440, 94, 1), "at 440 Hz"),
        (tone(1000, 94, 1) * np.linspace(1, 0.9, RATE), "not steady"),
        (tone(1000, 94, 1) + tone(3000, 74, 1), "not clean"),
    ],
)
def test_what_cannot_be_calibrated_on(samples, problem):
    assert problem in inspect_tone(samples, RATE).problem


def test_too_short():
    with pytest.raises(ValueError, match="at least"):
        inspect_tone(tone(1000, 94, 0.4), RATE)
