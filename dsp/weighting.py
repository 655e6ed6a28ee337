"""The frequency weightings A, C and Z (IEC 61672-1 clause 5.5 and Annex E)."""

from typing import TypeVar

import numpy as np

from dsp.design import Complexes, Design, butterworth_high_pass
from dsp.frame import Floats
from dsp.recursion import Filters

F1_HZ, F2_HZ, F3_HZ, F4_HZ = 20.598997, 107.65265, 737.86223, 12194.217

# Z has only to keep DC and drift out. With this corner it is within 0.01 dB from 10 Hz up.
Z_CORNER_HZ = 2.0

_FITTED_ZEROS = 8
_FITTED_UP_TO = 0.46  # of the sample rate: 20 kHz at 44.1 kHz

_Hertz = TypeVar("_Hertz", float, Floats)


def a_weighting_gain(frequency_hz: _Hertz) -> _Hertz:
    """The analog A curve as a ratio of energies, 1 at 1 kHz (IEC 61672-1 equation E.6)."""
    squared = frequency_hz**2
    f1, f2, f3, f4 = squared + F1_HZ**2, squared + F2_HZ**2, squared + F3_HZ**2, squared + F4_HZ**2
    gain: _Hertz = 10**0.2 * (F4_HZ * squared) ** 4 / (f1**2 * f2 * f3 * f4**2)
    return gain


def z_weighting(sample_rate: int) -> Filters:
    return Filters([butterworth_high_pass(2, Z_CORNER_HZ / sample_rate)])


def a_and_c_weightings(sample_rate: int) -> Filters:
    """The poles are the analog ones, matched; a few fitted zeros mend the top octaves.

    The usual bilinear transform would read 1.2 dB low at 10 kHz and 6 dB low at 16 kHz.
    """
    low, high = _double_pole(F1_HZ / sample_rate), _double_pole(F4_HZ / sample_rate)
    middle = np.exp(-2 * np.pi * np.array([F2_HZ, F3_HZ]) / sample_rate)
    poles = np.concatenate([low, high, middle])
    # C has zeros on the middle poles, which only A needs.
    a, c = (Design(np.array([1, 1, 0, 0j, *zeros]), poles) for zeros in ((1, 1), middle))
    taps = _mending_taps(Design(np.zeros(2, np.complex128), high), sample_rate)
    return Filters([each.with_unit_gain_at(1000 / sample_rate) for each in (a, c)], taps=list(taps))


def _double_pole(cycles_per_sample: float) -> Complexes:
    """Partial fractions need distinct poles. Parting the two this little moves the curve by 1e-7 dB."""
    return np.asarray(np.exp(-2 * np.pi * cycles_per_sample * np.array([1 + 1e-4j, 1 - 1e-4j])))


def _mending_taps(matched: Design, sample_rate: int) -> Floats:
    """The minimum-phase taps that bring the matched poles at f4 onto the analog curve; 0 dB at 1 kHz."""
    cycles = np.linspace(0, _FITTED_UP_TO, 200)
    analog = 1 / (1 + (cycles * sample_rate / F4_HZ) ** 2)
    wanted = (analog / np.abs(matched.response(cycles))) ** 2
    # The squared gain of a few taps is a cosine series, whose roots pair up across the unit circle.
    cosines = np.cos(2 * np.pi * np.outer(cycles, np.arange(_FITTED_ZEROS + 1)))
    series = np.linalg.lstsq(cosines / wanted[:, None], np.ones(cycles.size))[0]
    roots = np.roots([*series[:0:-1], 2 * series[0], *series[1:]])
    taps = np.poly(roots[np.abs(roots) < 1]).real
    return np.asarray(taps / abs(np.polyval(taps, np.exp(2j * np.pi * 1000 / sample_rate))))
