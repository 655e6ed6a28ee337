"""The latest stored seconds, kept in memory so that each is read from the card only once."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from daemon.common.localtime import HOUR_S
from daemon.measuring.record import EXCLUDED, NO_SIGNAL
from daemon.storage import seconds
from daemon.storage.store import Store
from dsp.frame import Floats

_UNMEASURED = seconds.flag_bits(frozenset({EXCLUDED, NO_SIGNAL}))


@dataclass(frozen=True, slots=True)
class Stretch:
    starts: Floats
    durations_s: Floats
    flags: NDArray[np.int32]
    columns: tuple[int, ...]  # of a packed second
    levels_db: NDArray[np.float32]  # NaN for what was not measured, or was excluded

    def levels(self, columns: Iterable[int]) -> NDArray[np.float32]:
        return self.levels_db[:, [self.columns.index(column) for column in columns]]

    def flagged(self, flag: str) -> NDArray[np.bool_]:
        return np.asarray(self.flags & seconds.flag_bits(frozenset({flag})) != 0)

    def between(self, start: float, end: float) -> "Stretch":
        rows = slice(*self.starts.searchsorted([start, end]))
        return Stretch(
            self.starts[rows], self.durations_s[rows], self.flags[rows], self.columns, self.levels_db[rows]
        )


class Tape:
    def __init__(self) -> None:
        self._parts: list[Stretch] = []
        self._start = math.inf
        self._basis: object = None

    def read(self, store: Store, start: float, end: float, columns: tuple[int, ...]) -> Stretch:
        """Only what is new is read, unless a review, a new database or the clock has changed the past."""
        basis = columns, store.exclusions(), store.path.stat().st_ino
        stored_to = math.ceil((store.span() or (0, 0))[1])
        read_to = self._parts[0].starts[-1] + 1 if self._parts and self._parts[0].starts.size else start
        if basis != self._basis or start < self._start or read_to > stored_to:
            self._parts, read_to = [], start
        new = _hours(store, max(start, read_to), end, columns)
        whole = _joined([*self._parts, *new], columns).between(start, end)
        self._parts, self._start, self._basis = [whole], start, basis
        return whole


def read_stretch(store: Store, start: float, end: float, columns: tuple[int, ...]) -> Stretch:
    return _joined([*_hours(store, start, end, columns)], columns)


def _hours(store: Store, start: float, end: float, columns: tuple[int, ...]) -> Iterator[Stretch]:
    edges = [*range(math.ceil(start), math.ceil(end), HOUR_S), math.ceil(end)]
    for first, last in pairwise(edges):
        if unbroken := store.unbroken_seconds(first, last):
            starts, flags = np.arange(first, last, dtype=float), np.full(last - first, unbroken[0], np.int32)
            yield _stretch(starts, np.ones(starts.size), flags, unbroken[1], columns)
        else:
            yield from (_unpack(rows, columns) for rows in store.second_rows(first, last, HOUR_S))


def _unpack(rows: list[seconds.Row], columns: tuple[int, ...]) -> Stretch:
    flags = np.array([row[1] for row in rows], np.int32)
    starts, durations_s = np.array([row[0] for row in rows], float), np.array([row[2] or 1.0 for row in rows])
    return _stretch(starts, durations_s, flags, seconds.joined_levels(rows), columns)


def _stretch(
    starts: Floats, durations_s: Floats, flags: NDArray[np.int32], joined: bytes, columns: tuple[int, ...]
) -> Stretch:
    levels_db = seconds.unpack_levels(joined, list(columns)).astype(np.float32)
    levels_db[flags & _UNMEASURED != 0] = np.nan
    return Stretch(starts, durations_s, flags, columns, levels_db)


def _joined(parts: list[Stretch], columns: tuple[int, ...]) -> Stretch:
    if len(parts) < 2:
        return parts[0] if parts else _unpack([], columns)
    starts, durations_s, flags, levels_db = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("starts", "durations_s", "flags", "levels_db")
    )
    return Stretch(starts, durations_s, flags, columns, levels_db)
