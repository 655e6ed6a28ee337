"""Shares out a second's LAeq by direction. The level is the microphone's; the array gives only shares."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median

import numpy as np
from numpy.typing import NDArray

from daemon.common.decibels import energy, level
from daemon.measuring.array_memory import ArrayMemory
from daemon.measuring.record import LOWEST_DB, PETALS, UNLOCATED, Record
from dsp.direction.arrivals import Directions, Sector
from dsp.direction.finder import DirectionFinder
from dsp.direction.spectra import CrossSpectra
from dsp.frame import THIRD_OCTAVE_BANDS, Floats
from dsp.weighting import a_weighting_gain

_A_GAINS = a_weighting_gain(np.array(THIRD_OCTAVE_BANDS))
_COMPARED_S = 600
_DISAGREEING_DB = 6.0
_LEAST_TRUSTED = 0.3  # for a bearing
# No array rules a direction out further below the whole than this.
_LEAST_UNLOCATED = 0.001


class Locator:
    def __init__(
        self, sample_rate: int, positions_m: Floats, sectors: Mapping[str, Sector], *, own_clock: bool = False
    ) -> None:
        self.finder = DirectionFinder(sample_rate, positions_m)
        self.memory = ArrayMemory(self.finder, sectors, own_clock)
        self.dead: tuple[int, ...] = ()  # in the latest second, by their place in `positions_m`
        self._offsets_db: deque[float] = deque(maxlen=_COMPARED_S)

    def locate(self, record: Record, samples: NDArray[np.floating]) -> Record:
        """The record with its directions, from the array's samples of the same second."""
        return self.add_found(record, *find(self.finder, samples))

    def add_found(self, record: Record, spectra: CrossSpectra, directions: Directions) -> Record:
        """The same, from what `find` gave."""
        if record.third_octave_db is None:
            return record
        self.dead = directions.dead
        if not directions.band_energies.any():
            return record
        self.memory.remember(record.start, spectra)
        whole = energy(record.levels_db["LAeq"])
        trusted = self._trusted_share(directions, whole, 10 ** (record.third_octave_db / 10) * _A_GAINS)
        sectors, rose = _share_out(directions, self.memory.sectors, trusted)
        return replace(
            record,
            bearing_deg=self.memory.bearing_deg(directions) if trusted > _LEAST_TRUSTED else None,
            sectors_db={name: _as_published(whole * share) for name, share in sectors.items()},
            rose_db={petal: _as_published(whole * share) for petal, share in rose.items() if share},
            array=self.memory,
        )

    def _trusted_share(self, directions: Directions, whole: float, bands: Floats) -> float:
        """How much of the microphone's energy the array can speak for.

        That is not what lies outside the array's frequencies, and nothing at all if the two did not hear
        the same: a gust on one of them, or an impact that two clocks put into different seconds.
        """
        heard = float(directions.band_energies.sum())
        self._offsets_db.append(offset_db := level(whole / heard))
        if abs(offset_db - median(self._offsets_db)) > _DISAGREEING_DB:
            return 0.0
        # The meter gives no level for a band that its rate cuts short, so only the others are compared.
        inside, known = self.finder.whole_bands, ~np.isnan(bands)
        microphone = np.nansum(bands[inside]) / np.nansum(bands)
        array = directions.band_energies[inside] @ known[inside] / (directions.band_energies @ known + 1e-99)
        return 1.0 if microphone >= array else float(microphone / array)


def find(finder: DirectionFinder, samples: NDArray[np.floating]) -> tuple[CrossSpectra, Directions]:
    """Nearly all the work of locating. It needs no record and no earlier second."""
    spectra = finder.spectra(samples)
    return spectra, finder.locate([spectra])


def describe_dead(channels: Sequence[int], of: int) -> str:
    """For a person; `of` is the number of microphones."""
    if len(channels) == of:
        return "every channel of the array is silent or the same, so no sound can be located"
    named = (
        f"channel {channels[0]} of the array is"
        if len(channels) == 1
        else f"channels {', '.join(map(str, channels))} of the array are"
    )
    then = "directions come from the others" if of - len(channels) > 1 else "no sound can be located"
    return f"{named} dead, so {then}"


def _share_out(
    directions: Directions, sectors: Mapping[str, Sector], trusted: float
) -> tuple[dict[str, float], dict[int, float]]:
    """The shares of the sectors and of `unlocated`, and those of the rose's petals."""
    shares = dict.fromkeys(sectors, 0.0) | {UNLOCATED: 1.0}
    rose: dict[int, float] = {}
    for arrival in directions.arrivals:
        share = arrival.share * trusted * (1 - _LEAST_UNLOCATED)
        possible = [name for name, sector in sectors.items() if sector.may_hold(arrival)]
        is_unique = arrival.bearing_deg is not None or arrival.mirrored
        if all(sectors[name].holds(arrival) for name in possible):
            shares[UNLOCATED] -= share
            for name in possible:
                shares[name] += share
        for bearing_deg in arrival.bearings_deg if is_unique else ():
            petal = round(bearing_deg * PETALS / 360) % PETALS
            rose[petal] = rose.get(petal, 0.0) + share / len(arrival.bearings_deg)
    return shares, rose


def _as_published(mean_square: float) -> float:
    return round(max(level(mean_square), LOWEST_DB), 2) if mean_square > 0 else -math.inf
