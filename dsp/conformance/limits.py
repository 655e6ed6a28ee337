"""Design goals and class 1 acceptance limits, in dB. Nothing here comes from the meter's own code."""

from math import inf

import numpy as np
from numpy.typing import ArrayLike

from dsp.frame import Floats

# IEC 61672-1:2013 Annex E
POLES_HZ = (20.598997, 107.65265, 737.86223, 12194.217)

# Table 3: nominal frequency in Hz, lower and upper limit. The exact frequencies are 10, 10^1.1, 10^1.2...
WEIGHTING = (
    (10, -inf, 3),
    (12.5, -inf, 2.5),
    (16, -4, 2),
    (20, -2, 2),
    (25, -1.5, 2),
    (31.5, -1.5, 1.5),
    (40, -1, 1),
    (50, -1, 1),
    (63, -1, 1),
    (80, -1, 1),
    (100, -1, 1),
    (125, -1, 1),
    (160, -1, 1),
    (200, -1, 1),
    (250, -1, 1),
    (315, -1, 1),
    (400, -1, 1),
    (500, -1, 1),
    (630, -1, 1),
    (800, -1, 1),
    (1000, -0.7, 0.7),
    (1250, -1, 1),
    (1600, -1, 1),
    (2000, -1, 1),
    (2500, -1, 1),
    (3150, -1, 1),
    (4000, -1, 1),
    (5000, -1.5, 1.5),
    (6300, -2, 1.5),
    (8000, -2.5, 1.5),
    (10000, -3, 2),
    (12500, -5, 2),
    (16000, -16, 2.5),
    (20000, -inf, 3),
)

# Table 4: length of a 4 kHz burst in ms, FAST maximum and exposure re the steady level, limits
FAST_AND_EXPOSURE = (
    (1000, 0, 0, -0.5, 0.5),
    (500, -0.1, -3, -0.5, 0.5),
    (200, -1, -7, -0.5, 0.5),
    (100, -2.6, -10, -1, 1),
    (50, -4.8, -13, -1, 1),
    (20, -8.3, -17, -1, 1),
    (10, -11.1, -20, -1, 1),
    (5, -14.1, -23, -1, 1),
    (2, -18, -27, -1.5, 1),
    (1, -21, -30, -2, 1),
    (0.5, -24, -33, -2.5, 1),
    (0.25, -27, -36, -3, 1),
)

# Table 4: length in ms, SLOW maximum, limits
SLOW = (
    (1000, -2, -0.5, 0.5),
    (500, -4.1, -0.5, 0.5),
    (200, -7.4, -0.5, 0.5),
    (100, -10.2, -1, 1),
    (50, -13.1, -1, 1),
    (20, -17, -1.5, 1),
    (10, -20, -2, 1),
    (5, -23, -2.5, 1),
    (2, -27, -3, 1),
)

# Table 5: cycles, polarity, exact frequency in Hz, C peak re the steady C level, limits
C_PEAK = (
    (1, 1, 31.6228, 2.5, -2, 2),
    (1, 1, 501.1872, 3.5, -1, 1),
    (1, 1, 7943.2823, 3.4, -2, 2),
    (0.5, 1, 501.1872, 2.4, -1, 1),
    (0.5, -1, 501.1872, 2.4, -1, 1),
)

FAST_DECAY_DB_PER_S = (31.0, 38.5)
SLOW_DECAY_DB_PER_S = (3.6, 5.1)
LINEARITY_DB = 0.8
LEVEL_STEP_DB = 0.3
LINEAR_RANGE_DB = 60.0
WEIGHTINGS_AT_1_KHZ_DB = 0.2
TIME_WEIGHTINGS_AT_1_KHZ_DB = 0.1
OVERLOAD_HALF_CYCLES_DB = 1.5
STABILITY_DB = 0.1

# IEC 61260-1:2014 Table 1, for octaves: distance from mid-band in octaves, least and most attenuation.
# The band edge is there twice, as seen from inside and from outside.
ATTENUATION = (
    (0, -0.4, 0.4),
    (0.125, -0.4, 0.5),
    (0.25, -0.4, 0.7),
    (0.375, -0.4, 1.4),
    (0.5, -0.4, 5.3),
    (0.5, 1.2, inf),
    (1, 16.6, inf),
    (2, 40.5, inf),
    (3, 60, inf),
    (4, 70, inf),
)
BANDWIDTH_DB = (-0.4, 0.4)
SUMMATION_DB = (-1.8, 0.8)

OCTAVE_RATIO = 10**0.3


def weighting_db(weighting: str, frequency_hz: ArrayLike) -> Floats:
    """The analytic curve A, C or Z (Annex E), at 0 dB for 1 kHz."""
    f1, f2, f3, f4 = POLES_HZ

    def gain(f: Floats) -> Floats:
        c = f**2 / ((f**2 + f1**2) * (f**2 + f4**2))
        a = c * f**2 / (np.hypot(f, f2) * np.hypot(f, f3))
        return np.asarray({"A": a, "C": c, "Z": np.ones_like(f)}[weighting])

    return np.asarray(20 * np.log10(gain(np.asarray(frequency_hz, np.float64)) / gain(np.array(1000.0))))


def breakpoints(bands_per_octave: int) -> Floats:
    """The frequencies of `ATTENUATION` over the mid-band frequency, drawn in for narrower bands."""
    octave = OCTAVE_RATIO ** np.array([row[0] for row in ATTENUATION])
    shrink = (OCTAVE_RATIO ** (0.5 / bands_per_octave) - 1) / (OCTAVE_RATIO**0.5 - 1)
    return np.asarray(1 + shrink * (octave - 1))


def attenuation_limits_db(ratios: Floats, bands_per_octave: int) -> tuple[Floats, Floats]:
    """The least and most attenuation, straight between the breakpoints on a logarithmic axis."""
    distances, points = np.abs(np.log(ratios)), np.log(breakpoints(bands_per_octave))
    least, most = np.array([row[1:] for row in ATTENUATION]).T
    inside = np.isfinite(most)
    edge, hair = points[inside][-1], 1e-9  # both limits hold at the edge itself
    outside_least = np.interp(distances, points[~inside], least[~inside])
    inside_most = np.interp(distances, points[inside], most[inside])
    return (
        np.where(distances > edge - hair, outside_least, least[0]),
        np.where(distances < edge + hair, inside_most, inf),
    )
