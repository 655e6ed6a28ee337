"""The sound level meter.

samples ─ Z (no DC) ─ microphone correction ─┬─ C ─ A ─ FAST and SLOW
                                             ├─ bands
                                             └─ tones
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp.bands import BandBank
from dsp.correction import Correction
from dsp.detector import Detectors
from dsp.frame import LEVEL_NAMES, Floats, Frame, Tenths
from dsp.minimum import FastMinimum
from dsp.response import Response
from dsp.samples import CLIPPING_LEVEL, FLOOR_ENERGY, as_rate, as_samples
from dsp.settling import lead_in
from dsp.spectrogram import Spectrograph
from dsp.tones import ToneFinder
from dsp.weighting import Weightings, z_weighting

# A live second follows the clock, not the sound card's crystal, so it may be this much long or short.
_SLACK = 0.02

# Floating-point files can go over full scale, and are measured as they are. Past this, sums could overflow.
_LARGEST_SAMPLE = 1e20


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
        if not math.isfinite(full_scale_db):
            raise ValueError(f"full_scale_db must be finite, not {full_scale_db}")
        if not 0 < reference_hz < sample_rate / 2:
            raise ValueError(f"reference_hz must be above 0 and below half the rate, not {reference_hz}")
        self.full_scale_db = full_scale_db
        self._longest_block = math.ceil((1 + _SLACK) * rate)
        self._z = z_weighting(rate)
        self._correction = Correction(response, reference_hz, rate, self._longest_block) if response else None
        self._weightings = Weightings(rate)
        self._bands = BandBank(rate)
        self._a_detectors, self._c_detectors = Detectors(rate), Detectors(rate)
        self._fast_minimum = FastMinimum(rate)
        self._find_tones = ToneFinder(rate, full_scale_db)
        self._spectrograph = Spectrograph(rate) if spectrogram else None
        self._pending = np.empty(rate)
        self.reset()
        # Freeing one large array teaches glibc to keep that much (mallopt(3), M_MMAP_THRESHOLD). Otherwise
        # it gives our scratch arrays back to the kernel every second, and page faults add half to the cost.
        np.empty(10 * rate)

    def reset(self) -> None:
        """Forgets all sound so far, as after a gap. The meter settles anew on the next second."""
        for part in (self._z, self._correction, self._weightings, self._bands, self._spectrograph):
            if part:
                part.reset()
        self._a_detectors.reset()
        self._c_detectors.reset()
        self._fast_minimum.reset()
        self._pending_count = 0
        self._offset: float | None = None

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
        return [self._measure(self._pending[:count])] if count else []

    def measure(self, block: ArrayLike) -> Frame:
        """One frame of one block, for a caller who cuts the seconds. Not to be mixed with `process`."""
        samples = as_samples(block)
        if not 0 < samples.size <= self._longest_block:
            raise ValueError(f"a block must have 1 to {self._longest_block} samples, not {samples.size}")
        return self._measure(samples)

    def _measure(self, samples: Floats) -> Frame:
        lowest, highest = float(samples.min()), float(samples.max())
        if max(highest, -lowest) > _LARGEST_SAMPLE:
            samples = samples.clip(-_LARGEST_SAMPLE, _LARGEST_SAMPLE)
        if self._offset is None:
            self._offset = self._settle(samples)
        z = self._unweighted(samples - self._offset)
        a, c = self._weightings(z)
        thirds, octaves = self._bands(z)

        starts = self._tenth_starts(samples.size)
        ends = np.append(starts[1:], samples.size)
        a_squares, c_squares, z_squares = np.square(a, out=a), np.square(c, out=c), np.square(z)
        a_fast, a_slow = self._a_detectors(a_squares)
        c_fast, c_slow = self._c_detectors(c_squares)
        a_sums = np.add.reduceat(a_squares, starts)
        a_peaks = np.maximum.reduceat(a_squares, starts)
        maxima = [np.maximum.reduceat(trace, starts) for trace in (a_fast, a_slow, c_squares, z_squares)]
        fast_max, slow_max, c_peak, z_peak = (each.max() for each in maxima)
        energies = {
            "LAeq": a_sums.sum() / samples.size,
            "LCeq": c_squares.mean(),
            "LZeq": z_squares.mean(),
            "LAFmax": fast_max,
            "LAFmin": self._fast_minimum(samples, a_fast),
            "LASmax": slow_max,
            "LCFmax": c_fast.max(),
            "LCSmax": c_slow.max(),
            "LCpeak": c_peak,
            "LZpeak": z_peak,
        }
        levels_db = self._level([energies[name] for name in LEVEL_NAMES]).tolist()
        return Frame(
            duration_s=samples.size / self.sample_rate,
            levels_db=dict(zip(LEVEL_NAMES, levels_db, strict=True)),
            laf_db=self._level(a_fast[ends - 1]),
            tenths=Tenths(*self._level([a_sums / (ends - starts), *maxima, a_peaks])),
            third_octave_db=self._level(thirds),
            octave_db=self._level(octaves),
            tones=self._find_tones(z, energies["LZeq"]),
            overload=max(highest, -lowest) >= CLIPPING_LEVEL,
            stuck=lowest == highest and samples.size > 1,
            spectrogram=self._spectrograph(z, a_squares, starts.size) if self._spectrograph else None,
        )

    def _settle(self, samples: Floats) -> float:
        """Runs the filters up to the first sample, and returns the DC offset."""
        offset, sound = lead_in(samples, self.sample_rate)
        for second in sound.reshape(-1, self.sample_rate):
            z = self._unweighted(second)
            self._weightings(z)
            self._bands(z)
        return offset

    def _unweighted(self, samples: Floats) -> Floats:
        z = self._z(samples)
        return self._correction(z) if self._correction else z

    def _tenth_starts(self, size: int) -> NDArray[np.int_]:
        """A live second that is a little long or short still has ten tenths."""
        second = size if size >= (1 - _SLACK) * self.sample_rate else self.sample_rate
        starts = np.arange(10) * second // 10
        return starts[starts < size]

    def _level(self, mean_squares: ArrayLike) -> Floats:
        return np.asarray(self.full_scale_db + 10 * np.log10(np.maximum(mean_squares, FLOOR_ENERGY)))
