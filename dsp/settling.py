"""What probably came before the first sample.

A sound may already be running when a recording begins. Filters and detectors that started from rest would
take its beginning for a click and read its first seconds low, so the meter settles on a guess at the past.
The guess uses only the steady opening of the first second, never a later burst.
"""

import numpy as np
from numpy import fft
from numpy.typing import NDArray

from dsp.fourier import quick_size
from dsp.frame import Floats, Singles
from dsp.samples import hann

# The 12.5 Hz band, the slowest filter, forgets about 20 dB a second.
LEAD_IN_S = 3

_PIECE_S = 0.05
_FEWEST_SAMPLES = 100
_STEADY_LEVEL = 2.0  # ratios of energy
_STEADY_SOUND = 8.0
_RUMBLE_SWING = 100.0


def opening_mean_square(squares: Singles, sample_rate: int) -> float:
    """Where a detector would have stood, had the opening gone on for ever."""
    energies = _pieces(squares.astype(np.float64), sample_rate).mean(axis=1)
    steady = (energies <= _STEADY_LEVEL * energies[0]) & (_STEADY_LEVEL * energies >= energies[0])
    opening = energies[: _leading(steady)].mean()
    # A recording cut at the start of a bang was not that loud before.
    usual = np.median(energies)
    return float(opening if opening <= _STEADY_LEVEL * usual else usual)


def lead_in(samples: Floats, sample_rate: int) -> tuple[float, Floats]:
    """The DC offset, and whole seconds of sound without it that fade in and run smoothly into `samples`.

    There are none if the recording opens with silence or a bang.
    """
    pieces = _pieces(samples, sample_rate)
    if pieces.shape[1] < _FEWEST_SAMPLES:
        return float(np.median(samples)), np.zeros(0)
    low, high = pieces.var(axis=1), np.square(np.diff(pieces)).mean(axis=1)
    if pieces[0].min() == pieces[0].max():
        return float(samples[0]), np.zeros(0)
    if high[0] > _STEADY_SOUND * np.median(high):
        return float(np.median(samples)), np.zeros(0)
    # Rumble swings widely from one piece to the next, so it is compared with the first few.
    rumble = min(low[:4].max(), _RUMBLE_SWING * low[0])
    steady = (high <= _STEADY_SOUND * high[0]) & (low <= _STEADY_SOUND * rumble)
    opening = pieces[: _leading(steady)].ravel()
    loop = _loop(opening - opening[0])
    sound = np.resize(loop[::-1] - loop.mean(), LEAD_IN_S * sample_rate)[::-1]
    sound[:sample_rate] *= _fade_in(sample_rate)
    return float(opening[0] + loop.mean()), sound


def _loop(opening: Floats) -> Floats:
    """The opening, up to where it is most like its own beginning: for a tone, a whole number of cycles."""
    head, later = opening[: opening.size // 8], opening[opening.size // 2 :]
    size = quick_size(later.size)
    products = fft.irfft(fft.rfft(later, size) * fft.rfft(head, size).conj(), size)
    sums = np.cumsum(later**2)
    energies = sums[head.size :] - sums[: -head.size]
    mismatches = energies - 2 * products[1 : energies.size + 1]
    # The sample at the joint counts for as much as all the others, so that noise joins up too.
    mismatches += head.size * (later[1 : energies.size + 1] - head[0]) ** 2
    end = opening.size // 2 + 1 + int(mismatches.argmin())
    loop = opening[:end].copy()
    mend = _mirrored(head - opening[end : end + head.size])
    loop[end - mend.size :] += mend
    return loop


def _mirrored(mismatch: Floats) -> Floats:
    """What to add before the joint so that value and slope both join. It lasts about one of its cycles."""
    change = np.diff(mismatch).std()
    size = round(min(2 * np.pi * mismatch.std() / change, mismatch.size - 1)) if change else 0
    return np.asarray((2 * mismatch[0] - mismatch[size:0:-1]) * _fade_in(size))


def _fade_in(size: int) -> Floats:
    return hann(2 * size)[:size]


def _pieces(values: Floats, sample_rate: int) -> Floats:
    size = min(values.size, round(_PIECE_S * sample_rate))
    return values[: values.size - values.size % size].reshape(-1, size)


def _leading(flags: NDArray[np.bool_]) -> int:
    """How many are true before the first that is not."""
    return int(np.logical_and.accumulate(flags).sum())
