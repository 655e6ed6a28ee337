"""Audio files as one recording: seconds of sound, each at its own time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from daemon.common.errors import InputError
from daemon.common.formats import elapsed
from daemon.recordings.audio_files import AudioFile, Empty, Unreadable
from daemon.recordings.finding import in_meant_order, open_audio
from daemon.recordings.notes import OwnScale, frames_of_notes, own_scale
from daemon.recordings.timing import LEAST_OVERLAP_S, Dating, Timing
from dsp.frame import Samples

_LEAST_GAP_S = 0.999  # recorders note whole seconds
_MOST_WARNINGS = 50


@dataclass(frozen=True, eq=False)
class Take:
    """Sound that runs on without a break, through any number of files."""

    sample_rate: int
    scale: OwnScale | None


@dataclass(frozen=True, slots=True)
class Second:
    start: int  # Unix time; from 0 if the time is not known
    samples: Samples  # a column for each channel that was asked for; a take's last second may be short
    take: Take


class Recording:
    """The first of `channels` is the one that is measured."""

    def __init__(self, paths: Sequence[Path], channels: Sequence[int], dating: Dating) -> None:
        self.channels = channels
        self._warnings: list[str] = []
        self.gap_s = 0.0  # known once it has been read
        ordered = in_meant_order(paths)
        opened = {index: self._open(path) for index, path in enumerate(ordered)}
        good = {index: file for index, file in opened.items() if isinstance(file, AudioFile)}
        bad = {index: error for index, error in opened.items() if isinstance(error, Unreadable)}
        if not good:
            raise bad[0]
        self._timing = timing = Timing(list(good.values()), dating)
        self.files, self.began, self.assumed = timing.files, timing.began, timing.assumed
        for index, error in bad.items():
            # Without their own times, the files after a lost one would be dated too early.
            if not timing.moments and (not isinstance(error, Empty) or (self.began and index < max(good))):
                raise error
            self._warnings.append(f"{error}; left out")
        if not timing.moments and len(good) > 1:
            self._check_one_rate()
            order = (
                "the order of their names"
                if dating.in_folder or ordered != list(paths)
                else "the order given"
            )
            self.assumed.append(f"The files are taken to follow each other without gaps, in {order}.")

    @property
    def length_s(self) -> float:
        """Of the sound, as far as the headers say."""
        return sum(file.length_s for file in self.files)

    @property
    def warnings(self) -> list[str]:
        every = [
            *self._timing.warnings,
            *self._warnings,
            *(each for file in self.files for each in file.warnings),
        ]
        more = len(every) - _MOST_WARNINGS
        return every[:_MOST_WARNINGS] + [f"and {more} more warnings about the files"] * (more > 0)

    def scale_of(self, file: AudioFile) -> OwnScale | None:
        return own_scale(file, self.channels[0])

    def seconds(self) -> Iterator[Second]:
        cutter: _Cutter | None = None
        for file, at, overlap_s in self._placed():
            take = Take(file.sample_rate, self.scale_of(file))
            if cutter is None:
                cutter = _Cutter(take, round(self.began.timestamp()) if self.began else 0)
            elif (gap_s := at - cutter.end) >= _LEAST_GAP_S or not cutter.suits(take):
                self.gap_s += max(gap_s, 0)
                yield from cutter.rest()
                cutter = _Cutter(take, math.ceil(max(at - 0.5, cutter.end)))
            for block in self._blocks(file, round(overlap_s * file.sample_rate)):
                yield from cutter.add(block)
        yield from cutter.rest() if cutter else ()

    def _open(self, path: Path) -> AudioFile | Unreadable:
        try:
            file = open_audio(path)
        except Unreadable as error:
            return error
        for index, channel in enumerate(self.channels):
            if not 1 <= channel <= file.channels:
                asked = ", which direction.microphones names" * (index > 0)
                raise InputError(
                    f"{path}: has no channel {channel}{asked}; it has {file.channels}, counted from 1"
                )
        return file

    def _check_one_rate(self) -> None:
        first = self.files[0]
        for file in self.files:
            if file.sample_rate != first.sample_rate:
                raise InputError(
                    f"{file.path}: {file.sample_rate} Hz, but {first.path} is {first.sample_rate} Hz; "
                    "files that play as one recording need one sample rate"
                )

    def _placed(self) -> Iterator[tuple[AudioFile, float, float]]:
        """Each file, its own time if it has one, and how many seconds of its opening were heard already.

        An overlap is judged against the file before, so that a sample clock that runs fast loses no sound.
        """
        moments = self._timing.moments
        if not moments:
            yield from ((file, -math.inf, 0.0) for file in self.files)
            return
        shift_s = (round(self.began.timestamp()) if self.began else 0) - moments[0].timestamp()
        heard_to = -math.inf
        for file, moment in zip(self.files, moments, strict=True):
            at = moment.timestamp() + shift_s
            if (overlap_s := heard_to - at) >= LEAST_OVERLAP_S:
                self._warnings.append(
                    f"{file.path}: its first {elapsed(overlap_s)} overlap the file before; left out"
                )
            yield file, at, overlap_s if overlap_s >= LEAST_OVERLAP_S else 0
            heard_to = at + file.length_s

    def _blocks(self, file: AudioFile, skip: int) -> Iterator[Samples]:
        columns, done = [channel - 1 for channel in self.channels], 0
        try:
            for whole in file.blocks():
                block = whole if columns == list(range(file.channels)) else whole[:, columns]
                file.check_samples(block, done)
                if not done and len(block) > (notes := frames_of_notes(file)):
                    block[:notes] = block[notes]
                yield block[max(skip - done, 0) :]
                done += len(block)
        except Empty as error:
            if len(self.files) == 1 or not self._timing.moments:
                raise
            self._warnings.append(f"{error}; left out")


class _Cutter:
    """Cuts a take into seconds."""

    def __init__(self, take: Take, start: int) -> None:
        self._take = take
        self._start = start
        self._held: list[Samples] = []
        self._count = 0

    @property
    def end(self) -> float:
        return self._start + self._count / self._take.sample_rate

    def suits(self, take: Take) -> bool:
        return (take.sample_rate, take.scale) == (self._take.sample_rate, self._take.scale)

    def add(self, block: Samples) -> Iterator[Second]:
        while len(block):
            wanted = self._take.sample_rate - self._count
            part, block = block[:wanted], block[wanted:]
            self._held.append(part)
            self._count += len(part)
            if self._count == self._take.sample_rate:
                yield from self.rest()

    def rest(self) -> Iterator[Second]:
        if self._held:
            samples = np.concatenate(self._held) if len(self._held) > 1 else self._held[0]
            yield Second(self._start, samples, self._take)
            self._start, self._held, self._count = self._start + 1, [], 0
