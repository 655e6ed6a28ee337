"""Narrow spectral peaks: the harmonics of a horn, the squeal of a wheel."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.frame import Floats, Tone

LOWEST_HZ = 150.0
HIGHEST_HZ = 12_000.0
MIN_PROMINENCE_DB = 8.0
MAX_TONES = 8


def find_tones(samples: Floats, sample_rate: int, full_scale_db: float) -> tuple[Tone, ...]:
    size = sample_rate // 10
    if samples.size < size:
        return ()
    window = np.hanning(size + 1)[:-1]
    segments = sliding_window_view(samples, size)[:: size // 2]
    power = (np.abs(np.fft.rfft(segments * window)) ** 2).mean(axis=0) * 2 / (size * window @ window) + 1e-30
    step_hz = sample_rate / size
    floor = np.median(sliding_window_view(np.pad(power, 15, "reflect"), 31), axis=1)
    bins = np.arange(round(LOWEST_HZ / step_hz), min(round(HIGHEST_HZ / step_hz), power.size - 3))
    bins = bins[(power[bins] > power[bins - 1]) & (power[bins] >= power[bins + 1])]
    bins = bins[power[bins] > floor[bins] * 10 ** (MIN_PROMINENCE_DB / 10)]
    bins = bins[np.argsort(-power[bins])[:MAX_TONES]]
    lobes = power[bins[:, None] + np.arange(-2, 3)]
    frequencies = (bins + lobes @ np.arange(-2, 3) / lobes.sum(axis=1)) * step_hz
    levels = full_scale_db + 10 * np.log10(lobes.sum(axis=1))
    prominences = 10 * np.log10(power[bins] / floor[bins])
    return tuple(map(Tone, frequencies.tolist(), levels.tolist(), prominences.tolist()))
