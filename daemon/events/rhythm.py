"""How a sound's level moves: its onset, its decay, and what beats or crackles in it."""

import numpy as np

from daemon.events.excerpt import Excerpt, mean_of, smoothed, spread_of
from dsp.frame import ENVELOPE_PER_S, Floats

_AROUND_PEAK_S = np.array([-1.6, -0.8, -0.4, -0.2, -0.1, -0.05, -0.025, 0.025, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6])
_FLUTTER_EDGES_HZ = np.array([2, 4, 8, 16, 32, 64, 128, 200])
_PERIODS_S = ((0.01, 0.03), (0.03, 0.12), (0.12, 0.5), (0.5, 1.5))
_RANGE = 1e-3  # the part of the envelope that is looked at, as a ratio of energies


def measures(excerpt: Excerpt) -> tuple[Floats, ...]:
    floor = max(excerpt.base / 2, _RANGE)
    own = np.maximum(excerpt.envelope - excerpt.base, 0) + floor
    return _course(own, floor), _onsets(own), _flutter(own)


def _course(own: Floats, floor: float) -> Floats:
    """The level around the loudest moment, and how long it stays near that."""
    even = smoothed(own, 9)
    peak = int(even.argmax())
    shares = even / even[peak]
    sums = np.append(0, (own - floor).cumsum()) / even[peak]
    # The further from the peak, the longer the time that is averaged.
    ends = (peak + np.outer([0.75, 1.4], _AROUND_PEAK_S) * ENVELOPE_PER_S).round().astype(int)
    held = sums[ends.clip(0, own.size)]
    around = np.log10((held[1] - held[0]) / (ends[1] - ends[0]) + _RANGE)
    lengths_s = [(shares >= share).sum() / ENVELOPE_PER_S for share in (0.5, 0.1, 0.02)]
    # When a tenth, a half and nine tenths of the energy have come.
    first, early, middle, late, last = np.searchsorted(sums, sums[-1] * np.array([0.01, 0.1, 0.5, 0.9, 0.99]))
    spans = np.array([early - first, middle - early, late - middle, last - late]) + 1
    return np.array(
        [*around + 1.5, *np.log(lengths_s), *np.log(spans / 40), 4 * (peak - first) / spans.sum()]
    )


def _onsets(own: Floats) -> Floats:
    """How steeply it rises and falls. A blow takes a few milliseconds, which no throat can match."""
    numbers = []
    for width in (3, 11, 41):
        even = smoothed(own, width)
        steps = np.log10(even[width:] / even[:-width]) if own.size > width else np.zeros(1)
        later, earlier = even[-steps.size :] / even.max(), even[: steps.size] / even.max()
        numbers += [2 * (steps * later**0.25).max(), 2 * (-steps * earlier**0.25).max()]
        numbers.append(2 * mean_of(steps, later))
    even = smoothed(own, 3)
    reached = np.maximum.accumulate(even) / even.max()
    begun, half = np.searchsorted(reached, [0.02, 0.15]), np.searchsorted(reached, [0.15, 0.5])
    return np.array([*numbers, *np.log(half - begun + 0.5), np.log(own.max() / smoothed(own, 41).max())])


def _flutter(own: Floats) -> Floats:
    """What is left of the envelope without its slow course: rotor blades, firing, raindrops, wheels."""
    amplitude = np.sqrt(own)
    slow, quick = smoothed(amplitude, 201), smoothed(amplitude, 21)
    weights = np.minimum(slow / slow.max() * 2, 1)
    wavering = (amplitude / slow - 1) * weights
    size = 4096  # longer than any excerpt with its longest period
    power = np.abs(np.fft.rfft(wavering, size)) ** 2 / (size * (weights @ weights))
    edges = _FLUTTER_EDGES_HZ * size // ENVELOPE_PER_S
    depths = np.add.reduceat(power, edges[:-1]) + 1e-5
    lines = np.log(smoothed(power, 5) / (smoothed(power, 101) + 1e-9) + 0.1)
    likeness = np.fft.irfft(power)
    likeness /= likeness[0] + 1e-12
    repeats = []
    for shortest_s, longest_s in _PERIODS_S:
        lags = likeness[round(shortest_s * ENVELOPE_PER_S) : round(longest_s * ENVELOPE_PER_S)]
        repeats.append(4 * (lags - np.minimum.accumulate(lags)).max())
    grain = np.log(amplitude / quick)
    loud = np.minimum(quick / quick.max() * 2, 1) ** 2
    spread = spread_of(grain, loud) + 0.01
    skew = mean_of((grain - mean_of(grain, loud)) ** 3, loud) / spread**3
    strongest = [lines[edges[at] : edges[at + 2]].max() for at in (1, 3, 5)]
    return np.array([*np.log(depths) / 2 + 3, *repeats, *strongest, np.log(spread) + 2, 2 * skew])
