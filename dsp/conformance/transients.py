"""IEC 61672-1 with sounds that start and stop."""

import math
from collections.abc import Iterator

import numpy as np

from dsp.conformance import limits
from dsp.conformance.margin import Margin
from dsp.conformance.signals import AMPLITUDE, burst, exposure_db, highest_db, play, quantised, sine
from dsp.meter import Meter

_BURST_HZ = 4000
_START_S = 0.999  # so that all but the shortest bursts lie across two frames


def decay(rate: int) -> Iterator[Margin]:
    """How fast the level falls after a steady 4 kHz tone stops."""
    after = play(Meter(rate, 0), np.concatenate([sine(rate, _BURST_HZ, 2), np.zeros(rate)]))[-1]
    for name, trace_db, (low, high) in (
        ("FAST", after.laf_db, limits.FAST_DECAY_DB_PER_S),
        ("SLOW", after.tenths.las_max_db, limits.SLOW_DECAY_DB_PER_S),
    ):
        fall_db_per_s = float(trace_db[1] - trace_db[9]) / 0.8
        yield Margin("IEC 61672-1 5.8", f"{name} decay", "4 kHz", fall_db_per_s, low, high, "dB/s")


def tonebursts(rate: int) -> Iterator[Margin]:
    """The maximum and the exposure of one 4 kHz burst, re the steady tone's level, less Table 4's figure."""
    clause, meter = "IEC 61672-1 5.9", Meter(rate, 0)
    steady_db = play(meter, sine(rate, _BURST_HZ, 2))[-1].levels_db
    slow: dict[float, tuple[float, ...]] = {row[0]: row[1:] for row in limits.SLOW}
    for length_ms, fast_goal_db, exposure_goal_db, low, high in limits.FAST_AND_EXPOSURE:
        frames = play(meter, burst(rate, _BURST_HZ, _START_S, length_ms / 1000, 3))
        for weighting in "ACZ":
            case, leq = f"{weighting}, {length_ms} ms", f"L{weighting}eq"
            error_db = exposure_db(frames, leq) - steady_db[leq] - exposure_goal_db
            yield Margin(clause, "Toneburst exposure", case, error_db, low, high)
            if weighting == "Z":
                continue
            error_db = highest_db(frames, f"L{weighting}Fmax") - steady_db[leq] - fast_goal_db
            yield Margin(clause, "Toneburst FAST maximum", case, error_db, low, high)
            if length_ms in slow:
                goal_db, slow_low, slow_high = slow[length_ms]
                error_db = highest_db(frames, f"L{weighting}Smax") - steady_db[leq] - goal_db
                yield Margin(clause, "Toneburst SLOW maximum", case, error_db, slow_low, slow_high)


def repeated_tonebursts(rate: int) -> Iterator[Margin]:
    """Three bursts hold the energy of the steady tone over their joint length."""
    meter = Meter(rate, 0)
    steady_db = play(meter, sine(rate, _BURST_HZ, 2))[-1].levels_db["LAeq"]
    for length_ms, _, _, low, high in limits.FAST_AND_EXPOSURE:
        frames = play(meter, np.tile(burst(rate, _BURST_HZ, 0.2, length_ms / 1000, 1.3), 3))
        error_db = exposure_db(frames, "LAeq") - steady_db - 10 * math.log10(3 * length_ms / 1000)
        yield Margin("IEC 61672-1 5.10", "Repeated tonebursts", f"{length_ms} ms", error_db, low, high)


def overload(rate: int) -> Iterator[Margin]:
    """The levels at which a positive and a negative half cycle of 4 kHz first show as an overload."""
    meter, limit = Meter(rate, 0), limits.OVERLOAD_HALF_CYCLES_DB
    half_cycle = burst(rate, _BURST_HZ, 0.06, 0.5 / _BURST_HZ, 0.07) / AMPLITUDE

    def threshold_db(pulse_sign: int, bits: int) -> float:
        for level_db in np.arange(-10, 21) / 10:
            if play(meter, quantised(pulse_sign * half_cycle * 10 ** (level_db / 20), bits))[0].overload:
                return float(level_db)
        return math.nan

    for bits in (16, 24, 32):
        difference_db = threshold_db(1, bits) - threshold_db(-1, bits)
        yield Margin(
            "IEC 61672-1 5.11", "Overload, either sign", f"{bits} bits", difference_db, -limit, limit
        )


def c_peak(rate: int) -> Iterator[Margin]:
    """The C peak of a cycle or half a cycle, re the steady tone's C level, less Table 5's figure."""
    meter = Meter(rate, 0)
    for cycles, polarity, hz, goal_db, low, high in limits.C_PEAK:
        steady_db = play(meter, sine(rate, hz, 2))[-1].levels_db["LCeq"]
        case = f"{'one' if cycles == 1 else 'positive half' if polarity > 0 else 'negative half'} cycle"
        # The crest may fall anywhere between two samples.
        for eighths in range(8):
            frames = play(meter, polarity * burst(rate, hz, 0.1 + eighths / 8 / rate, cycles / hz, 0.3))
            error_db = highest_db(frames, "LCpeak") - steady_db - goal_db
            yield Margin("IEC 61672-1 5.13", "C peak", f"{case}, {hz:.0f} Hz", error_db, low, high)
