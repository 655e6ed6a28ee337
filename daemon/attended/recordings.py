"""Measures a test's recordings."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from itertools import chain, count, groupby
from pathlib import Path
from typing import Self

from daemon.calibration.metering import Metering
from daemon.calibration.response_file import read_response_file
from daemon.calibration.sensitivity import Sensitivity
from daemon.common.errors import InputError
from daemon.common.formats import elapsed
from daemon.measuring.record import LOWEST_DB, OVERLOAD, Record
from daemon.recordings.audio_files import AudioFile, Unreadable
from daemon.recordings.finding import files_in, is_audio, open_audio
from daemon.recordings.recording import Recording
from daemon.recordings.timing import Dating, Timing

_SETTLING_SAMPLES = 2  # of FAST, at the start of a file


def with_folders_opened(paths: tuple[Path, ...]) -> tuple[Path, ...]:
    try:
        found = [[*filter(is_audio, files_in(path))] if path.is_dir() else [path] for path in paths]
    except InputError as error:
        raise ValueError(str(error)) from None
    if not all(found):
        raise ValueError(f"{paths[found.index([])]}: holds no audio files")
    return tuple(chain(*found))


@dataclass
class Recordings:
    paths: Sequence[Path]
    full_scale_db: float | None  # otherwise each file's own
    channel: int
    calibration_file: Path | None
    dating: Dating
    warnings: list[str] = field(default_factory=list)
    truncated: bool = False  # known once they have been measured

    @cached_property
    def _files(self) -> list[AudioFile]:
        files = []
        for path in self.paths:
            with suppress(Unreadable):  # reported when it is measured
                files.append(open_audio(path))
        return files

    @property
    def length_s(self) -> float:
        return sum(file.length_s for file in self._files)

    @cached_property
    def began(self) -> datetime | None:
        """By the files' own times."""
        timing = Timing(self._files, self.dating)
        self._warn([*timing.warnings, *timing.assumed])
        return timing.began

    def as_one(self) -> Iterator[Record]:
        """Short gaps are closed up, because extraneous sounds may have been cut out."""
        recording = Recording(self.paths, [self.channel], self.dating)
        yield from self._records(recording)
        if recording.gap_s > recording.length_s:
            raise InputError(
                f"{self.paths[0]}: the recordings hold {elapsed(recording.length_s)} of sound and "
                f"{elapsed(recording.gap_s)} of gaps, so they are not one period; use `noisepost analyze`"
            )
        if recording.gap_s:
            self._warn([f"the recordings have {elapsed(recording.gap_s)} of gaps, which are left out"])

    def one_by_one(self, metric: str) -> "list[Run]":
        recordings = ((path, Recording([path], [self.channel], self.dating)) for path in self.paths)
        return [Run.of(path.name, self._records(recording), metric) for path, recording in recordings]

    def _records(self, recording: Recording) -> Iterator[Record]:
        """They count their seconds from zero."""
        response = read_response_file(self.calibration_file).response if self.calibration_file else None
        scales_db = {recording.scale_of(file): self._scale_db(recording, file) for file in recording.files}
        heard, times = False, count()
        for take, seconds in groupby(recording.seconds(), lambda second: second.take):
            sensitivity = Sensitivity(scales_db[take.scale], "stated", response)
            metering = Metering(take.sample_rate, sensitivity, None, math.inf)
            for second in seconds:
                record = metering.second(second.samples[:, 0], next(times), frozenset())
                heard |= record.measured
                yield record
        if not heard:
            raise InputError(f"{recording.files[0].path}: holds no sound on channel {self.channel}")
        self._warn(recording.warnings)
        self.truncated |= any(file.truncated for file in recording.files)

    def _scale_db(self, recording: Recording, file: AudioFile) -> float:
        if self.full_scale_db is not None:
            return self.full_scale_db
        if own := recording.scale_of(file):
            self._warn([f"The full scale of {own.full_scale_db:g} dB is from {own.source}."])
            return own.full_scale_db
        raise InputError(f"full_scale_db: is required, because {file.path} does not state its calibration")

    def _warn(self, warnings: list[str]) -> None:
        self.warnings = list(dict.fromkeys([*self.warnings, *warnings]))


@dataclass(frozen=True, slots=True)
class Run:
    """One reading of a maximum. A recording also shows how it was come by."""

    max_db: float
    file: str | None = None
    length_s: float | None = None
    rise_db: float | None = None  # of FAST, before its maximum
    fall_db: float | None = None
    overload: bool = False

    @classmethod
    def of(cls, file: str, records: Iterable[Record], metric: str) -> Self:
        max_db = fast_db = -math.inf
        lowest_db = before_db = after_db = math.inf
        length_s, overload = 0.0, False
        for record in records:
            length_s += record.duration_s
            overload |= OVERLOAD in record.flags
            max_db = max(max_db, record.levels_db.get(metric, -math.inf))
            # The digital silence around a clip that was cut out is quieter than anything in it.
            samples_db = record.laf_db if record.measured else (LOWEST_DB,)
            maxima_db = record.tenths.laf_max_db.tolist() if record.tenths else samples_db
            for index, (sample_db, top_db) in enumerate(zip(samples_db, maxima_db, strict=False)):
                if top_db > fast_db:
                    fast_db, before_db, after_db = top_db, min(lowest_db, top_db), top_db
                after_db = min(after_db, sample_db)
                if record.start or index >= _SETTLING_SAMPLES or not record.measured:
                    lowest_db = min(lowest_db, sample_db)
        rise_db, fall_db = (round(max(fast_db - low_db, 0), 2) for low_db in (before_db, after_db))
        return cls(max_db, file, length_s, rise_db, fall_db, overload)
