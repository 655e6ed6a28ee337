"""Keeps a station's clips within their daily allowance by making them smaller, so that each event has one."""

import io
import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daemon.common.localtime import DAY_S, HOUR_S
from daemon.storage.voices import Cut

_BLOCK_BYTES = 4096  # a file takes whole blocks
_FIRST_DAYS, _MOST_DAYS = 3, 7  # of the allowance: in hand at a start, and saved up at the most
_LOUDEST_DAYS = 0.25  # with less in hand, a whole clip could leave other events without any
_FULL_SCALE = 2**23


class Form(NamedTuple):
    least_days: float  # of the allowance that must be in hand
    sample_rate: float = math.inf
    length_s: float = math.inf
    most_bytes: float = math.inf


WHOLE = Form(1)
_FORMS = (
    WHOLE,
    Form(0.75, 16000, math.inf, 24 * _BLOCK_BYTES),
    Form(0.5, 12000, 4, 6 * _BLOCK_BYTES),
    Form(0, 12000, 1.5, 2 * _BLOCK_BYTES),
)


class Allowance:
    """It counts the seconds that are heard, so the clock has no say in it."""

    def __init__(self, bytes_a_day: float) -> None:
        self._bytes_a_day = bytes_a_day
        self._days = float(_FIRST_DAYS)
        self._heard_s = 0
        self._last_hour: deque[tuple[int, float]] = deque()  # when each event came, and its LAFmax

    def pass_second(self) -> None:
        self._heard_s += 1
        self._days = min(_MOST_DAYS, self._days + 1 / DAY_S)

    def form_for(self, max_db: float) -> Form | None:
        """An event that is louder than all of the last hour stays whole. None if nothing is left."""
        while self._last_hour and self._last_hour[0][0] <= self._heard_s - HOUR_S:
            self._last_hour.popleft()
        is_loudest = all(max_db > other_db for _, other_db in self._last_hour)
        self._last_hour.append((self._heard_s, max_db))
        form = next((form for form in _FORMS if self._days > form.least_days), None)
        return WHOLE if is_loudest and self._days > _LOUDEST_DAYS else form

    def spend(self, size: int) -> None:
        self._days -= math.ceil(size / _BLOCK_BYTES) * _BLOCK_BYTES / self._bytes_a_day


def encoded(cut: Cut, sample_rate: int, form: Form) -> bytes:
    """FLAC of 24 bits. A smaller form has the same scale, with its lowest bits left at zero."""
    if form == WHOLE:
        return _flac(cut.samples, sample_rate)  # libsndfile clips what is beyond full scale
    size = round(min(cut.samples.size, form.length_s * sample_rate))
    first = max(0, min(round((cut.middle - cut.start) * sample_rate - size / 3), cut.samples.size - size))
    rate = int(min(sample_rate, form.sample_rate))
    samples = _resampled(cut.samples[first : first + size], sample_rate, rate) * _FULL_SCALE
    step = 1
    while True:
        rounded = np.clip(np.rint(samples / step) * step, -_FULL_SCALE, _FULL_SCALE - step)
        data = _flac(rounded.astype(np.int32) << 8, rate)
        if len(data) <= form.most_bytes or step >= _FULL_SCALE:
            return data
        step = min(_FULL_SCALE, step << math.ceil((len(data) - form.most_bytes) * 8 / samples.size))


def _resampled(samples: NDArray[np.float32], rate: int, new_rate: int) -> NDArray[np.float64]:
    whole_s = math.ceil(samples.size / rate)  # a length that transforms quickly
    resampled = np.fft.irfft(np.fft.rfft(samples, whole_s * rate), whole_s * new_rate) * (new_rate / rate)
    return resampled[: max(1, samples.size * new_rate // rate)].astype(np.float64)


def _flac(samples: NDArray[np.float32] | NDArray[np.int32], sample_rate: int) -> bytes:
    import soundfile

    # Encoded in memory, because libsndfile does not pass on why a write failed.
    file = io.BytesIO()
    soundfile.write(file, samples, sample_rate, "PCM_24", format="FLAC")
    return file.getvalue()
