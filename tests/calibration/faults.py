"""The signals of broken microphones, and of quiet or steady places, a second at a time."""

import itertools

import numpy as np
from scipy import signal

RATE = 16000
FULL_SCALE_DB = 120


def scale(level_db):
    return 10 ** ((level_db - FULL_SCALE_DB) / 20)


def hiss(level_db, seed=0):
    random = np.random.default_rng(seed)
    while True:
        yield scale(level_db) * random.standard_normal(RATE)


def one_bit(bits):
    return (np.sign(second) * 2.0 ** (1 - bits) for second in hiss(50))


def tones(levels_db):
    """`levels_db` is by frequency."""
    for second in itertools.count():
        times_s = second + np.arange(RATE) / RATE
        yield sum(np.sqrt(2) * scale(db) * np.sin(2 * np.pi * hz * times_s) for hz, db in levels_db.items())


def mixed(*sounds):
    return map(sum, zip(*sounds, strict=False))


def hum(mains_hz, harmonics_db=(60, 45, 52, 35, 45)):
    return mixed(tones({mains_hz * n: db for n, db in enumerate(harmonics_db, 1)}), hiss(30))


def looped(samples, rate=RATE):
    for second in itertools.count():
        yield samples.take(np.arange(second * rate, (second + 1) * rate), mode="wrap")


def rumble(level_db, seed=1):
    filtered, state = signal.butter(1, 100, fs=RATE), [0.0]
    for second in hiss(level_db + 17, seed):
        second, state = signal.lfilter(*filtered, second, zi=state)
        yield second


def wandering(sound, spread_db, over_s, seed=2):
    """The level wanders at random, with this standard deviation and time constant."""
    random, gain_db, kept = np.random.default_rng(seed), 0.0, np.exp(-1 / over_s)
    for second in sound:
        before_db, gain_db = gain_db, kept * gain_db + spread_db * np.sqrt(1 - kept**2) * random.normal()
        yield second * np.linspace(10 ** (before_db / 20), 10 ** (gain_db / 20), second.size)


def rural_night():
    """The microphone's own 29 dB hides all but the air's slow movement, so the LAeq hardly moves."""
    return mixed(hiss(29), wandering(rumble(25), 2, 10))


def idling_engine(firing_hz):
    orders = {firing_hz * n / 2: 75 - 2 * n - 12 * (n % 2) for n in range(1, 12)}
    return wandering(mixed(tones(orders), rumble(62)), 0.5, 3)
