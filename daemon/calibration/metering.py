"""From samples to records, with the flags that the microphone's limits put on them."""

import math
from collections.abc import Iterable, Iterator

from daemon.calibration.sensitivity import Sensitivity
from daemon.measuring.record import (
    CALIBRATION_ESTIMATED,
    CALIBRATION_OVERDUE,
    NEAR_NOISE_FLOOR,
    NOISE_FLOOR_MARGIN_DB,
    Record,
    record_from_frame,
)
from dsp.frame import Detail, Floats, Frame, Samples
from dsp.meter import Meter


class Flagging:
    def __init__(self, sensitivity: Sensitivity, noise_floor_db: float | None, due_at: float) -> None:
        self._flags = frozenset({CALIBRATION_ESTIMATED} if sensitivity.basis == "estimate" else ())
        self._quiet_db = -math.inf if noise_floor_db is None else noise_floor_db + NOISE_FLOOR_MARGIN_DB
        self._due_at = due_at

    def record(self, frame: Frame, start: int, flags: frozenset[str], detail: Detail | None = None) -> Record:
        flags |= self._flags
        if start >= self._due_at:
            flags |= {CALIBRATION_OVERDUE}
        if not frame.stuck and frame.levels_db["LAeq"] < self._quiet_db:
            flags |= {NEAR_NOISE_FLOOR}
        return record_from_frame(frame, start, flags, detail)


class Metering:
    def __init__(
        self, sample_rate: int, sensitivity: Sensitivity, noise_floor_db: float | None, due_at: float
    ) -> None:
        self.meter = Meter(
            sample_rate,
            sensitivity.full_scale_db,
            response=sensitivity.response,
            reference_hz=sensitivity.reference_hz,
            spectrogram=True,
        )
        self._flagging = Flagging(sensitivity, noise_floor_db, due_at)

    def second(self, samples: Samples, start: int, flags: frozenset[str]) -> Record:
        """One live second."""
        return self._flagging.record(self.meter.measure(samples), start, flags)

    def recording(self, blocks: Iterable[Floats], start: int, flags: frozenset[str]) -> Iterator[Record]:
        for index, frame in enumerate(self._frames(blocks)):
            yield self._flagging.record(frame, start + index, flags)

    def _frames(self, blocks: Iterable[Floats]) -> Iterator[Frame]:
        for block in blocks:
            yield from self.meter.process(block)
        yield from self.meter.flush()
