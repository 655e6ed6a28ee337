"""Test signals, and what the meter reads for them. Full scale is 0 dB."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from dsp.frame import Floats, Frame
from dsp.meter import Meter

AMPLITUDE = 0.5
LEVEL_DB = 20 * math.log10(AMPLITUDE / math.sqrt(2))


def sine(rate: int, frequency_hz: float, seconds: float, amplitude: float = AMPLITUDE) -> Floats:
    return np.asarray(amplitude * np.sin(2 * np.pi * frequency_hz / rate * np.arange(round(seconds * rate))))


def burst(rate: int, frequency_hz: float, start_s: float, length_s: float, seconds: float) -> Floats:
    """A piece of a sine that begins at a zero crossing, in silence. It need not begin on a sample."""
    samples = np.zeros(round(seconds * rate))
    first, end = math.ceil(start_s * rate), math.ceil((start_s + length_s) * rate)
    times_s = np.arange(first, end) / rate - start_s
    samples[first:end] = AMPLITUDE * np.sin(2 * np.pi * frequency_hz * times_s)
    return samples


def quantised(samples: Floats, bits: int) -> Floats:
    """As a converter would give them, clipping included."""
    steps = 2.0 ** (bits - 1)
    return np.asarray(np.round(samples * steps).clip(-steps, steps - 1) / steps)


def play(meter: Meter, samples: Floats) -> list[Frame]:
    """The frames of one recording."""
    meter.reset()
    return meter.process(samples) + meter.flush()


def stepped_tones(meter: Meter, steps: Iterable[tuple[float, int]]) -> Iterator[list[Frame]]:
    """Holds each frequency for its seconds, going on to the next with no jump in phase."""
    meter.reset()
    rate, phase = meter.sample_rate, 0.0
    for frequency_hz, seconds in steps:
        turn = 2 * np.pi * frequency_hz / rate
        # Angle addition is many times quicker than a sine for every sample.
        coarse = AMPLITUDE * np.exp(1j * (phase + turn * np.arange(0, seconds * rate, 256)))
        samples = np.outer(coarse, np.exp(1j * turn * np.arange(256))).imag.ravel()
        yield meter.process(samples[: seconds * rate])
        phase = (phase + turn * seconds * rate) % (2 * np.pi)


def highest_db(frames: list[Frame], name: str) -> float:
    return max(frame.levels_db[name] for frame in frames)


def exposure_db(frames: list[Frame], name: str) -> float:
    """The sound exposure level, re 1 s, from an equivalent level."""
    return 10 * math.log10(sum(frame.duration_s * 10 ** (frame.levels_db[name] / 10) for frame in frames))
