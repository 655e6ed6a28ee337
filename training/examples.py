"""What the real detector finds in the lessons' scenes: the examples that the model is fitted to."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from multiprocessing import Pool
from pathlib import Path

from daemon.events.detector import EventDetector
from daemon.events.event import Event
from daemon.measuring.record import Record
from training.clips import CITY, Clip
from training.lessons import Lesson, lessons

SEED = 1

# Ticks and crackles are small blows, and a grinding flange is little more than hiss, so they must teach less.
# There are few recordings of trains, birds and alarms, so those must teach more.
_SUBJECT_WEIGHTS = {"clock": 0.4, "fire": 0.4, "flange": 0.35, "rail_passby": 2.3, "bird": 1.5, "alarm": 1.5}


@dataclass(frozen=True, slots=True)
class Taught:
    fingerprint: bytes
    kind: str
    weight: float
    clip: Clip | None  # None for a synthetic sound
    scene: int  # of that clip or family


def events_in(records: list[Record], label: Callable[[Event], Event] = lambda event: event) -> list[Event]:
    """Unlabelled by default, so that the examples do not depend on the weights that they will replace."""
    detector = EventDetector(label=label)
    return [event for record in records for event in detector.add(record)] + detector.finish()


def taught_by(lesson: Lesson, events: list[Event]) -> list[Taught]:
    """A pass-by's squeals and a blow's debris are not of the scene's kind. Every bark of a dog is."""
    kind, clip = lesson.taught_as, lesson.clip
    if events and kind in ("train", "road-vehicle"):
        longest = max(events, key=lambda event: event.end - event.start)
        events = [longest] if longest.end - longest.start > 2 else []
    elif events and kind in ("impact", "squeal", "horn"):
        loudest_db = max(event.levels_db["LAFmax"] for event in events)
        events = [event for event in events if event.levels_db["LAFmax"] >= loudest_db - 8]
    weight = _SUBJECT_WEIGHTS.get(clip.subject, 1.0) if clip and not lesson.mixed_with else 1.0
    return [
        Taught(event.fingerprint, kind, weight / len(events) ** 0.5, clip, lesson.number) for event in events
    ]


def _heard_in(seed: int, city: Path, lesson: Lesson) -> list[Taught]:
    return taught_by(lesson, events_in(lesson.records(seed, city)))


def examples_from(clips: list[Clip], folder: Path, seed: int = SEED) -> list[Taught]:
    with Pool() as pool:
        scenes = pool.imap(partial(_heard_in, seed, folder / CITY), lessons(clips), 24)
        return [example for found in scenes for example in found]
