"""A class 1 sound level meter: arrays in, levels out."""

from dsp.frame import LEVEL_NAMES, OCTAVE_BANDS, THIRD_OCTAVE_BANDS, Frame, Tenths, Tone

__all__ = ["LEVEL_NAMES", "OCTAVE_BANDS", "THIRD_OCTAVE_BANDS", "Frame", "Tenths", "Tone"]
