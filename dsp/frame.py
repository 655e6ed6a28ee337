"""What the meter reports for each second of sound."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Samples = NDArray[np.floating]  # in either precision

LEVEL_NAMES = ("LAeq", "LCeq", "LZeq", "LAFmax", "LAFmin", "LASmax", "LCFmax", "LCSmax", "LCpeak", "LZpeak")

# Nominal mid-band frequencies in Hz (IEC 61260-1 Annex E), in the order of a frame's band arrays.
THIRD_OCTAVE_BANDS = (
    12.5, 16, 20, 25, 31.5, 40, 50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630, 800,
    1000, 1250, 1600, 2000, 2500, 3150, 4000, 5000, 6300, 8000, 10000, 12500, 16000, 20000,
)  # fmt: skip
OCTAVE_BANDS = THIRD_OCTAVE_BANDS[1::3]

# The layout of a spectrogram.
SPECTRA_PER_S = 40
ENVELOPE_PER_S = 400
BIN_HZ = 20.0
BINS = 360  # to 7.2 kHz, which every sample rate holds, so that a sound looks the same at all of them
SPECTRUM_STEP_DB = 0.5
_SHARES = (10 ** (-SPECTRUM_STEP_DB * np.arange(256) / 10)).astype(np.float32)


@dataclass(frozen=True, slots=True)
class Tone:
    """A narrow spectral peak. `prominence_db` is its height above the spectrum around it."""

    frequency_hz: float
    level_db: float
    prominence_db: float


@dataclass(frozen=True, slots=True)
class Tenths:
    """Levels within each 100 ms of a frame. A short last frame counts its last, partial tenth too."""

    laeq_db: Floats
    laf_max_db: Floats
    las_max_db: Floats
    lc_peak_db: Floats
    lz_peak_db: Floats
    la_peak_db: Floats | None = None


@dataclass(frozen=True, slots=True)
class Spectrogram:
    """A frame's spectra every 25 ms, kept small."""

    steps_down: NDArray[np.uint8]  # [time, frequency], in half decibels under `highest`
    highest: float
    envelope: Floats  # the A-weighted mean square of each 2.5 ms, with full scale at 1

    def energies(self, rows: slice = slice(None)) -> Floats:
        """[time, frequency]: unweighted mean squares, with full scale at 1."""
        return _SHARES[self.steps_down[rows]].astype(np.float64) * self.highest


class Detail(Protocol):
    """What tells one kind of sound from another. No level rests on it."""

    @property
    def tones(self) -> tuple[Tone, ...]: ...

    @property
    def spectrogram(self) -> Spectrogram | None: ...


@dataclass(frozen=True, slots=True)
class Frame:
    """One second of sound, or what is left of the last one. Levels are in dB re 20 µPa."""

    duration_s: float
    levels_db: dict[str, float]  # keyed by LEVEL_NAMES
    laf_db: Floats  # A-weighted FAST level at the end of each tenth
    tenths: Tenths
    third_octave_db: Floats  # unweighted Leq; NaN where the sample rate cannot hold the band
    octave_db: Floats
    tones: tuple[Tone, ...]  # the strongest first
    overload: bool
    stuck: bool  # every sample had the same value: a dead input, not a quiet one
    spectrogram: Spectrogram | None = None  # if the meter was asked for it
