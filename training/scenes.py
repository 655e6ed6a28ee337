"""Puts a sound somewhere: at a distance, among echoes, over a background, before the real meter."""

from functools import cache
from typing import Literal

import numpy as np
from numpy.random import Generator as Random
from scipy import fft, signal

from daemon.demo.yard_sounds import a_weighted_fast_maximum, a_weighted_rms
from daemon.measuring.record import Record, record_from_frame
from dsp import Meter
from dsp.frame import Floats
from training.sounds.parts import (
    RATE,
    between,
    colour,
    fade,
    filtered,
    gain,
    mixed,
    noise,
    passing,
    sometimes,
    times,
)

BACKGROUND_DB = 50.0
_FULL_SCALE_DB = 150.0
_AFTER_S = 2.0

# A clip is of something brief, of something that stays, that may pass, that passes in it, or that is driven.
Manner = Literal["brief", "stays", "flies", "passes", "driven"]
_CHANCE_OF_PASSING = {"stays": 0.06, "flies": 0.25, "passes": 0.3, "driven": 1.0}


def varied(random: Random, clip: Floats, manner: Manner) -> Floats:
    """Another sound of the same kind: higher or lower, a part of it, or drawn out to another length.

    Fades are drawn at random, so that the way a clip was cut teaches nothing.
    """
    clip = signal.resample_poly(clip, 40, int(random.integers(32, 51)))
    if manner == "brief":
        if clip.size > 6 * RATE:
            clip = clip[random.choice([0, int(random.integers(clip.size - 5 * RATE))]) :][: 6 * RATE]
        return clip * fade(times(clip.size / RATE), 0.002, 0.01)
    if random.random() < _CHANCE_OF_PASSING[manner]:
        clip = _looped(random, clip, between(random, 6, 25))
        return clip * passing(random, times(clip.size / RATE))
    if manner != "passes":
        if random.random() < 0.2:
            clip = _looped(random, clip, between(random, 4, 16))
        size = round(min(clip.size, 16 * RATE) * min(1, random.uniform(0.6, 1.3)))
        clip = clip[random.integers(clip.size - size + 1) :][:size]
    fade_s = between(random, 0.1, 0.7 if manner == "passes" else 1.6)  # a pass-by has a rise of its own
    return clip * fade(times(clip.size / RATE), fade_s, fade_s)


def _looped(random: Random, clip: Floats, length_s: float) -> Floats:
    """Pieces from the middle, crossfaded at equal power."""
    size = min(clip.size // 2, 2 * RATE)
    window = np.sin(np.linspace(0, np.pi, size))
    starts = random.integers(
        size // 4, 3 * size // 4 + clip.size - 2 * size + 1, int(length_s * 2 * RATE / size)
    )
    return mixed([(at * size / 2 / RATE, clip[start:][:size] * window) for at, start in enumerate(starts)])


def mixed_with(random: Random, sound: Floats, clip: Floats, most: float) -> Floats:
    """With a recording under it, for as long as it lasts."""
    under = np.resize(_looped(random, clip, sound.size / RATE + 4)[RATE:], sound.size)
    under *= fade(times(sound.size / RATE), between(random, 0.03, 0.5), between(random, 0.03, 0.5))
    share = between(random, most / 8, most)
    return sound / a_weighted_rms(sound, RATE) + share * under / a_weighted_rms(under, RATE)


def roughened(random: Random, sound: Floats) -> Floats:
    """With a recording's own faint noise, now and then, so that a clean sound is no sign of any class."""
    t = times(sound.size / RATE)
    hiss = noise(random, t, 40, between(random, 2000, 16000), random.uniform(-5, 0), 2) * fade(t, 0.02, 0.05)
    return sound + sometimes(random, 0.25, 0.01, 0.12) * sound.std() * hiss


def placed(random: Random, sound: Floats) -> Floats:
    """Through air, off the ground and walls, and into a microphone with a response of its own."""
    if random.random() < 0.2:
        return sound
    if random.random() < 0.6:
        sound = signal.oaconvolve(sound, _echoes(random))
    response = colour(random, between(random, 10, 200), between(random, 3500, 40000), random.normal(0, 1), 2)
    distance_m = between(random, 3, 300)

    def through_air(hz: Floats) -> Floats:
        return response(hz) * gain(-distance_m * 0.005 * (hz / 1000) ** 1.4)  # about ISO 9613-1 at 20 °C

    return filtered(np.pad(sound, (160, 480)), through_air)


def _echoes(random: Random) -> Floats:
    reverberation_s = between(random, 0.15, 1.6)
    t = times(reverberation_s)
    tail = (
        noise(random, t, 40, between(random, 1500, 8000))
        * gain(-60 * t / reverberation_s)
        * fade(t, 0.02, 0.01)
    )
    response = tail * gain(random.uniform(-22, 0)) / np.linalg.norm(tail)
    response[0] = 1
    response[random.integers(3, 80)] += random.uniform(0, 0.6)  # the ground
    for _ in range(random.integers(3)):
        response[random.integers(300, min(t.size, 4500))] += between(random, 0.04, 0.4)
    return response


def heard(sound: Floats, level_db: float, background: Floats, at_s: float, rate: int = RATE) -> list[Record]:
    """The records of a sound with this LAFmax, from `at_s` on, over a looped background."""
    first = round(at_s * rate)
    size = int(np.ceil(at_s + sound.size / rate + _AFTER_S)) * rate
    loop = background[: fft.prev_fast_len(min(background.size, 6 * rate), real=True)]
    mix = np.resize(background, size) * gain(BACKGROUND_DB - _FULL_SCALE_DB) / a_weighted_rms(loop, rate)
    mix[first : first + sound.size] += (
        sound * gain(level_db - _FULL_SCALE_DB) / a_weighted_fast_maximum(sound, rate)
    )
    meter = _meter(rate)
    meter.reset()
    return [record_from_frame(frame, second) for second, frame in enumerate(meter.process(mix))]


@cache
def _meter(rate: int) -> Meter:
    return Meter(rate, _FULL_SCALE_DB, spectrogram=True)
