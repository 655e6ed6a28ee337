"""A class 1 sound level meter: arrays in, levels out."""

from typing import TYPE_CHECKING

from dsp.frame import LEVEL_NAMES, OCTAVE_BANDS, THIRD_OCTAVE_BANDS, Frame, Tenths, Tone
from dsp.response import Response

if TYPE_CHECKING:
    from dsp.meter import Meter

__all__ = [
    "LEVEL_NAMES",
    "OCTAVE_BANDS",
    "THIRD_OCTAVE_BANDS",
    "Frame",
    "Meter",
    "Response",
    "Tenths",
    "Tone",
]


def __getattr__(name: str) -> "type[Meter]":
    """Loads the meter, and scipy with it, only for those who measure."""
    if name != "Meter":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from dsp.meter import Meter

    return Meter
