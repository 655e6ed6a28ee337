"""The demo's array: a yard to the west, a main line to the south, and a neighbour with a hammer."""

import math
from collections.abc import Iterator

import numpy as np

from daemon.demo.yard import Sound, busy_yard, play
from dsp.direction.geometry import SOUND_M_PER_S, towards
from dsp.frame import Floats

NEIGHBOUR_DEG = 115
_BEARINGS_DEG = {"coupling": 262, "retarder": 283, "idle": 250, "horn": 205, "passby": 190}
_BLOWS_S = (9.0, 10.3, 11.4)  # of each minute
_TAPS = np.arange(-12, 13)


def hammering(duration_s: float) -> list[Sound]:
    """By its sound alone, each blow is a coupling over the limit."""
    blows_s = (minute_s + at_s for minute_s in range(0, math.ceil(duration_s), 60) for at_s in _BLOWS_S)
    return [Sound("coupling", at_s, 93.0, 0.4) for at_s in blows_s if at_s + 1 < duration_s]


def play_around(positions_m: Floats, duration_s: int, sample_rate: int, seed: int = 0) -> Iterator[Floats]:
    """A second at a time, with a column for the measuring microphone and then one for each position."""
    yard = busy_yard(duration_s, seed)
    places = {deg: [each for each in yard if each.kind == kind] for kind, deg in _BEARINGS_DEG.items()}
    places[NEIGHBOUR_DEG] = hammering(duration_s)
    points_m = np.vstack([np.zeros(3), positions_m])
    waves = [
        _wave(play(sounds, duration_s, sample_rate=sample_rate, background_db=-math.inf, seed=seed),
              points_m @ towards(bearing_deg) * sample_rate / SOUND_M_PER_S)
        for bearing_deg, sounds in places.items()
    ]  # fmt: skip
    for background, *heard in zip(
        play([], duration_s, sample_rate=sample_rate, seed=seed), *waves, strict=True
    ):
        # Each microphone gets the background at another time, so that it comes from nowhere.
        shifts = np.arange(len(points_m)) * (sample_rate // len(points_m))
        yield np.column_stack([np.roll(background, shift) for shift in shifts]) + sum(heard)


def _wave(seconds: Iterator[Floats], leads: Floats) -> Iterator[Floats]:
    """A sound as it reaches points that hear it so many samples early."""
    offsets = _TAPS + leads[:, None]
    filters = np.sinc(offsets) * np.cos(np.pi / 2 * offsets / (_TAPS.size / 2)) ** 2
    before = np.zeros(_TAPS.size - 1)
    for second in seconds:
        joined, before = np.concatenate([before, second]), second[-before.size :]
        heard = np.zeros((second.size, len(filters)))
        for column, taps in enumerate(filters if joined.any() else ()):
            heard[:, column] = np.convolve(joined, taps, "valid")
        yield heard
