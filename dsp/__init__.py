"""A class 1 sound level meter: arrays in, levels out. With several microphones, directions too."""

from dsp.direction.arrivals import Arrival, Directions, Sector
from dsp.direction.finder import DirectionFinder
from dsp.frame import LEVEL_NAMES, OCTAVE_BANDS, THIRD_OCTAVE_BANDS, Frame, Tenths, Tone
from dsp.meter import Meter
from dsp.response import Response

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
