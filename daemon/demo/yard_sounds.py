"""The sounds of the synthetic yard: each is a seamless loop under an envelope.

Levels come from the analytic A curve, not from `dsp`, so that the yard can check the meter.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from dsp.frame import Floats

LOOP_S = 2
FAST_S = 0.125
_A_POLES_HZ = (20.598997, 20.598997, 107.65265, 737.86223, 12194.217, 12194.217)  # IEC 61672-1 Annex E
_HORN_CHORD_HZ = (311, 370, 415, 494, 622)


@dataclass(frozen=True, slots=True)
class Timbre:
    loop: Callable[[np.random.Generator, int], Floats]  # from a generator and the sample rate
    envelope: Callable[[Floats, float], Floats]  # from times and the duration; it has one hump
    loudest_at: float  # as a part of the duration


def a_weighted(loop: Floats, sample_rate: int) -> Floats:
    """A periodic signal after the analogue A network, phase included."""

    def response(frequency_hz: NDArray[np.floating]) -> NDArray[np.complex128]:
        value = frequency_hz.astype(np.complex128) ** 4
        for pole_hz in _A_POLES_HZ:
            value /= 1j * frequency_hz + pole_hz
        return value

    gain = response(np.fft.rfftfreq(loop.size, 1 / sample_rate)) / abs(response(np.array([1000.0]))[0])
    return np.fft.irfft(np.fft.rfft(loop) * gain, loop.size)


def a_weighted_rms(loop: Floats, sample_rate: int) -> float:
    return math.sqrt(np.mean(a_weighted(loop, sample_rate) ** 2))


def a_weighted_fast_maximum(samples: Floats, sample_rate: int) -> float:
    """The highest FAST rms of a sound with silence on both sides."""
    padded = np.zeros(fft.next_fast_len(samples.size + sample_rate // 4, real=True))
    padded[: samples.size] = samples
    kept = math.exp(-1 / (FAST_S * sample_rate))
    return math.sqrt(signal.lfilter([1 - kept], [1, -kept], a_weighted(padded, sample_rate) ** 2).max())


def noise(random: np.random.Generator, count: int, sample_rate: int, low_hz: float, high_hz: float) -> Floats:
    """A loop of unit rms: pink between two corners, and falling away outside them."""
    frequency_hz = np.fft.rfftfreq(count, 1 / sample_rate)
    power = frequency_hz**3 / (frequency_hz**4 + low_hz**4) / (1 + (frequency_hz / high_hz) ** 2)
    power[frequency_hz > 0.4 * sample_rate] = 0
    phases = np.exp(2j * np.pi * random.random(power.size))
    loop = np.fft.irfft(np.sqrt(power) * phases, count)
    return loop / float(loop.std())


def _partials(random: np.random.Generator, sample_rate: int, partials: list[tuple[float, float]]) -> Floats:
    """A loop of unit rms from pairs of frequency and amplitude."""
    spectrum = np.zeros(LOOP_S * sample_rate // 2 + 1, np.complex128)
    for frequency_hz, amplitude in partials:
        if frequency_hz < 0.4 * sample_rate:
            spectrum[round(frequency_hz * LOOP_S)] += amplitude * np.exp(2j * np.pi * random.random())
    loop = np.fft.irfft(spectrum, LOOP_S * sample_rate)
    return loop / float(loop.std())


def _coupling(random: np.random.Generator, sample_rate: int) -> Floats:
    ringing = _partials(random, sample_rate, [(hz, 1.0) for hz in random.uniform(300, 3000, 6)])
    thump = _partials(random, sample_rate, [(random.uniform(55, 90), 1.0)])
    return noise(random, LOOP_S * sample_rate, sample_rate, 150, 4000) + 0.3 * ringing + 0.5 * thump


def _retarder(random: np.random.Generator, sample_rate: int) -> Floats:
    times_s = np.arange(LOOP_S * sample_rate) / sample_rate
    pitch_hz = int(random.integers(2400, 4200))
    phase = 2 * np.pi * pitch_hz * times_s + 1.5 * np.sin(2 * np.pi * 5.5 * times_s)
    overtone = 0.15 if 2 * pitch_hz < 0.4 * sample_rate else 0.0
    return np.sin(phase) + overtone * np.sin(2 * phase)


def _horn(random: np.random.Generator, sample_rate: int) -> Floats:
    tuning = random.uniform(0.97, 1.03)
    chord = [(order * hz * tuning, 1 / order) for hz in _HORN_CHORD_HZ for order in range(1, 9)]
    return _partials(random, sample_rate, chord)


def _passby(random: np.random.Generator, sample_rate: int) -> Floats:
    return noise(random, LOOP_S * sample_rate, sample_rate, 60, 2500)


def _idle(random: np.random.Generator, sample_rate: int) -> Floats:
    firing = _partials(random, sample_rate, [(order * 36.0, order**-1.5) for order in range(1, 9)])
    return firing + noise(random, LOOP_S * sample_rate, sample_rate, 40, 1200)


def _fade(times_s: Floats, duration_s: float, fade_s: float) -> Floats:
    return np.clip(np.minimum(times_s, duration_s - times_s) / min(fade_s, duration_s / 2), 0, 1)


def _struck(times_s: Floats, duration_s: float) -> Floats:
    return _fade(times_s, duration_s, 0.001) * np.exp(-math.log(1000) * times_s / duration_s)


def _held(times_s: Floats, duration_s: float) -> Floats:
    return _fade(times_s, duration_s, 0.08) * (1 - 0.2 * (2 * times_s / duration_s - 1) ** 2)


def _passing(times_s: Floats, duration_s: float) -> Floats:
    distance = 1 - _fade(times_s, duration_s, min(0.45 * duration_s, 20))
    return _held(times_s, duration_s) * np.exp(-math.log(300) * distance**2)


def _running(times_s: Floats, duration_s: float) -> Floats:
    return _fade(times_s, duration_s, 0.5)


TIMBRES = {
    "coupling": Timbre(_coupling, _struck, 0.0),
    "retarder": Timbre(_retarder, _held, 0.5),
    "horn": Timbre(_horn, _held, 0.5),
    "passby": Timbre(_passby, _passing, 0.5),
    "idle": Timbre(_idle, _running, 0.5),
}
