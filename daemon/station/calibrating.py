"""A calibration while the station runs. No second is measured until the tone has gone."""

import time
from collections.abc import Callable

from daemon.calibration.calibration import Calibration
from daemon.calibration.field import ToneSearch
from daemon.capture.cutter import Second
from daemon.common.errors import InputError
from daemon.station.control import Reply
from dsp.calibrator import ToneCheck, inspect_tone

_CLEAR_S = 5  # taking the calibrator off is loud too
_LEFT_ON_S = 600


class Calibrating:
    def __init__(self, sample_rate: int, wait_s: float, conclude: Callable[[ToneCheck], Calibration]) -> None:
        self.search = ToneSearch(sample_rate)
        self.reply: Reply | None = None
        self.abandoned = False  # set from the thread of the command that asked
        self._sample_rate = sample_rate
        self._conclude = conclude
        self._deadline = time.monotonic() + wait_s
        self._tone: tuple[float, float] | None = None  # its frequency in Hz, and its level in dBFS
        self._clear_s = self._held_s = 0

    @property
    def over(self) -> bool:
        return self.reply is not None and (self._tone is None or self._clear_s >= _CLEAR_S)

    @property
    def problem(self) -> str | None:
        return "the calibrator is still on, so nothing is measured" if self._held_s > _LEFT_ON_S else None

    def check_deadline(self) -> None:
        if self.reply is None and (self.abandoned or time.monotonic() > self._deadline):
            self.reply = {"error": f"no calibrator was heard: {self.search.progress}"}

    def add(self, second: Second) -> None:
        if self._tone is not None:
            heard = inspect_tone(second.samples, self._sample_rate)
            frequency_hz, level_dbfs = self._tone
            near = abs(heard.frequency_hz / frequency_hz - 1) < 0.03 and heard.distortion_and_noise < 1
            # Switched up to 114 dB, or half off the microphone, it is still the calibrator.
            self._clear_s = 0 if near and heard.level_dbfs > level_dbfs - 6 else self._clear_s + 1
            self._held_s += 1
        elif self.reply is None and (tone := self.search.add(second.samples, not second.broken_by)):
            self._tone = tone.frequency_hz, tone.level_dbfs
            try:
                self.reply = {"calibration": self._conclude(tone)}
            except InputError as error:
                self.reply = {"error": str(error), "bad_input": True}
            except OSError as error:
                self.reply = {"error": f"the calibration could not be saved: {error.strerror}"}
