"""A synthetic railyard with known levels, for the demo and the tests."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from daemon.common.errors import suggestion
from daemon.demo.yard_sounds import LOOP_S, TIMBRES, a_weighted_fast_maximum, a_weighted_rms, noise
from dsp.frame import Floats

# Two loops of unrelated lengths make a background that does not repeat for minutes.
_BACKGROUND_LOOPS_S = (3.75, 5.12)
_SCENE_S = 240


@dataclass(frozen=True, slots=True)
class Sound:
    """One sound, from `at_s` to `at_s + duration_s`. A coupling dies away by 60 dB in that time."""

    kind: str  # coupling, retarder, horn, passby or idle
    at_s: float
    level_db: float  # the LAFmax of this sound alone; for idle, its LAeq
    duration_s: float

    def __post_init__(self) -> None:
        if self.kind not in TIMBRES:
            raise ValueError(f"no sound is called {self.kind!r}; {suggestion(self.kind, TIMBRES)}")
        if not self.duration_s >= 0.01:
            raise ValueError(f"a sound lasts 0.01 s or more, not {self.duration_s}")


def play(
    sounds: Iterable[Sound],
    duration_s: float,
    *,
    sample_rate: int = 48000,
    full_scale_db: float = 130.0,
    background_db: float = 45.0,
    seed: int = 0,
) -> Iterator[Floats]:
    """The sounds over pink noise with an LAeq of `background_db`, a second at a time.

    Samples clip at full scale, as a converter's would.
    """
    random = np.random.default_rng(seed)
    background = _background(random, sample_rate, _amplitude(background_db - full_scale_db))
    waiting = deque(sorted(sounds, key=lambda sound: sound.at_s))
    voices: list[_Voice] = []
    total = round(duration_s * sample_rate)
    for first in range(0, total, sample_rate):
        last = min(first + sample_rate, total)
        while waiting and waiting[0].at_s * sample_rate < last:
            voices.append(_Voice(waiting.popleft(), random, sample_rate, full_scale_db))
        block = np.zeros(last - first)
        for loop in background:
            block += _cut(loop, first, last)
        for voice in voices:
            voice.mix_into(block, first)
        voices = [voice for voice in voices if voice.last > last]
        yield np.clip(block, -1, 1, out=block)


def busy_yard(duration_s: float, seed: int = 0) -> list[Sound]:
    """An idling locomotive and a coupling of 95 to 100 dB each minute, with squeals, horns and trains."""
    random = np.random.default_rng(seed)

    def about(kind: str, at_s: float, level_db: float, length_s: float) -> Sound:
        return Sound(
            kind,
            round(at_s + random.uniform(-1, 1), 2),
            round(level_db + random.uniform(-2.5, 2.5), 1),
            round(length_s * random.uniform(0.85, 1.15), 2),
        )

    # The locomotive was already running, and runs on after the end.
    sounds = [Sound("idle", -1.0, 58.0, duration_s + 2)]
    for minute_s in range(0, math.ceil(duration_s), 60):
        sounds.append(about("coupling", minute_s + 6, 97.5, 0.7))
        sounds.append(about("retarder", minute_s + 14, 79.0, 2.0))
        if minute_s % _SCENE_S == 0:
            sounds.append(about("horn", minute_s + 22, 93.0, 2.5))
            sounds.append(about("passby", minute_s + 28, 82.0, 24.0))
    whole = [sound for sound in sounds if sound.kind == "idle" or sound.at_s + sound.duration_s < duration_s]
    return sorted(whole, key=lambda sound: sound.at_s)


class _Voice:
    """A sound that is being played. Its memory does not depend on its length."""

    def __init__(self, sound: Sound, random: np.random.Generator, sample_rate: int, full_scale_db: float):
        self._sound = sound
        self._sample_rate = sample_rate
        self._timbre = TIMBRES[sound.kind]
        self._loop = self._timbre.loop(random, sample_rate)
        self.first = round(sound.at_s * sample_rate)
        self.last = self.first + round(sound.duration_s * sample_rate)
        self._loop *= _amplitude(sound.level_db - full_scale_db) / self._measured_rms()

    def mix_into(self, block: Floats, block_first: int) -> None:
        first, last = max(self.first, block_first), min(self.last, block_first + block.size)
        if first < last:
            block[first - block_first : last - block_first] += self._part(
                first - self.first, last - self.first
            )

    def _part(self, first: int, last: int) -> Floats:
        times_s = np.arange(first, last) / self._sample_rate
        return _cut(self._loop, first, last) * self._timbre.envelope(times_s, self._sound.duration_s)

    def _measured_rms(self) -> float:
        if self._sound.kind == "idle":
            return a_weighted_rms(self._loop, self._sample_rate)
        # Under one hump, the maximum lies within a loop of its top. One more second lets FAST settle.
        count = self.last - self.first
        top, reach = round(self._timbre.loudest_at * count), (LOOP_S + 1) * self._sample_rate
        loudest = self._part(max(0, top - reach), min(count, top + reach))
        return a_weighted_fast_maximum(loudest, self._sample_rate)


def _background(random: np.random.Generator, sample_rate: int, rms: float) -> list[Floats]:
    loops = [noise(random, round(s * sample_rate), sample_rate, 30, 5000) for s in _BACKGROUND_LOOPS_S]
    return [loop * (rms / math.sqrt(len(loops)) / a_weighted_rms(loop, sample_rate)) for loop in loops]


def _cut(loop: Floats, first: int, last: int) -> Floats:
    offset = first % loop.size
    end = offset + last - first
    if end <= loop.size:
        return loop[offset:end]
    return np.concatenate([loop[offset:], np.resize(loop, end - loop.size)])


def _amplitude(level_db: float) -> float:
    return math.pow(10.0, level_db / 20)
