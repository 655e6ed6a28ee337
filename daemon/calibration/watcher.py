"""Decides, from the signal alone, when a microphone is not to be believed. It reads no clock or file."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from statistics import fmean
from typing import Self

import numpy as np

from daemon.calibration import signs
from daemon.calibration.background import FALL_DB, Background
from daemon.common.json_text import Json
from daemon.common.localtime import HOUR_S
from daemon.measuring.record import MICROPHONE_DOUBTFUL, NO_SIGNAL, OVERLOAD, Record
from dsp.frame import Floats, Samples

BACKGROUND = "background"
_MINUTE_S = 60
_STILL_RANGE_DB = 0.6
_HUM_S = 5
_RELAPSE_S = 900  # a fault that is back within this time must then be gone for as long
_LAPSE_S = 2  # a sign that is not yet sure may be absent for so long


@dataclass(frozen=True, slots=True)
class _Sign:
    sure_s: int  # how long it must last
    over_s: int  # and then be gone
    text: str


# The first that holds is the one that an alert names.
_SIGNS = {
    "under_noise": _Sign(
        10, 10, "the level is under the microphone's own noise, so it is dead, or noise_floor_db is too high"
    ),
    "last_bit": _Sign(10, 10, "only the converter's last bit moves, so the microphone is dead or unpowered"),
    "overload": _Sign(
        60, 10, "the input clips all the time, so the gain is too high or the microphone is wet"
    ),
    "hum": _Sign(60, 10, "the input holds only mains hum, so the cable or the microphone is broken"),
    "repeating": _Sign(
        60, 10, "the input repeats the same samples, so the sound card or its driver has hung"
    ),
    "unvarying": _Sign(HOUR_S, 180, "the level does not vary at all, so the input holds only its own noise"),
}
_FALLEN = (
    f"the background has fallen by {FALL_DB:g} dB or more and stays down; the microphone may have lost "
    "sensitivity, so check it with a calibrator and `noisepost calibrate`"
)


@dataclass(slots=True)
class _Run:
    since: int
    seen_s: int = 0
    gone_s: int = 0
    relapse: bool = False


@dataclass(frozen=True, slots=True)
class Doubt:
    sign: str
    since: int  # when the sign began, which is before the watcher was sure of it
    text: str


class Watcher:
    def __init__(self, noise_floor_db: float | None, *, live: bool = True) -> None:
        """A recording may be a steady or looped test signal, so only a `live` input is doubted for that."""
        self.noise_floor_db = noise_floor_db
        self.background = Background()
        self._live = live
        self._runs: dict[str, _Run] = {}
        self._over_at: dict[str, int] = {}
        self._next: int | None = None
        self._latest: deque[Record] = deque(maxlen=_HUM_S)
        self._samples: deque[Samples] = deque(maxlen=2)
        self._minute: list[tuple[float, Floats]] = []  # LAeq and the octave bands
        self._still_db: deque[float] = deque(
            maxlen=HOUR_S // _MINUTE_S
        )  # of each minute since the level moved
        self._hour, self._hour_db = 0, list[float]()

    @property
    def doubts(self) -> list[Doubt]:
        found = [
            Doubt(name, run.since, sign.text)
            for name, sign in _SIGNS.items()
            if (run := self._runs.get(name)) and run.seen_s >= sign.sure_s
        ]
        fallen_at = self.background.fallen_at
        return found if fallen_at is None else [*found, Doubt(BACKGROUND, fallen_at, _FALLEN)]

    @property
    def undecided_since(self) -> int | None:
        """When the earliest sign began that is not yet sure."""
        return min((run.since for name, run in self._runs.items() if not self._is_sure(name)), default=None)

    def memory(self) -> Json:
        """What must outlast a restart: a fault stays one until the signal shows otherwise."""
        runs = {name: asdict(run) for name, run in self._runs.items() if self._is_sure(name)}
        return {"runs": runs, "background": asdict(self.background)}

    def recall(self, memory: Json) -> Self:
        self._runs = {name: _Run(**run) for name, run in memory["runs"].items() if name in _SIGNS}
        self.background = Background(**memory["background"])
        return self

    def add(self, record: Record, samples: Samples) -> Record:
        """Takes a second with its samples, and returns it, flagged if the microphone is in doubt."""
        if NO_SIGNAL in record.flags or record.duration_s != 1:
            return _flagged(record) if self.doubts else record
        if self._next is not None and abs(record.start - self._next) > _MINUTE_S:
            self._runs = {name: run for name, run in self._runs.items() if self._is_sure(name)}
            self._minute.clear()
        self._next = record.start + 1
        self._latest.append(record)
        self._note("under_noise", signs.is_under_noise(record, self.noise_floor_db), record)
        self._note("overload", OVERLOAD in record.flags, record)
        self._note("hum", signs.is_hum(self._latest, samples), record, began_s=len(self._latest))
        if self._live:
            self._note("last_bit", signs.is_last_bit(samples), record)
            self._note("repeating", signs.repeats(samples, self._samples), record, began_s=2)
            self._samples.append(samples)
            self._watch_minutes(record)
            self._watch_hours(record)
        return _flagged(record) if self.doubts else record

    def _is_sure(self, name: str) -> bool:
        return self._runs[name].seen_s >= _SIGNS[name].sure_s

    def _note(self, name: str, seen: bool, last: Record, seconds: int = 1, began_s: int = 1) -> None:
        """Notes whether a sign was seen in the `seconds` up to `last`. It takes `began_s` to show at all."""
        run = self._runs.get(name)
        if seen:
            if run is None:
                relapse = abs(last.start - self._over_at.get(name, -math.inf)) < _RELAPSE_S
                run = self._runs[name] = _Run(last.start + 1 - max(seconds, began_s), relapse=relapse)
            run.seen_s, run.gone_s = run.seen_s + seconds, 0
        elif run:
            run.gone_s += seconds
            if not self._is_sure(name):
                if run.gone_s > _LAPSE_S:
                    del self._runs[name]
            elif run.gone_s >= (_RELAPSE_S if run.relapse else _SIGNS[name].over_s):
                del self._runs[name]
                self._over_at[name] = last.start

    def _watch_minutes(self, record: Record) -> None:
        if record.octave_db is not None:
            self._minute.append((record.levels_db["LAeq"], record.octave_db))
        if len(self._minute) < _MINUTE_S:
            return
        levels_db, octaves_db = zip(*self._minute, strict=True)
        self._minute.clear()
        self._still_db.append(fmean(levels_db))
        steady = max(self._still_db) - min(self._still_db) <= _STILL_RANGE_DB
        still = steady and signs.is_still(np.array(octaves_db))
        while not still and len(self._still_db) > 1:
            self._still_db.popleft()
        # It may have begun in the minute before, which the next one is held against.
        self._note("unvarying", still, record, _MINUTE_S, began_s=2 * _MINUTE_S)

    def _watch_hours(self, record: Record) -> None:
        if (hour := record.start // HOUR_S * HOUR_S) != self._hour:
            if len(self._hour_db) >= HOUR_S / 2:
                self.background.add_hour(self._hour, round(float(np.percentile(self._hour_db, 10)), 1))
            self._hour, self._hour_db = hour, []
        if not any(map(self._is_sure, self._runs)):
            self._hour_db.append(record.levels_db["LAeq"])


def watch_recording(watcher: Watcher, seconds: Iterable[tuple[Record, Samples]]) -> Iterator[Record]:
    """A recording can wait for the watcher to be sure, so a fault is flagged from its first second."""
    held: deque[Record] = deque()
    for record, samples in seconds:
        held.append(watcher.add(record, samples))
        if doubts := watcher.doubts:
            since = min(doubt.since for doubt in doubts)
            held = deque(_flagged(each) if each.start >= since else each for each in held)
        undecided = watcher.undecided_since
        while len(held) > _HUM_S and (undecided is None or held[0].start < undecided):
            yield held.popleft()
    yield from held


def _flagged(record: Record) -> Record:
    return replace(record, flags=record.flags | {MICROPHONE_DOUBTFUL})
