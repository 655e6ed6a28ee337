"""Measures a test's recordings."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from daemon.calibration.metering import Metering
from daemon.calibration.response_file import read_response_file
from daemon.calibration.sensitivity import Sensitivity
from daemon.common.errors import InputError
from daemon.measuring.record import LOWEST_DB, OVERLOAD, Record
from daemon.recordings.audio_files import Recording

_SETTLING_SAMPLES = 2  # of FAST, at the start of a file


@dataclass(frozen=True)
class Recordings:
    paths: Sequence[Path]
    full_scale_db: float
    channel: int
    calibration_file: Path | None
    warnings: list[str]

    @property
    def length_s(self) -> float:
        recordings = [Recording([path], self.channel) for path in self.paths]
        return sum(recording.frames / recording.sample_rate for recording in recordings)

    def as_one(self) -> Iterator[Record]:
        return self._records(self.paths)

    def one_by_one(self, metric: str) -> "list[Run]":
        return [Run.of(path.name, self._records([path]), metric) for path in self.paths]

    def _records(self, paths: Sequence[Path]) -> Iterator[Record]:
        recording = Recording(paths, self.channel)
        response = read_response_file(self.calibration_file).response if self.calibration_file else None
        sensitivity = Sensitivity(self.full_scale_db, "stated", response)
        heard = False
        metering = Metering(recording.sample_rate, sensitivity, None, math.inf)
        for record in metering.recording(recording.blocks(), 0, frozenset()):
            heard |= record.measured
            yield record
        if not heard:
            raise InputError(f"{paths[0]}: holds no sound on channel {self.channel}")
        self.warnings.extend(recording.warnings)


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
