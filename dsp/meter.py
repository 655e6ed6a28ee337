"""The sound level meter.

samples ─ Z (no DC) ─ microphone correction ─┬─ C ─ A ─ FAST and SLOW
                                             ├─ bands
                                             └─ tones

`dsp.front` is what comes before the fork, and `dsp.readers` and `dsp.detail` what comes after it.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dsp.detail import Details
from dsp.frame import Frame
from dsp.front import Front, Scale
from dsp.readers import frame_of, new_readers
from dsp.response import Response
from dsp.samples import as_rate, as_samples


class Meter:
    """Turns mono samples into one frame a second. A level is `full_scale_db + 20 log10(rms)`.

    A microphone's `response` is taken out of every result, except at `reference_hz`, where it was calibrated.
    """

    def __init__(
        self,
        sample_rate: int,
        full_scale_db: float,
        *,
        response: Response | None = None,
        reference_hz: float = 1000.0,
        spectrogram: bool = False,
    ) -> None:
        self.sample_rate = rate = as_rate(sample_rate)
        self._front = Front(Scale(rate, full_scale_db), response, reference_hz)
        self._readers = new_readers()
        self._details, self._has_spectrogram = Details(), spectrogram
        self._pending, self._pending_count = np.empty(rate), 0

    @property
    def full_scale_db(self) -> float:
        return self._front.scale.full_scale_db

    @full_scale_db.setter
    def full_scale_db(self, level_db: float) -> None:
        self._front.scale = Scale(self.sample_rate, level_db)

    def reset(self) -> None:
        """Forgets all sound so far, as after a gap. The meter settles anew on the next second."""
        self._front.reset()
        self._pending_count = 0

    def process(self, samples: ArrayLike) -> list[Frame]:
        """Takes any number of samples, and returns a frame for each second that they complete."""
        rest = as_samples(samples)
        frames = []
        while rest.size:
            count = min(rest.size, self.sample_rate - self._pending_count)
            self._pending[self._pending_count : self._pending_count + count] = rest[:count]
            self._pending_count += count
            rest = rest[count:]
            if self._pending_count == self.sample_rate:
                frames += self.flush()
        return frames

    def flush(self) -> list[Frame]:
        """A short frame of what `process` still holds, if it holds anything."""
        count, self._pending_count = self._pending_count, 0
        return [self.measure(self._pending[:count])] if count else []

    def measure(self, block: ArrayLike) -> Frame:
        """One frame of one block, for a caller who cuts the seconds. Not to be mixed with `process`."""
        sound = self._front(block)
        frame, envelope = frame_of(sound, [read(sound) for read in self._readers])
        detail = self._details(sound, envelope)
        spectrogram = detail.spectrogram if self._has_spectrogram else None
        return replace(frame, tones=detail.tones, spectrogram=spectrogram)
