"""The two halves of the meter. Each gives some fields of a frame, and neither needs the other.

A reader starts afresh at a sound that has a lead-in, so one reader serves any number of recordings.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from dsp.bands import THIRDS, BandBank
from dsp.detector import Detectors, steps_of, tenth_maxima
from dsp.frame import LEVEL_NAMES, Floats, Frame, Tenths
from dsp.front import Sound
from dsp.minimum import FastMinimum
from dsp.weighting import a_and_c_weightings

Fields = dict[str, Any]


def new_readers() -> list[Callable[[Sound], Fields]]:
    return [_Levels(), _Bands()]


def frame_of(sound: Sound, readings: Iterable[Fields]) -> tuple[Frame, Floats]:
    """A frame without its detail, and the envelope for its spectrogram."""
    fields: Fields = {"overload": sound.overload, "stuck": sound.stuck, "tones": ()}
    for reading in readings:
        fields |= reading
    envelope = fields.pop("envelope")
    return Frame(sound.z.size / sound.scale.sample_rate, **fields), envelope


class _Bands:
    def __call__(self, sound: Sound) -> Fields:
        scale = sound.scale
        if sound.lead_in is not None:
            self._bands = BandBank(scale.sample_rate, scale.longest_block)
            for second in sound.lead_in:
                self._bands(second)
        levels_db = scale.level(self._bands(sound.z))
        return {"third_octave_db": levels_db[:THIRDS], "octave_db": levels_db[THIRDS:]}


class _Levels:
    def __call__(self, sound: Sound) -> Fields:
        scale, z = sound.scale, sound.z
        if sound.lead_in is not None:
            self._start(scale.sample_rate)
            for second in sound.lead_in:
                self._weightings(second)
        steps = steps_of(z.size, scale.second_of(z.size), scale.sample_rate)
        starts = steps.starts[steps.tenths]
        weighted = self._weightings(z)
        squares = np.square(weighted, out=weighted)
        sums, traces = self._detectors(squares, steps)
        a_fast, a_sums = traces[0, 0], np.add.reduceat(sums[0], steps.tenths)
        fast_max, slow_max = tenth_maxima(traces[0], steps)
        a_peak, c_peak = np.maximum.reduceat(squares, starts, axis=1)
        z_peak = np.maximum.reduceat(z * z, starts)
        tenths = np.array(
            [a_fast[steps.ends], a_sums / steps.tenth_sizes, fast_max, slow_max, c_peak, z_peak, a_peak]
        )
        energies = {"LZeq": sound.mean_square, "LAFmin": self._fast_minimum(sound.still, a_fast, steps)}
        energies["LAeq"], energies["LCeq"] = sums.sum(axis=1) / z.size
        energies["LCFmax"], energies["LCSmax"] = traces[1].max(axis=1)
        energies.update(zip(("LAFmax", "LASmax", "LCpeak", "LZpeak"), tenths[2:6].max(axis=1), strict=True))
        levels_db = scale.level([energies[name] for name in LEVEL_NAMES]).tolist()
        laf_db, *tenths_db = scale.level(tenths)
        return {
            "levels_db": dict(zip(LEVEL_NAMES, levels_db, strict=True)),
            "laf_db": laf_db,
            "tenths": Tenths(*tenths_db),
            "envelope": np.add.reduceat(squares[0], steps.moment_starts) / steps.moment_sizes,
        }

    def _start(self, rate: int) -> None:
        self._weightings = a_and_c_weightings(rate)
        self._detectors = Detectors(rate)
        self._fast_minimum = FastMinimum(rate)
