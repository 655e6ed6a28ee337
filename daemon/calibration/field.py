"""A field calibration: waiting for the calibrator's tone, and what it says about the sensitivity."""

from collections import deque

import numpy as np

from daemon.calibration.calibration import Calibration
from daemon.calibration.sensitivity import Sensitivity, applies_to
from daemon.common.errors import InputError
from daemon.common.localtime import rfc3339
from daemon.measuring.record import Record
from daemon.site.load import Site
from dsp.calibrator import ToneCheck, inspect_tone
from dsp.frame import THIRD_OCTAVE_BANDS, Floats

STEADY_S = 5
CALIBRATOR_LEVELS_DB = (94.0, 114.0)
SIGNIFICANT_DRIFT_DB = 0.3  # 49 CFR 325.25
_RECOGNISED_WITHIN_DB = 8
_PUTTING_ON_S = 10


class ToneSearch:
    def __init__(self, sample_rate: int) -> None:
        self.progress = "waiting for sound"
        self._sample_rate = sample_rate
        self._clean: deque[Floats] = deque(maxlen=STEADY_S)

    def add(self, second: Floats, follows_on: bool) -> ToneCheck | None:
        """The tone, once it has been clean and steady for STEADY_S."""
        tone = inspect_tone(second, self._sample_rate)
        if tone.problem or not follows_on:
            self._clean.clear()
        if not tone.problem:
            self._clean.append(second)
        if len(self._clean) == STEADY_S:
            tone = inspect_tone(np.concatenate(self._clean), self._sample_rate)
            if not tone.problem:
                return tone
        self.progress = (
            tone.problem or f"hearing {tone.frequency_hz:.0f} Hz: {len(self._clean)} of {STEADY_S} s"
        )
        return None


def calibration_from(
    tone: ToneCheck,
    level_db: float | None,
    before: Sensitivity | None,
    site: Site,
    gain: dict[str, str] | None,
    now: float,
) -> Calibration:
    """Without `level_db`, the sensitivity so far tells a 94 dB calibrator from a 114 dB one."""
    reading_db = None if before is None else _reading_db(tone, before)
    if level_db is None:
        near = [
            db for db in CALIBRATOR_LEVELS_DB if reading_db and abs(db - reading_db) <= _RECOGNISED_WITHIN_DB
        ]
        if not near:
            reads = f"reads {reading_db:.1f} dB, near neither 94 nor" if reading_db else "could be 94 or"
            raise InputError(f"the tone {reads} 114 dB; give the calibrator's level with --level")
        level_db = near[0]
    drift_db = None if reading_db is None else round(reading_db - level_db, 2) + 0.0
    return {
        "at": rfc3339(int(now), site.settings.station.timezone),
        "full_scale_db": round(level_db - tone.level_dbfs, 3),
        "level_db": level_db,
        "reading_db": None if reading_db is None else round(reading_db, 2),
        "drift_db": drift_db,
        "significant": drift_db is not None and abs(drift_db) >= SIGNIFICANT_DRIFT_DB,
        "previous_basis": before.basis if before else None,
        "nominal_hz": tone.nominal_hz,
        "frequency_hz": round(tone.frequency_hz, 1),
        "spread_db": round(tone.spread_db, 3),
        "distortion_and_noise": round(tone.distortion_and_noise, 4),
        "calibrator": site.settings.microphone.calibrator,
        "gain": gain,
        "applies_to": applies_to(site),
    }


def _reading_db(tone: ToneCheck, sensitivity: Sensitivity) -> float:
    """The unweighted level that the station would have given for the tone."""
    reading_db = sensitivity.full_scale_db + tone.level_dbfs
    if response := sensitivity.response:
        reading_db -= float(response.gain_db(tone.nominal_hz) - response.gain_db(sensitivity.reference_hz))
    return reading_db


def tone_began(records: list[Record], calibration: Calibration) -> float | None:
    """If the records end in the calibrator's tone: when it began, less the time to put it on."""
    band = THIRD_OCTAVE_BANDS.index(calibration["nominal_hz"])
    since = None
    for record in reversed(records):
        tone_db = -np.inf if record.third_octave_db is None else record.third_octave_db[band]
        if tone_db < max(
            (calibration["reading_db"] or calibration["level_db"]) - 15, record.levels_db.get("LZeq", 0) - 3
        ):
            break
        since = record.start - _PUTTING_ON_S
    return since
