"""The seam between signal processing and everything else: one record a second."""

import math
from dataclasses import dataclass, field

import numpy as np

from daemon.measuring.array_memory import ArrayMemory
from dsp.frame import OCTAVE_BANDS, THIRD_OCTAVE_BANDS, Detail, Floats, Frame, Tenths

THIRD_OCTAVE_KEYS = tuple(f"{band:g}" for band in THIRD_OCTAVE_BANDS)
OCTAVE_KEYS = tuple(f"{band:g}" for band in OCTAVE_BANDS)

OVERLOAD = "overload"
NO_SIGNAL = "no_signal"
NEAR_NOISE_FLOOR = "near_noise_floor"
CLOCK_UNSYNCHRONISED = "clock_unsynchronised"
CLOCK_REPEATED = "clock_repeated"
GAIN_CHANGED = "gain_changed"
CALIBRATION_OVERDUE = "calibration_overdue"
CALIBRATION_ESTIMATED = "calibration_estimated"
UNKNOWN_TIME = "unknown_time"
LN_FROM_LEQ = "ln_from_leq"
EXCLUDED = "excluded"
CLOCK_GUESSED = "clock_guessed"
MICROPHONE_DOUBTFUL = "microphone_doubtful"

UNLOCATED = "unlocated"  # in place of a sector's name
PETALS = 24  # of the rose of energy by direction, clockwise; the first has its middle at north

# The store keeps a flag as the bit of its position here, so new flags go at the end.
FLAGS = (
    OVERLOAD, NO_SIGNAL, NEAR_NOISE_FLOOR, CLOCK_UNSYNCHRONISED, CLOCK_REPEATED, GAIN_CHANGED,
    CALIBRATION_OVERDUE, CALIBRATION_ESTIMATED, UNKNOWN_TIME, LN_FROM_LEQ, EXCLUDED, CLOCK_GUESSED,
    MICROPHONE_DOUBTFUL,
)  # fmt: skip

# The tail of a filter ringing down into digital silence has no meaning below this.
LOWEST_DB = -100.0
# Closer than this to the noise floor, a level reads more than 0.4 dB high.
NOISE_FLOOR_MARGIN_DB = 10.0


@dataclass(frozen=True, slots=True)
class Record:
    """The levels of one step of time: a second of audio, or a row of a log with a longer step.

    Levels are held to 0.01 dB, as published and stored, so that a replay gives the same verdicts.
    """

    start: int  # Unix time
    duration_s: float
    levels_db: dict[str, float] = field(default_factory=dict)  # only what was measured; a log may add L90
    laf_db: tuple[float, ...] = ()  # equally spaced samples for Ln
    third_octave_db: Floats | None = None  # NaN for a band that was not measured
    octave_db: Floats | None = None
    flags: frozenset[str] = frozenset()
    tenths: Tenths | None = None  # what events are found in; audio only, and not stored
    detail: Detail | None = None  # what they are labelled by; likewise
    bearing_deg: float | None = None
    sectors_db: dict[str, float] | None = None  # the LAeq of each, and of UNLOCATED; None without an array
    rose_db: dict[int, float] = field(default_factory=dict)  # the LAeq of each petal that has any
    array: ArrayMemory | None = None  # the detail that events are placed by; not stored

    @property
    def end(self) -> float:
        return self.start + self.duration_s

    @property
    def measured(self) -> bool:
        """Whether it holds sound that counts."""
        return NO_SIGNAL not in self.flags and EXCLUDED not in self.flags


@dataclass(frozen=True, slots=True)
class Origin:
    """What a run of records came from. The defaults describe a station's own sound."""

    step_s: int = 1  # the duration of a record
    has_events: bool = True  # a level log has none
    time_known: bool = True


LIVE = Origin()


def record_from_frame(
    frame: Frame, start: int, flags: frozenset[str] = frozenset(), detail: Detail | None = None
) -> Record:
    """`detail` stands in for the frame's own."""
    # A live second holds a few samples more or fewer, to follow the clock; it is still one second.
    duration_s = 1.0 if math.isclose(frame.duration_s, 1, abs_tol=0.011) else frame.duration_s
    if frame.stuck:
        return Record(start, duration_s, flags=flags | {NO_SIGNAL})
    return Record(
        start,
        duration_s,
        {name: round(max(level_db, LOWEST_DB), 2) for name, level_db in frame.levels_db.items()},
        tuple(_as_published(frame.laf_db).tolist()),
        _as_published(frame.third_octave_db),
        _as_published(frame.octave_db),
        flags | {OVERLOAD} if frame.overload else flags,
        frame.tenths,
        detail or frame,
    )


def _as_published(levels_db: Floats) -> Floats:
    return np.maximum(levels_db, LOWEST_DB).round(2)
