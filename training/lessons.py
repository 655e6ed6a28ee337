"""The scenes that the model learns from, and the examples that the real detector finds in them."""

import zlib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator as Random

from daemon.demo.yard_sounds import TIMBRES
from daemon.measuring.record import Record
from dsp.frame import Floats
from training import scenes
from training.clips import Clip, samples_of
from training.sounds import living, surroundings, transport
from training.sounds.parts import RATE, Family, between, times

_MANNERS: dict[str, scenes.Manner] = {
    **dict.fromkeys(
        ("rain", "waves", "wind", "fire", "chainsaw", "engine", "idle", "insect", "flange"), "stays"
    ),
    "aircraft": "flies",
    "rail_passby": "passes",
    "road": "driven",
}


def _from_demo(kind: str, shortest_s: float, longest_s: float) -> Family:
    def family(random: Random) -> Floats:
        t = times(between(random, shortest_s, longest_s))
        return np.resize(TIMBRES[kind].loop(random, RATE), t.size) * TIMBRES[kind].envelope(t, t[-1])

    return family


# By name: the kind that it teaches, the family, and the number of scenes.
FAMILIES: dict[str, tuple[str, Family, int]] = {
    "impact": ("impact", transport.impact, 650),
    "crash": ("impact", transport.crash, 250),
    "clank": ("impact", transport.clank, 300),
    "thump": ("impact", transport.thump, 120),
    "demo coupling": ("impact", _from_demo("coupling", 0.2, 1.5), 40),
    "squeal": ("squeal", transport.squeal, 600),
    "singing": ("squeal", transport.singing, 300),
    "curve": ("squeal", transport.curve, 300),
    "brake": ("squeal", transport.brake, 350),
    "flanging": ("squeal", transport.flanging, 100),
    "demo retarder": ("squeal", _from_demo("retarder", 0.5, 6), 40),
    "horn": ("horn", transport.horn, 650),
    "demo horn": ("horn", _from_demo("horn", 0.5, 5), 30),
    "train": ("train", transport.train, 260),
    "fast train": ("train", transport.fast_train, 250),
    "demo pass-by": ("train", _from_demo("passby", 8, 50), 25),
    "road vehicle": ("road-vehicle", transport.road_vehicle, 300),
    "close car": ("road-vehicle", transport.close_car, 200),
    "tyres": ("road-vehicle", transport.tyres, 200),
    "jet": ("aircraft", transport.jet, 90),
    "rotor": ("aircraft", transport.rotor, 200),
    "hovering": ("aircraft", transport.hovering, 220),
    "speech": ("voice", living.speech, 160),
    "cry": ("voice", living.cry, 80),
    "cough": ("voice", living.cough, 120),
    "bark": ("animal", living.bark, 250),
    "howl": ("animal", living.howl, 80),
    "birdsong": ("animal", living.birdsong, 200),
    "chorus": ("animal", living.chorus, 120),
    "insect": ("animal", living.insect, 110),
    "rain": ("weather", surroundings.rain, 90),
    "surf": ("weather", surroundings.surf, 120),
    "breaker": ("weather", surroundings.breaker, 150),
    "wind": ("weather", surroundings.wind, 100),
    "thunder": ("weather", surroundings.thunder, 90),
    "saw": ("machine", surroundings.saw, 100),
    "engine": ("machine", surroundings.engine, 140),
    "idling": ("machine", surroundings.idling, 90),
    "demo idle": ("machine", _from_demo("idle", 5, 50), 30),
    "click": ("machine", surroundings.click, 90),
    "siren": ("alarm", surroundings.siren, 130),
    "beeper": ("alarm", surroundings.beeper, 120),
    "trill": ("alarm", surroundings.trill, 60),
    "bell": ("horn", surroundings.bell, 220),
    "gong": ("horn", surroundings.gong, 400),
}

# Generated sounds are also mixed with recorded ones, so that being a real recording is no sign of a kind.
# By name: the subjects that it is mixed with, its scenes for each clip, and the most that they add.
_MIXTURES = {
    "brake": (("rail_passby", "flange", "idle", "engine"), 4, 1.5),
    "curve": (("rail_passby", "flange", "idle", "engine"), 3, 1.0),
    "squeal": (("rain", "waves", "fire", "rail_passby"), 2, 0.5),
    "horn": (("rain", "waves", "rail_passby", "idle", "engine"), 2, 0.7),
    "birdsong": (("rain", "waves"), 1, 0.5),
    "siren": (("rain", "waves"), 1, 0.5),
}

# A subject with few clips has each of them played more often.
_SCENES_A_SUBJECT = 300
_FEWEST_A_CLIP, _MOST_A_CLIP = 9, 25


@dataclass(frozen=True, slots=True)
class Lesson:
    """One scene. It follows from the seed and from what is written here, whatever else is trained."""

    origin: Clip | str  # or the name of a family
    number: int
    mixed_with: Clip | None = None

    @property
    def clip(self) -> Clip | None:
        """The recording that is heard in it, if any."""
        return self.origin if isinstance(self.origin, Clip) else self.mixed_with

    @property
    def taught_as(self) -> str:
        return FAMILIES[self.origin][0] if isinstance(self.origin, str) else self.origin.taught_as

    def records(self, seed: int, city: Path) -> list[Record]:
        name = (self.origin if isinstance(self.origin, str) else "") + (
            self.clip.path.name if self.clip else ""
        )
        random = np.random.default_rng([seed, zlib.crc32(name.encode()), self.number])
        if isinstance(self.origin, str):
            sound = scenes.roughened(random, FAMILIES[self.origin][1](random))
            if self.mixed_with:
                sound = scenes.mixed_with(
                    random, sound, samples_of(self.mixed_with.path), _MIXTURES[self.origin][2]
                )
        else:
            sound = scenes.varied(
                random, samples_of(self.origin.path), _MANNERS.get(self.origin.subject, "brief")
            )
        if random.random() < 0.35:
            background = np.roll(samples_of(city), random.integers(samples_of(city).size))
        else:
            background = surroundings.background(random)
        level_db = scenes.BACKGROUND_DB + random.uniform(*(-15, 12) if name == "thump" else (12, 55))
        return scenes.heard(scenes.placed(random, sound), level_db, background, 2 + random.random())


def lessons(clips: list[Clip]) -> list[Lesson]:
    """From every family, and from those of the clips whose licence allows it."""
    free = [clip for clip in clips if clip.free]
    sizes = Counter(clip.subject for clip in free)
    counts: dict[Clip | str, int] = {name: count for name, (_, _, count) in FAMILIES.items()}
    for clip in free:
        counts[clip] = min(max(_SCENES_A_SUBJECT // sizes[clip.subject], _FEWEST_A_CLIP), _MOST_A_CLIP)
    return [Lesson(origin, number) for origin, count in counts.items() for number in range(count)] + [
        Lesson(name, number, clip)
        for clip in free
        for name, (subjects, count, _) in _MIXTURES.items()
        for number in range(count if clip.subject in subjects else 0)
    ]
