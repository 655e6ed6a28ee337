"""People, dogs, birds and insects."""

import numpy as np
from numpy.random import Generator as Random

from dsp.frame import Floats
from training.sounds.parts import (
    RATE,
    between,
    colour,
    fade,
    filtered,
    gain,
    harmonics,
    lasting,
    mixed,
    noise,
    repeated,
    resonances,
    sometimes,
    times,
    unit,
    wander,
)  # fmt: skip


def _throat(random: Random, size: float) -> list[tuple[float, float, float]]:
    """The formants of a vowel. A smaller throat has higher ones."""
    ranges_hz = ((300, 900), (900, 2300), (2300, 3100), (3300, 4300))
    return [
        (random.uniform(*span) / size, between(random, 70, 260), between(random, 0.4, 1.5) * 0.7**at)
        for at, span in enumerate(ranges_hz)
    ]


def _call(random: Random, length_s: float, pitch_hz: float, size: float, breath: float) -> Floats:
    """Vocal folds, whose pitch is never held, through a mouth that moves."""
    t = times(length_s)
    place = t / t[-1]
    bend = between(random, 0.04, 0.4) * np.sin(np.pi * place ** between(random, 0.4, 1.5))
    bend += random.normal(-0.05, 0.1) * place + between(random, 0.006, 0.05) * wander(
        random, t, between(random, 4, 14)
    )
    bend += between(random, 0.002, 0.04) * wander(random, t, 150)
    folds = harmonics(random, pitch_hz * np.exp(bend), 60, random.uniform(0.2, 1.2), 2)
    folds *= 1 + sometimes(random, 0.4, 0.1, 0.7) * wander(random, t, between(random, 60, 300))
    source = folds + breath * noise(random, t, 250, 5000, -1)
    first, last = (unit(filtered(source, resonances(_throat(random, size)))) for _ in range(2))
    return (first * (1 - place) + last * place) * gain(random.uniform(1, 4) * wander(random, t, 7))


def speech(random: Random) -> Floats:
    """Talking, shouting or laughing."""
    pitch_hz, size, breath = between(random, 90, 380), random.uniform(0.8, 1.1), between(random, 0.02, 0.5)

    def syllable() -> Floats:
        length_s = between(random, 0.08, 0.45)
        t = times(length_s)
        vowel = _call(random, length_s, pitch_hz * between(random, 0.85, 1.2), size, breath)
        vowel *= fade(t, between(random, 0.012, 0.08), between(random, 0.03, 0.2))
        t = times(between(random, 0.02, 0.12))
        hiss = noise(random, t, between(random, 1500, 5000), 8000) * fade(t, 0.02, 0.02)
        return np.append(sometimes(random, 0.4, 0.05, 0.5) * hiss, vowel)

    return repeated(random, syllable, 14, between(random, 0.01, 0.2))


def _long_call(random: Random, low_hz: float, high_hz: float, size: float) -> Floats:
    pitch_hz, breath = between(random, low_hz, high_hz), between(random, 0.02, 0.8)

    def call() -> Floats:
        length_s = between(random, 0.35, 2.2)
        shape = fade(times(length_s), between(random, 0.03, 0.3), between(random, 0.06, 0.6))
        return _call(random, length_s, pitch_hz, size, breath) * shape

    return repeated(random, call, 2, 0.4)


def cry(random: Random) -> Floats:
    return _long_call(random, 220, 1100, random.uniform(0.65, 1))


def howl(random: Random) -> Floats:
    """Also a cat, a cow, a cock or a gull."""
    return _long_call(random, 130, 1600, random.uniform(0.45, 1.2))


