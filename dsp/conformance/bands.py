"""IEC 61260-1, for every band that the sample rate holds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp.bands import LOWEST_RATE_HZ
from dsp.conformance import limits
from dsp.conformance.margin import Margin
from dsp.conformance.signals import AMPLITUDE, LEVEL_DB, stepped_tones
from dsp.frame import OCTAVE_BANDS, THIRD_OCTAVE_BANDS, Floats, Frame
from dsp.meter import Meter

_TONES_PER_OCTAVE = 24
_SWEEP_FROM_HZ = 4.0
_SWEEP_S_PER_OCTAVE = 4.0


@dataclass(frozen=True, slots=True)
class _Bank:
    name: str
    bands_per_octave: int
    nominal_hz: tuple[float, ...]

    def centres_hz(self, rate: int) -> Floats:
        """The exact mid-band frequencies of the bands that end below half the rate."""
        steps = np.arange(len(self.nominal_hz)) - self.nominal_hz.index(1000)
        centres = 1000 * limits.OCTAVE_RATIO ** (steps / self.bands_per_octave)
        return np.asarray(centres[centres * limits.OCTAVE_RATIO ** (0.5 / self.bands_per_octave) < rate / 2])

    def gains_db(self, frames: list[Frame], rate: int) -> Floats:
        """[frame, band]: the reading less the level of the test signal."""
        levels = [
            frame.octave_db if self.bands_per_octave == 1 else frame.third_octave_db for frame in frames
        ]
        return np.array(levels)[:, : self.centres_hz(rate).size] - LEVEL_DB


_THIRDS = _Bank("Third-octave", 3, THIRD_OCTAVE_BANDS)
_OCTAVES = _Bank("Octave", 1, OCTAVE_BANDS)


def attenuation_and_summation(rate: int) -> Iterator[Margin]:
    """Every band hears every tone: 24 to the octave from 1 Hz up, and those that could alias onto a band."""
    grid_hz = limits.OCTAVE_RATIO ** (np.arange(20 * _TONES_PER_OCTAVE) / _TONES_PER_OCTAVE)
    aliases_hz = _aliases_hz(rate)
    tones_hz = np.sort(np.concatenate([grid_hz[grid_hz < rate / 2], aliases_hz]))
    # The narrowest bands take longer to settle, at the start and on a tone near them.
    steps = [(hz, 4 if hz == 1 or 10 < hz < 40 else 2) for hz in tones_hz.tolist()]
    frames = [held[-1] for held in stepped_tones(Meter(rate, 0), steps)]
    for bank in (_THIRDS, _OCTAVES):
        gains_db, centres_hz = bank.gains_db(frames, rate), bank.centres_hz(rate)
        yield from _attenuation(bank, centres_hz, tones_hz, -gains_db, np.isin(tones_hz, aliases_hz))
        sums_db = 10 * np.log10((10 ** (gains_db / 10)).sum(axis=1))
        for hz, sum_db in zip(tones_hz.tolist(), sums_db.tolist(), strict=True):
            if centres_hz[0] <= hz <= centres_hz[-1]:
                test = f"{bank.name} summation"
                yield Margin("IEC 61260-1 5.16", test, f"{hz:.5g} Hz", sum_db, *limits.SUMMATION_DB)


def bandwidth(rate: int) -> Iterator[Margin]:
    """An exponential sweep leaves in each band the energy of the time that it takes from edge to edge."""
    meter = Meter(rate, 0)
    growth_per_s = math.log(limits.OCTAVE_RATIO) / _SWEEP_S_PER_OCTAVE
    end_s = math.log(rate / 2 / _SWEEP_FROM_HZ) / growth_per_s
    frames = []
    for second in range(math.ceil(end_s) + 1):
        times_s = second + np.arange(rate) / rate
        cycles = _SWEEP_FROM_HZ * np.expm1(growth_per_s * times_s) / growth_per_s
        frames += meter.process(AMPLITUDE * np.sin(2 * np.pi * cycles) * (times_s < end_s))
    for bank in (_THIRDS, _OCTAVES):
        seconds = (10 ** (bank.gains_db(frames, rate) / 10)).sum(axis=0)
        errors_db = 10 * np.log10(seconds * bank.bands_per_octave / _SWEEP_S_PER_OCTAVE)
        for nominal_hz, error_db in zip(bank.nominal_hz, errors_db.tolist(), strict=False):
            test = f"{bank.name} bandwidth"
            yield Margin("IEC 61260-1 5.12", test, f"{nominal_hz} Hz band", error_db, *limits.BANDWIDTH_DB)


def _aliases_hz(rate: int) -> Floats:
    """The tones that a half, a quarter, an eighth... of the rate would fold onto a mid-band frequency."""
    centres_hz = _THIRDS.centres_hz(rate)
    lower_rates_hz = [lower for halvings in range(1, 9) if (lower := rate / 2**halvings) >= LOWEST_RATE_HZ]
    return np.concatenate([lower - centres_hz[centres_hz < lower / 2] for lower in lower_rates_hz])


def _attenuation(
    bank: _Bank, centres_hz: Floats, tones_hz: Floats, attenuations_db: Floats, aliased: NDArray[np.bool_]
) -> Iterator[Margin]:
    """For each band, the tone that comes nearest a limit: inside it, outside it, and among the aliases."""
    for band, centre_hz in enumerate(centres_hz):
        least, most = limits.attenuation_limits_db(tones_hz / centre_hz, bank.bands_per_octave)
        measured = attenuations_db[:, band]
        margins = np.minimum(measured - least, most - measured)
        inside = np.isfinite(most)
        for clause, part, chosen in (
            ("5.10", "pass band", inside),
            ("5.10", "stop band", ~inside & ~aliased),
            ("5.15", "aliases", ~inside & aliased),
        ):
            worst = np.flatnonzero(chosen)[margins[chosen].argmin()]
            case = f"{bank.nominal_hz[band]} Hz band, {tones_hz[worst]:.5g} Hz"
            value, low, high = (float(each[worst]) for each in (measured, least, most))
            yield Margin(f"IEC 61260-1 {clause}", f"{bank.name} {part}", case, value, low, high)
