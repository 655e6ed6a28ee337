"""Weather, machines and alarms, and the steady backgrounds that all sounds stand on."""

import numpy as np
from numpy.random import Generator as Random
from scipy import signal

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
    passing,
    repeated,
    sine,
    sometimes,
    struck,
    times,
    unit,
    wander,
)  # fmt: skip


def _patter(random: Random, t: Floats) -> Floats:
    at_s = random.uniform(0, t[-1], int(t[-1] * between(random, 15, 500)))
    drops = struck(random, t, at_s, between(random, 0.0005, 0.005), random.uniform(4, 8))
    surface = colour(random, between(random, 200, 1500), between(random, 3000, 16000), 0, 3)
    hiss = noise(random, t, between(random, 60, 800), between(random, 3000, 16000), random.uniform(-3, 1), 2)
    return hiss + between(random, 0.4, 2) * unit(filtered(drops * random.standard_normal(t.size), surface))


def rain(random: Random) -> Floats:
    t = times(between(random, 4, 25))
    rumble = sometimes(random, 0.5, 0.3, 3) * noise(random, t, 30, between(random, 150, 1000), -3, 2)
    return (_patter(random, t) + rumble) * (passing if random.random() < 0.15 else lasting)(random, t)


def surf(random: Random) -> Floats:
    """Or a gust in trees: a wash of noise that surges unevenly, while its colour shifts."""
    t = times(between(random, 4, 12))
    wash = sometimes(random, 0.5, 0.1, 0.5) * _patter(random, t)
    for low_hz, high_hz in ((50, 700), (400, 2000), (1500, 7000)):
        surge = gain(
            random.uniform(1.5, 4) * wander(random, t, between(random, 0.5, 3)) + random.normal(0, 3)
        )
        wash += surge * noise(random, t, low_hz, high_hz, -2, 1.5) * gain(wander(random, t, 25))
    return wash * gain(random.uniform(1, 4) * wander(random, t, 0.7)) * lasting(random, t)


def breaker(random: Random) -> Floats:
    """One wave. It swells like a vehicle, but it splashes, and its hiss comes after its roar."""
    t = times(between(random, 3.5, 9))
    top_s, lag_s = t[-1] * random.uniform(0.15, 0.7), between(random, 0.3, 2)
    roar, hiss = (1 / np.hypot(1, (t - at_s) / between(random, 0.5, 3)) for at_s in (top_s, top_s + lag_s))
    water = noise(random, t, between(random, 40, 300), between(random, 700, 5000), random.uniform(-3, 0), 1)
    water *= gain(random.uniform(0.3, 2) * wander(random, t, between(random, 5, 40)))
    return (water * roar + between(random, 0.1, 0.8) * _patter(random, t) * hiss) * lasting(random, t)


def wind(random: Random) -> Floats:
    """Gusts that buffet the microphone, rustle and whistle."""
    t = times(between(random, 4, 20))
    gusts = wander(random, t, between(random, 0.4, 2))
    buffets = noise(random, t, 10, between(random, 60, 400), -4) * gain(
        4 * wander(random, t, between(random, 4, 15))
    )
    sound = buffets + sometimes(random, 0.5, 0.01, 0.1) * noise(random, t, 300, 6000, -2, 3)
    if whistle := sometimes(random, 0.4, 0.03, 0.6):
        pitch_hz = between(random, 250, 1000) * np.exp(0.12 * gusts)
        sound += whistle * sine(pitch_hz) * noise(random, t, 4, between(random, 15, 120))
    return sound * gain(random.uniform(2.5, 6) * gusts) * passing(random, t)


def thunder(random: Random) -> Floats:
    t = times(between(random, 4, 14))
    rumble = noise(random, t, 20, between(random, 120, 700), -2, 2)
    crackle = noise(random, t, 100, between(random, 1000, 5000), -3) * gain(5 * wander(random, t, 40))
    sound = rumble + sometimes(random, 0.6, 0.1, 1.2) * crackle * np.exp(-t / between(random, 0.5, 2))
    sound *= gain(random.uniform(2, 5) * wander(random, t, 2) + 3 * wander(random, t, 10))
    return sound * fade(t, between(random, 0.05, 1.5), 2) * np.exp(-random.uniform(1.5, 4) * t / t[-1])


def saw(random: Random) -> Floats:
    """A two-stroke engine or an electric tool, which is revved and loaded."""
    t = times(between(random, 2, 10))
    throttle = np.tanh(2 * wander(random, t, between(random, 0.3, 2)) + 1)
    bend = between(random, 0.03, 0.45) * throttle + between(random, 0.003, 0.03) * wander(random, t, 12)
    motor = harmonics(random, between(random, 70, 260) * np.exp(bend), 80, random.uniform(0, 1), 4)
    sound = motor + between(random, 0.15, 1.5) * noise(random, t, 300, 7000, -1, 3) * (1 + 0.4 * motor)
    return sound * gain(random.uniform(0, 6) * throttle) * lasting(random, t)


def _running(random: Random, t: Floats) -> Floats:
    firing_hz = between(random, 10, 120) * (1 + sometimes(random, 0.6, 0.001, 0.02) * wander(random, t, 2))
    firing = harmonics(
        random, firing_hz, random.integers(6, 80), random.uniform(0.5, 1.5), random.uniform(0, 5)
    )
    clatter = noise(random, t, 40, between(random, 800, 8000), random.uniform(-4, -1), 3)
    return firing + between(random, 0.15, 1.5) * clatter * (1 + sometimes(random, 0.6, 0.1, 0.6) * firing)