def cough(random: Random) -> Floats:
    """Or a sneeze: breath through a throat, with a little voice in it."""
    pitch_hz, size = between(random, 130, 450), random.uniform(0.8, 1.1)

    def burst() -> Floats:
        length_s = between(random, 0.18, 0.55)
        t = times(length_s)
        sound = _call(random, length_s, pitch_hz, size, between(random, 0.5, 5))
        hiss = noise(random, t, between(random, 1800, 3500), between(random, 4000, 8000), 0, 5)
        sound += sometimes(random, 0.6, 0.3, 2.5) * hiss * np.exp(-t / between(random, 0.08, 0.3))
        return (
            sound
            * fade(t, between(random, 0.02, 0.08), length_s)
            * np.exp(-random.uniform(0, 2) * t / length_s)
        )

    return repeated(random, burst, 3, 0.2)


def bark(random: Random) -> Floats:
    """Also a crow or a duck."""
    pitch_hz, size, breath = between(random, 180, 900), random.uniform(0.6, 1.2), between(random, 0.05, 2)
    muzzle = colour(random, between(random, 200, 800), between(random, 1000, 5000))

    def once() -> Floats:
        length_s = between(random, 0.1, 0.38)
        t = times(length_s)
        shape = fade(t, between(random, 0.01, 0.06), between(random, 0.02, 0.15))
        sound = unit(filtered(_call(random, length_s, pitch_hz, size, breath), muzzle))
        return sound * shape * np.exp(-random.uniform(0, 2.5) * t / length_s)

    return repeated(random, once, 5, between(random, 0.1, 0.9))


def birdsong(random: Random) -> Floats:
    """Whistles that sweep, trill and leap."""
    pitch_hz, length_s = between(random, 1500, 6000), between(random, 0.03, 0.45)
    overtones, leap = random.choice([1, 1, 2, 4]), sometimes(random, 0.7, 0.03, 0.25)
    sweep, arch = random.choice([-1, 1]) * between(random, 0.08, 0.6), random.normal(0, 0.2)
    trill, trill_hz = sometimes(random, 0.4, 0.02, 0.15), between(random, 12, 120)

    def note() -> Floats:
        t = times(length_s * between(random, 0.7, 1.4))
        place = t / t[-1]
        bend = sweep * (place - 0.5) + arch * np.sin(np.pi * place) + trill * np.sin(2 * np.pi * trill_hz * t)
        pitches_hz = np.minimum(pitch_hz * np.exp(bend + random.normal(0, leap)), 7500)
        return harmonics(random, pitches_hz, overtones, 2) * fade(t, t[-1] * 0.2, t[-1] * 0.35)

    return repeated(random, note, 14, between(random, 0.015, 0.35))


def chorus(random: Random) -> Floats:
    """Many birds at once, near and far, which blur into a band of sound."""
    t = times(between(random, 3, 9))
    songs = [unit(birdsong(random)) for _ in range(random.integers(1, 5))]
    starts_s = random.uniform(0, t[-1], random.integers(8, 30))
    parts = [(at_s, songs[at % len(songs)] * gain(random.normal(0, 5))) for at, at_s in enumerate(starts_s)]
    sound = unit(np.resize(mixed(parts), t.size))
    return (sound + sometimes(random, 0.7, 0.05, 0.8) * noise(random, t, 40, 8000, -3, 3)) * lasting(
        random, t
    )


def insect(random: Random) -> Floats:
    """Crickets and cicadas, whose sound is made of quick pulses."""
    t = times(between(random, 1, 8))
    pitch_hz = between(random, 3000, 7200)
    if random.random() < 0.4:
        sound = np.sin(2 * np.pi * pitch_hz * t + between(random, 1, 6) * wander(random, t, 100))
    else:
        body = resonances([(pitch_hz, between(random, 150, 1500), 1)])
        sound = filtered(random.standard_normal(t.size), body)
    pulses_hz = between(random, 14, 250) * (1 + 0.02 * wander(random, t, 3))
    sound *= (0.5 + 0.5 * np.sin(2 * np.pi * np.cumsum(pulses_hz) / RATE)) ** between(random, 0.8, 4)
    if random.random() < 0.5:
        sound *= np.clip(4 * np.sin(2 * np.pi * between(random, 1, 8) * t) + random.uniform(-1, 2), 0, 1)
    return sound * lasting(random, t)
