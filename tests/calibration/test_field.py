import pytest
from pytest import approx

from daemon.calibration.field import calibration_from
from daemon.calibration.sensitivity import Sensitivity
from daemon.common.errors import InputError
from dsp import Response
from dsp.calibrator import ToneCheck
from tests.records import site_of


def calibrate(reading_db, before=None, level_db=None, nominal_hz=1000):
    tone = ToneCheck(nominal_hz, nominal_hz, reading_db - 120, 0, 0, None)
    return calibration_from(tone, level_db, before or Sensitivity(120, "stated"), site_of(), None, 0)


@pytest.mark.parametrize(
    ("reading_db", "level_db", "significant"), [(94.29, 94, False), (93.7, 94, True), (114.3, 114, True)]
)
def test_a_drift_of_three_tenths_is_significant(reading_db, level_db, significant):
    calibration = calibrate(reading_db)
    assert (calibration["level_db"], calibration["significant"]) == (level_db, significant)
    assert calibration["full_scale_db"] == approx(120 + level_db - reading_db)


def test_a_tone_that_is_neither_level_must_be_named():
    with pytest.raises(InputError, match="neither 94 nor 114"):
        calibrate(104)
    assert calibrate(104, level_db=114)["drift_db"] == -10


def test_the_microphones_own_curve_is_not_drift():
    before = Sensitivity(120, "stated", Response([250, 1000], [0.4, 0]))
    assert calibrate(94.4, before, nominal_hz=250)["drift_db"] == 0
