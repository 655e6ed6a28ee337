"""A sound that rose above the background."""

from dataclasses import dataclass, field
from typing import NamedTuple

from dsp.frame import Floats

EVENT_LEVELS = ("LAFmax", "LASmax", "LAE", "LAeq", "LCpeak", "LZpeak", "LCSmax")


class Part(NamedTuple):
    """One of the sounds of a merged event."""

    start: float
    end: float
    max_at: float
    max_db: float
    rise_db: float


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
    features: dict[str, float] = field(default_factory=dict)  # the fields of features.Features
    flags: frozenset[str] = frozenset()
    reviewed: bool = False
    id: str = ""  # given by the pipeline
    label: str | None = None  # what a person called it; one of kinds.LABELS

    sounds_like: str | None = None  # one of kinds.KINDS
    confidence: float | None = None
    fingerprint: bytes = b""  # what the model labels it by; stored, and in no message
    keeps_source: bool = False  # the way that it was found settles its source, whatever it sounds like
    has_chord: bool = False  # in a second near its maximum

    parts: tuple[Part, ...] = ()
    course_db: tuple[float | None, ...] = ()  # its own LAFmax in each second from that of `start`
    own_peak_db: tuple[float, float] | None = None  # the least and the most LZpeak of the sound alone

    bearing_deg: float | None = None
    sector: str | None = None  # that it surely came from
    possible_sectors: frozenset[str] | None = None  # that it may have come from; None if it was not placed

    @property
    def named(self) -> str:
        """A person's label if it has one, and otherwise its source."""
        return self.label or self.source

    @property
    def sounds(self) -> tuple[Part, ...]:
        """Its parts, or else the one sound that it is."""
        return self.parts or (
            Part(self.start, self.end, self.max_at, self.levels_db["LAFmax"], self.rise_db),
        )
