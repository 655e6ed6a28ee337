"""From the chances of each kind of sound to an event's `source`, `sounds_like` and `confidence`."""

from dataclasses import replace

import numpy as np

from daemon.events.event import Event
from daemon.events.fingerprint import numbers_in
from daemon.events.kinds import KINDS
from daemon.events.model import Model, load_model
from daemon.events.stretch import CONTAINS_HORN
from dsp.frame import Floats

_SOURCES = {
    "impact": "coupling",  # timbre cannot tell a coupling from a hammer or a door
    "squeal": "retarder",
    "train": "passby",
    "road-vehicle": "passby",
    "horn": "horn",
}
SOURCE_OF_KIND = np.array([_SOURCES.get(kind, "other") for kind in KINDS])

_SAME_SOURCE = SOURCE_OF_KIND[:, None] == SOURCE_OF_KIND
_BLAMED = np.isin(SOURCE_OF_KIND, ("coupling", "retarder", "passby"))
_SURE_ENOUGH = 0.5


def label_as_shipped(event: Event) -> Event:
    return label_by(load_model(), event)


def label_by(model: Model, event: Event) -> Event:
    return labelled(event, model.chances(numbers_in([event.fingerprint]))[0]) if event.fingerprint else event


def labelled(event: Event, chances: Floats) -> Event:
    """A source that rules look for must be likelier than all others together, so doubt gives `other`."""
    sure = _BLAMED & (_SAME_SOURCE @ chances >= _SURE_ENOUGH)
    best = int(np.where(sure if sure.any() else ~_BLAMED, chances, -1).argmax())
    source = event.source if event.keeps_source else str(SOURCE_OF_KIND[best])
    horn = {CONTAINS_HORN} if source == "passby" and event.has_chord else set()
    return replace(
        event,
        source=source,
        sounds_like=KINDS[best],
        confidence=round(float(chances[best]), 2),
        flags=event.flags - {CONTAINS_HORN} | horn,
    )
