"""A sound that rose above the background."""

from dataclasses import dataclass, field

from dsp.frame import Floats

AUTOMATIC_SOURCES = ("coupling", "retarder", "horn", "passby", "other")
# Only a person can tell these apart.
SOURCES = (*AUTOMATIC_SOURCES, "locomotive", "rail-cars", "blast")

EVENT_LEVELS = ("LAFmax", "LASmax", "LAE", "LAeq", "LCpeak", "LZpeak", "LCSmax")


@dataclass(frozen=True, slots=True)
class Event:
    start: float  # Unix time
    end: float
    max_at: float
    levels_db: dict[str, float]  # keyed by EVENT_LEVELS
    background_db: float
    rise_db: float  # LAFmax above the FAST level where this rise began
    fall_db: float  # LAFmax above the FAST level that it fell back to
    source: str
    impulsive: bool = False  # the sound itself, without the detector's decay, lasted under 1 s
    third_octave_db: Floats | None = None
    features: dict[str, float] = field(default_factory=dict)  # what the automatic label rests on
    flags: frozenset[str] = frozenset()
    reviewed: bool = False
    id: str = ""  # given by the pipeline
