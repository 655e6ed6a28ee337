"""Plays clips as they are, and counts the labels that they get."""

import zlib
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np

from daemon.events.event import Event
from daemon.events.labels import label_by
from daemon.events.model import Model
from daemon.measuring.record import Record
from training.clips import CITY, Clip, samples_of
from training.examples import events_in
from training.scenes import heard

YARD_OR_ROAD = frozenset({"coupling", "retarder", "passby"})

# The rows of the score: the manifest's classes that belong to each, and the sources that are counted.
SHOULD_NOT = {
    "Voices": ("voice",),
    "Animals": ("dog", "rooster", "bird", "insect"),
    "Weather and waves": ("rain", "thunder", "wind", "waves"),
    "Aircraft": ("aircraft",),
    "Saws": ("chainsaw",),
    "Alarms and bells": ("alarm", "bell"),
}
ROWS: dict[str, tuple[tuple[str, ...], frozenset[str]]] = {
    **{name: (subjects, YARD_OR_ROAD) for name, subjects in SHOULD_NOT.items()},
    "All of those": (sum(SHOULD_NOT.values(), ()), YARD_OR_ROAD),
    "Clocks, fire and engines": (("clock", "fire", "engine", "idle"), YARD_OR_ROAD),
    "Impacts": (("hammer", "door", "bang", "coupling"), frozenset({"coupling"})),
    "Tonal squeals": (("squeal",), frozenset({"retarder"})),
    "Flanges that grind": (("flange",), frozenset({"retarder"})),
    "Trains": (("rail_passby",), frozenset({"passby"})),
    "Horns": (("horn", "car_horn"), frozenset({"horn"})),
}


def played(clip: Clip, folder: Path, rate: int) -> list[Record]:
    """Its first seconds, faded, at an LAFmax of 75 to 95 dB over a city at 50 dB."""
    random = np.random.default_rng([zlib.crc32(clip.path.name.encode()), rate])
    sound = samples_of(clip.path, rate)[: round(clip.seconds * rate)]
    ramp = np.arange(sound.size) / (clip.fade_s * rate)
    sound = sound * np.minimum(np.minimum(ramp, ramp[::-1]), 1)
    city = samples_of(folder / CITY, rate)
    return heard(
        sound, random.uniform(75, 95), np.roll(city, random.integers(city.size)), 3 + random.random(), rate
    )


def labelled_by(model: Model, records: list[Record]) -> list[Event]:
    return events_in(records, partial(label_by, model))


def tally(row: str, plays: Iterable[tuple[Clip, list[Event]]]) -> tuple[int, int]:
    """The plays in which any event has one of the row's sources, and all the plays of its clips."""
    subjects, sources = ROWS[row]
    hits = [
        any(event.source in sources for event in events) for clip, events in plays if clip.subject in subjects
    ]
    return sum(hits), len(hits)
