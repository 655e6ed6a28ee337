"""Tells a train's locomotive from its cars by the course of its level."""

from collections.abc import Sequence
from typing import NamedTuple

_STILL_FALLING_DB = 0.4
_RISING_DB = 1.5
_LOOK_S = 8  # seconds ahead, so that the cars' own wavering does not end the fall
_CARS_WITHIN_DB = 30.0  # of the maximum; anything quieter is the train's approach


class Train(NamedTuple):
    cars_db: float | None  # the highest level away from the maximum; None if nothing else passed
    leads: bool  # the maximum came at the head of the train, as a locomotive's does


def read_course(course_db: Sequence[float | None], clear_s: int) -> Train:
    """Cars count only once the level has stopped falling, `clear_s` or more from the maximum."""
    levels_db = [level_db for level_db in course_db if level_db is not None]
    if not levels_db:
        return Train(None, True)
    top_db = max(levels_db)
    at = levels_db.index(top_db)
    before, after = (
        max(
            (level_db for level_db in _beyond(side, clear_s) if level_db > top_db - _CARS_WITHIN_DB),
            default=None,
        )
        for side in (levels_db[at::-1], levels_db[at:])
    )
    cars_db = max((level_db for level_db in (before, after) if level_db is not None), default=None)
    return Train(cars_db, before is None or (after is not None and before < after - 10))


def _beyond(outwards_db: list[float], clear_s: int) -> list[float]:
    at = clear_s
    while at < len(outwards_db) - 1:
        ahead_db = outwards_db[at + 1 : at + 1 + _LOOK_S]
        settled = sum(ahead_db) / len(ahead_db) > outwards_db[at] - _STILL_FALLING_DB
        if settled or ahead_db[0] > outwards_db[at] + _RISING_DB:
            return outwards_db[at:]
        at += 1
    return []
