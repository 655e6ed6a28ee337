"""The two halves of the meter. Each gives some fields of a frame, and neither needs the other.

A reader starts afresh at a sound that has a lead-in, so one reader serves any number of recordings.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from dsp.bands import BandBank
from dsp.detector import Detectors, steps_of, tenth_maxima
from dsp.frame import LEVEL_NAMES, Frame, Tenths
from dsp.front import Sound
from dsp.minimum import FastMinimum
from dsp.samples import keep_scratch_memory
from dsp.spectrogram import Spectrograph
from dsp.tones import ToneFinder
from dsp.weighting import Weightings

Fields = dict[str, Any]


def new_readers(*, spectrogram: bool) -> list[Callable[[Sound], Fields]]:
    return [_Levels(spectrogram), _Spectrum()]


def frame_of(sound: Sound, readings: Iterable[Fields]) -> Frame:
    fields = {name: value for reading in readings for name, value in reading.items()}
    return Frame(sound.z.size / sound.scale.sample_rate, overload=sound.overload, stuck=sound.stuck, **fields)


class _Spectrum:
    def __call__(self, sound: Sound) -> Fields:
        scale = sound.scale
        if sound.lead_in is not None:
            keep_scratch_memory(scale.sample_rate)  # it may be alone in its process
            self._bands = BandBank(scale.sample_rate, scale.longest_block)
            self._find_tones = ToneFinder(scale.sample_rate)
            for second in sound.lead_in:
                self._bands(second)
        thirds, octaves = self._bands(sound.z)
        return {
            "third_octave_db": scale.level(thirds),
            "octave_db": scale.level(octaves),
            "tones": self._find_tones(sound.singles(), sound.mean_square, scale.full_scale_db),
        }


class _Levels:
    def __init__(self, spectrogram: bool) -> None:
        self._has_spectrogram = spectrogram

    def __call__(self, sound: Sound) -> Fields:
        scale, z = sound.scale, sound.singles()
        if sound.lead_in is not None:
            self._start(scale.sample_rate)
            for second in sound.lead_in:
                self._weightings(second.astype(np.float32))
        steps = steps_of(z.size, scale.second_of(z.size), scale.sample_rate)
        starts = steps.starts[steps.tenths]
        a_squares, c_squares = (np.square(each, out=each) for each in self._weightings(z))
        a_sums, a_traces = self._a_detectors(a_squares, steps)
        c_sums, c_traces = self._c_detectors(c_squares, steps)
        a_means = np.add.reduceat(a_sums, steps.tenths) / steps.tenth_sizes
        fast_max, slow_max = tenth_maxima(a_traces, steps)
        c_peak, z_peak, a_peak = (np.maximum.reduceat(each, starts) for each in (c_squares, z * z, a_squares))
        energies = {
            "LAeq": a_sums.sum() / z.size,
            "LCeq": c_sums.sum() / z.size,
            "LZeq": sound.mean_square,
            "LAFmax": fast_max.max(),
            "LAFmin": self._fast_minimum(sound.still, a_traces[0], steps),
            "LASmax": slow_max.max(),
            "LCFmax": c_traces[0].max(),
            "LCSmax": c_traces[1].max(),
            "LCpeak": c_peak.max(),
            "LZpeak": z_peak.max(),
        }
        levels_db = scale.level([energies[name] for name in LEVEL_NAMES]).tolist()
        return {
            "levels_db": dict(zip(LEVEL_NAMES, levels_db, strict=True)),
            "laf_db": scale.level(a_traces[0, np.append(steps.tenths[1:], -1)]),
            "tenths": Tenths(*scale.level([a_means, fast_max, slow_max, c_peak, z_peak, a_peak])),
            "spectrogram": self._spectrograph(z, a_squares, starts.size) if self._spectrograph else None,
        }

    def _start(self, rate: int) -> None:
        keep_scratch_memory(rate)
        self._weightings = Weightings(rate)
        self._a_detectors, self._c_detectors = Detectors(rate), Detectors(rate)
        self._fast_minimum = FastMinimum(rate)
        self._spectrograph = Spectrograph(rate) if self._has_spectrogram else None
