"""What a field calibration found, as it is saved, stored and printed."""

from typing import TypedDict


class AppliesTo(TypedDict):
    """What a field calibration was made on."""

    device: str | None
    channel: int
    stated_full_scale_db: float | None


class Calibration(TypedDict):
    at: str
    full_scale_db: float
    level_db: float  # the calibrator's own
    reading_db: float | None  # what the sensitivity before it made of the tone
    drift_db: float | None
    significant: bool
    previous_basis: str | None
    nominal_hz: float
    frequency_hz: float
    spread_db: float
    distortion_and_noise: float
    calibrator: str | None
    gain: dict[str, str] | None
    applies_to: AppliesTo | None
