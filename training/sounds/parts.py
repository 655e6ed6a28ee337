"""What the synthetic sounds are built from."""

from collections.abc import Callable
from typing import SupportsInt

import numpy as np
from numpy.random import Generator as Random
from scipy import fft, signal

from dsp.frame import Floats

RATE = 16_000  # the model hears nothing above 7.2 kHz, so more would only cost time
_TOP_HZ = 0.48 * RATE
_TABLE = 2048

Family = Callable[[Random], Floats]


def between(random: Random, low: float, high: float) -> float:
    """Evenly spread on a logarithmic scale."""
    return float(low * (high / low) ** random.random())


def sometimes(random: Random, chance: float, low: float, high: float) -> float:
    """A value between the two, or else 0."""
    return between(random, low, high) if random.random() < chance else 0.0


def times(duration_s: float) -> Floats:
    return np.arange(max(2, round(duration_s * RATE))) / RATE


def unit(samples: Floats) -> Floats:
    return samples / (float(samples.std()) + 1e-20)


def gain(level_db: Floats | float) -> Floats:
    return np.exp(np.asarray(level_db) * 0.11513)


def wander(random: Random, t: Floats, rate_hz: float) -> Floats:
    """A curve of about unit spread that takes a new direction so many times a second."""
    knots = random.standard_normal(int(t[-1] * rate_hz) + 3)
    return np.interp(t * rate_hz + random.random(), np.arange(knots.size), knots)


def filtered(samples: Floats, response: Callable[[Floats], Floats]) -> Floats:
    size = fft.next_fast_len(samples.size, real=True)
    spectrum = fft.rfft(samples.astype(np.float32), size)
    grid_hz = np.geomspace(4, RATE / 2, 1000)
    spectrum *= np.interp(fft.rfftfreq(size, 1 / RATE), grid_hz, response(grid_hz)).astype(np.float32)
    return np.asarray(fft.irfft(spectrum, size)[: samples.size], np.float64)


def colour(
    random: Random, low_hz: float, high_hz: float, slope_db: float = 0, ripple_db: float = 0
) -> Callable[[Floats], Floats]:
    """A response between two corners, with a slope in dB an octave and random hills and dales."""
    order = int(random.choice([1, 2, 2, 4]))
    knots = random.normal(0, ripple_db, random.integers(8, 36))

    def response(hz: Floats) -> Floats:
        hills_db = np.interp(np.log(hz), np.linspace(np.log(30), np.log(RATE / 2), knots.size), knots)
        corners = (1 + (low_hz / hz) ** 4) * (1 + (hz / high_hz) ** (2 * order))
        return gain(slope_db * np.log2(hz / 1000) + hills_db) / np.sqrt(corners)

    return response


def noise(
    random: Random, t: Floats, low_hz: float, high_hz: float, slope_db: float = 0, ripple_db: float = 0
) -> Floats:
    white = random.standard_normal(t.size)
    return unit(filtered(white, colour(random, low_hz, high_hz, slope_db, ripple_db)))


def resonances(peaks: list[tuple[float, float, float]]) -> Callable[[Floats], Floats]:
    """A response from each peak's frequency, half width and height."""
    return lambda hz: sum((high / (1 + ((hz - at) / wide) ** 2) for at, wide, high in peaks), 0 * hz + 0.004)


def sine(pitch_hz: Floats) -> Floats:
    return np.sin(2 * np.pi / RATE * np.cumsum(pitch_hz)) * (pitch_hz < _TOP_HZ)


def harmonics(
    random: Random, pitch_hz: Floats, count: SupportsInt, slope: float = 1.0, uneven_db: float = 0.0
) -> Floats:
    """A periodic sound of unit rms that follows a pitch, read from a table of one period."""
    orders = np.arange(1, max(1, min(int(count), int(_TOP_HZ / pitch_hz.max()), _TABLE // 8)) + 1)
    phases = random.random(orders.size) * random.choice([0.1, 1])
    lines = 1 / orders**slope * gain(random.normal(0, uneven_db, orders.size)) * np.exp(2j * np.pi * phases)
    table = unit(np.fft.irfft(np.append(0, lines), _TABLE))
    return table[(np.cumsum(pitch_hz) * (_TABLE / RATE)).astype(int) % _TABLE]


def fade(t: Floats, in_s: float, out_s: float) -> Floats:
    ramps = np.minimum(t / min(in_s, t[-1] / 2), (t[-1] - t) / min(out_s, t[-1] / 2))
    ramp = np.minimum(ramps, 1)
    return ramp * ramp * (3 - 2 * ramp)


def passing(random: Random, t: Floats) -> Floats:
    """The amplitude of something that comes and goes, in one of the shapes that distance gives it."""
    place = np.interp(t, [0, t[-1] * random.choice([0.5, random.uniform(0.3, 0.7)]), t[-1]], [-1, 0, 1])
    edge_s = t[-1] * random.uniform(0.05, 0.2)
    shape = random.integers(5)
    if shape == 0:
        return np.cos(np.pi / 2 * place).clip(0) ** random.uniform(1, 3)
    if shape == 1:
        return gain(-random.uniform(25, 55) * np.abs(place) ** random.uniform(1, 2.5))
    if shape == 2:
        return fade(t, t[-1] * random.uniform(0.15, 0.45), t[-1] * random.uniform(0.15, 0.45))
    return fade(t, edge_s, edge_s) / np.hypot(1, between(random, 2, 16) * place)


def lasting(random: Random, t: Floats) -> Floats:
    """The amplitude of something that is switched on and off, at once or within a second or two."""
    in_s = between(random, 0.05, 2)
    return fade(t, in_s, in_s if random.random() < 0.6 else between(random, 0.05, 2))


def struck(random: Random, t: Floats, at_s: Floats, decay_s: float, spread_db: float) -> Floats:
    """An amplitude that leaps at each of the times and dies away."""
    blows = np.zeros(t.size)
    places = (at_s[(at_s >= 0) & (at_s < t[-1])] * RATE).astype(int)
    blows[places] = gain(random.normal(0, spread_db, places.size))
    return np.asarray(signal.lfilter([1], [1, -np.exp(-1 / (decay_s * RATE))], blows))


def mixed(parts: list[tuple[float, Floats]]) -> Floats:
    """Sounds, each from its time in seconds."""
    whole = np.zeros(max(round(at_s * RATE) + part.size for at_s, part in parts))
    for at_s, part in parts:
        whole[round(at_s * RATE) :][: part.size] += part
    return whole


def repeated(random: Random, make: Callable[[], Floats], most: int, gap_s: float) -> Floats:
    """Up to `most` sounds in a row, unevenly loud and spaced."""
    parts, at_s = [], 0.0
    for _ in range(random.integers(1, most + 1)):
        part = make() * gain(random.normal(0, 3))
        parts.append((at_s, part))
        at_s += part.size / RATE + gap_s * between(random, 0.6, 1.6)
    return mixed(parts)
