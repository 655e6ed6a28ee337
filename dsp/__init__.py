"""A class 1 sound level meter: arrays in, levels out. With several microphones, directions too."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dsp.direction.arrivals import Arrival, Directions, Sector
from dsp.frame import LEVEL_NAMES, OCTAVE_BANDS, THIRD_OCTAVE_BANDS, Frame, Tenths, Tone
from dsp.response import Response

if TYPE_CHECKING:
    from dsp.direction.finder import DirectionFinder
    from dsp.meter import Meter

__all__ = [
    "LEVEL_NAMES",
    "OCTAVE_BANDS",
    "THIRD_OCTAVE_BANDS",
    "Arrival",
    "DirectionFinder",
    "Directions",
    "Frame",
    "Meter",
    "Response",
    "Sector",
    "Tenths",
    "Tone",
]

_NEED_SCIPY = {"DirectionFinder": "dsp.direction.finder", "Meter": "dsp.meter"}


def __getattr__(name: str) -> Any:
    """Loads scipy only for those who measure."""
    if name not in _NEED_SCIPY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_NEED_SCIPY[name]), name)