def engine(random: Random) -> Floats:
    """An engine, a fan or a hiss of air that is switched on where it stands."""
    t = times(between(random, 2, 20))
    if random.random() < 0.6:
        return _running(random, t) * lasting(random, t)
    air = noise(random, t, between(random, 30, 3000), between(random, 3000, 16000), random.uniform(-4, 1), 2)
    hum = harmonics(random, np.full(t.size, between(random, 50, 400)), random.integers(1, 8))
    return (air + sometimes(random, 0.4, 0.2, 3) * hum) * fade(
        t, between(random, 0.01, 0.8), between(random, 0.05, 0.8)
    )


def idling(random: Random) -> Floats:
    """An engine that runs for as long as a train takes to pass, but starts and stops where it stands."""
    t = times(between(random, 15, 55))
    return np.resize(_running(random, times(6)), t.size) * lasting(random, t)


def click(random: Random) -> Floats:
    """Too brief to be anything heavy: a relay, a drip, a fault in a cable."""

    def once() -> Floats:
        t = times(between(random, 0.0001, 0.005))
        return np.pad(random.standard_normal(t.size), (0, 800))

    return repeated(random, once, 3, 0.8)


def siren(random: Random) -> Floats:
    """A wail, a yelp, two tones in turn, or a car alarm."""
    t = times(between(random, 2, 16))
    turns = 2 * np.pi * between(random, 0.15, 7) * t + random.uniform(0, 6)
    shapes = (np.sin(turns), signal.sawtooth(turns, random.choice([0, 0.5, 1])), 0.4 * np.sign(np.sin(turns)))
    pitch_hz = between(random, 600, 2800) * (
        1 + random.uniform(0.12, 0.45) * shapes[random.choice([0, 0, 1, 1, 2])]
    )
    sound = harmonics(random, pitch_hz, random.integers(1, 8), random.uniform(0.7, 2), 5)
    sound += sometimes(random, 0.4, 0.03, 0.3) * noise(random, t, 40, 4000, -3)
    return sound * (passing if t[-1] > 6 else lasting)(random, t)


def beeper(random: Random) -> Floats:
    """A reversing alarm, a smoke alarm or a timer: short even beeps."""
    t = times(between(random, 0.06, 0.45))
    beep = harmonics(random, np.full(t.size, between(random, 750, 4200)), random.integers(1, 7), 1.5, 5)
    period_s = t[-1] * random.uniform(1.3, 2.6)
    beeps = [(at * period_s, beep * fade(t, 0.004, 0.004)) for at in range(random.integers(2, 12))]
    return mixed(beeps)


def trill(random: Random) -> Floats:
    """A whistle with a pea, an electric bell or a warbling sounder."""
    t = times(between(random, 0.4, 4))
    turns = np.sin(2 * np.pi * between(random, 12, 45) * t)
    sound = harmonics(random, between(random, 900, 3800) * (1 + between(random, 0.02, 0.12) * turns), 3, 2, 4)
    return sound * (1 + random.uniform(0.3, 0.9) * turns) * fade(t, 0.03, 0.06)


def bell(random: Random) -> Floats:
    """Struck once, or again and again as at a crossing. It rings far longer than a blow."""
    prime_hz, decay_s = between(random, 300, 2600), between(random, 0.3, 1.5)
    t = times(min(6 * decay_s, 6) if random.random() < 0.75 else between(random, 0.4, 1))
    ratios = np.array([0.5, 1, 1.2, 1.5, 2, 2.6, 3, 4.1, 5.3]) * random.normal(1, 0.04, 9)
    stroke = sometimes(random, 0.5, 0.1, 1) * random.standard_normal(t.size) * np.exp(-t / 0.006)
    for ratio in ratios[(random.random(9) < random.uniform(0.3, 1)) | (np.arange(9) == 1)]:
        partial = sine(np.full(t.size, ratio * prime_hz)) * np.exp(-t * ratio**0.5 / decay_s)
        stroke += between(random, 0.1, 1) * partial
    for _ in range(random.choice([0, 0, 8, 20])):  # a gong has many more
        dying = np.exp(-t / (decay_s * between(random, 0.1, 0.8)))
        stroke += between(random, 0.05, 0.6) * np.sin(2 * np.pi * random.uniform(prime_hz, 7000) * t) * dying
    period_s = between(random, 0.2, 1.2)
    strokes = range(random.choice([1, 1, 2, 6, 10]))
    return mixed([(at * period_s, stroke * fade(t, 0.001, t[-1] / 10)) for at in strokes])


def gong(random: Random) -> Floats:
    """A crossing's bell: many partials that ring on between even strokes, of which any part may be heard."""
    t = times(between(random, 1.5, 5))
    strokes_s = np.arange(0, t[-1], between(random, 0.22, 0.7))
    lowest_hz, decay_s = between(random, 500, 1500), between(random, 0.2, 1.2)
    sound = between(random, 0.2, 2) * struck(random, t, strokes_s, 0.01, 1) * random.standard_normal(t.size)
    for hz in (lowest_hz, *random.uniform(lowest_hz, 7300, random.integers(6, 28))):
        ringing = struck(random, t, strokes_s, decay_s * (lowest_hz / hz) ** random.uniform(0.5, 1.3), 2)
        sound += between(random, 0.1, 1) * ringing * np.sin(2 * np.pi * hz * t)
    if random.random() < 0.75:
        size = round(between(random, 0.35, 0.9) * RATE)
        sound = sound[random.integers(t.size - size) :][:size]
    return sound * fade(t[: sound.size], 0.003, between(random, 0.003, 0.1))


def background(random: Random) -> Floats:
    t = times(6)
    which = random.random()
    if which < 0.25:
        return _running(random, t)
    if which < 0.35:
        return _patter(random, t)
    sound = noise(random, t, between(random, 10, 80), between(random, 1500, 30000), random.uniform(-6, 0), 1)
    return sound * gain(sometimes(random, 0.4, 0.3, 1.5) * wander(random, t, 1))
