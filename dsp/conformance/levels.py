"""IEC 61672-1 with steady tones."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from dsp.conformance import limits
from dsp.conformance.margin import Margin
from dsp.conformance.signals import LEVEL_DB, exposure_db, play, quantised, sine, stepped_tones
from dsp.meter import Meter

# The tone's peak re full scale. Steps of 1 dB at the ends of the range, and of 10 dB between.
_LINEARITY_STEPS_DB = (-101, -100, -99, *range(-91, -10, 10), -3, -2, -1)
_LINEARITY_REFERENCE_DB = -31
_STABILITY_S = 300


def frequency_weightings(rate: int) -> Iterator[Margin]:
    """Each reading less the tone's level and the analytic curve, at the frequencies of Table 3."""
    exact_hz = [10 ** (1 + index / 10) for index in range(len(limits.WEIGHTING))]
    # A low tone is averaged for longer, since a second does not hold a whole number of its cycles.
    steps = stepped_tones(Meter(rate, 0), [(hz, 9 if hz < 100 else 2) for hz in exact_hz])
    for (nominal_hz, low, high), hz, (_, *frames) in zip(limits.WEIGHTING, exact_hz, steps, strict=True):
        for weighting in "ACZ":
            level_db = exposure_db(frames, f"L{weighting}eq") - 10 * math.log10(len(frames))
            error_db = level_db - LEVEL_DB - float(limits.weighting_db(weighting, hz))
            yield Margin("IEC 61672-1 5.5", f"{weighting} weighting", f"{nominal_hz} Hz", error_db, low, high)


def agreement_at_1_khz(rate: int) -> Iterator[Margin]:
    """A steady 1 kHz tone reads the same in every frequency and time weighting."""
    levels_db = play(Meter(rate, 0), sine(rate, 1000, 2))[-1].levels_db
    for clause, test, reference, names, limit in (
        ("5.5", "Weightings at 1 kHz", "LAeq", ("LCeq", "LZeq"), limits.WEIGHTINGS_AT_1_KHZ_DB),
        ("5.8", "Time weightings at 1 kHz", "LAFmax", ("LASmax", "LAeq"), limits.TIME_WEIGHTINGS_AT_1_KHZ_DB),
    ):
        for name in names:
            difference_db = levels_db[name] - levels_db[reference]
            yield Margin(f"IEC 61672-1 {clause}", test, f"{name} - {reference}", difference_db, -limit, limit)


def linearity(rate: int) -> Iterator[Margin]:
    """The A level of a tone follows its amplitude, from 1 to 101 dB under full scale."""
    clause, meter = "IEC 61672-1 5.6", Meter(rate, 0)
    limit, step_limit = limits.LINEARITY_DB, limits.LEVEL_STEP_DB
    for hz in (31.5, 1000, 12_500):
        meter.reset()
        tone = sine(rate, hz, 2, amplitude=1)
        gains_db = {
            step: meter.process(quantised(tone * 10 ** (step / 20), 32))[-1].levels_db["LAeq"] - step
            for step in _LINEARITY_STEPS_DB
        }
        errors_db = {step: gain - gains_db[_LINEARITY_REFERENCE_DB] for step, gain in gains_db.items()}
        for step, error_db in errors_db.items():
            yield Margin(clause, "Level linearity", f"{hz} Hz at {step} dB", error_db, -limit, limit)
        for lower, upper in pairwise(errors_db):
            case, error_db = f"{hz} Hz, {lower} to {upper} dB", errors_db[upper] - errors_db[lower]
            yield Margin(clause, "Level steps", case, error_db, -step_limit, step_limit)
        downwards = _LINEARITY_STEPS_DB[::-1]
        linear = np.logical_and.accumulate([abs(errors_db[step]) <= limit for step in downwards])
        range_db = downwards[0] - downwards[max(0, int(linear.sum()) - 1)]
        yield Margin(clause, "Linear range", f"{hz} Hz", range_db, limits.LINEAR_RANGE_DB, math.inf)


def stability(rate: int) -> Iterator[Margin]:
    """The reading does not drift in five minutes of a tone 1 dB under full scale."""
    meter, second = Meter(rate, 0), sine(rate, 1000, 1, amplitude=10 ** (-1 / 20))
    first, *_, last = (meter.measure(second).levels_db for _ in range(_STABILITY_S))
    limit = limits.STABILITY_DB
    for name in ("LAeq", "LAFmax", "LASmax"):
        yield Margin(
            "IEC 61672-1 5.15", "High-level stability", name, last[name] - first[name], -limit, limit
        )
