"""The electrical tests of IEC 61672-1:2013 and IEC 61260-1:2014, class 1, run on `dsp.Meter`."""

from collections.abc import Callable, Iterator

from dsp.conformance import bands, levels, transients
from dsp.conformance.margin import Margin

Check = Callable[[int], Iterator[Margin]]

# Each takes a sample rate.
CHECKS: tuple[Check, ...] = (
    levels.frequency_weightings,
    levels.agreement_at_1_khz,
    levels.linearity,
    transients.decay,
    transients.tonebursts,
    transients.repeated_tonebursts,
    transients.overload,
    transients.c_peak,
    levels.stability,
    bands.attenuation_and_summation,
    bands.bandwidth,
)

__all__ = ["CHECKS", "Check", "Margin"]
