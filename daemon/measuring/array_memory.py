"""What an array heard lately, kept until the events in it have been given a direction."""

import math
from collections.abc import Mapping

import numpy as np

from dsp.direction.arrivals import Arrival, Directions, Sector
from dsp.direction.finder import DirectionFinder
from dsp.direction.spectra import CrossSpectra

_RECENT_S = 16  # a sharp sound has been reported by then
_OLDER_BYTES = 2_000_000
_FEWEST_OLDER = 6
_FAST = np.exp(-0.1 / 0.125 * np.arange(3, -1, -1))  # what each tenth adds to a FAST level
_BEFORE_TENTHS = range(-12, -2)
_OWN_CLOCK_TENTHS = 2
_LEAST_BEARING_SHARE = 0.2


class ArrayMemory:
    def __init__(self, finder: DirectionFinder, sectors: Mapping[str, Sector], own_clock: bool) -> None:
        """With `own_clock`, the array's tenths may lie a little before or after the microphone's."""
        self.finder = finder
        self.sectors = sectors
        self._slack = _OWN_CLOCK_TENTHS if own_clock else 0
        self._seconds: dict[int, tuple[CrossSpectra, list[float]]] = {}

    def remember(self, start: int, spectra: CrossSpectra) -> None:
        """Of a long sound only the loudest seconds are kept, since its maximum is among them."""
        self._seconds[start] = spectra, self.finder.energies(spectra).tolist()
        older = [each for each in self._seconds if abs(start - each) > _RECENT_S]
        older.sort(key=lambda each: max(self._seconds[each][1]), reverse=True)
        for each in older[max(_FEWEST_OLDER, _OLDER_BYTES // spectra.nbytes) :]:
            del self._seconds[each]

    def forget(self, now: float, wanted_from: float | None) -> None:
        """Keeps only the recent seconds, and those of a sound that began at `wanted_from`."""
        first = min(now - _RECENT_S, math.inf if wanted_from is None else wanted_from - 3)
        for start in [each for each in self._seconds if not first <= each <= now]:
            del self._seconds[start]

    def sound_at(self, max_at: float, began: float) -> tuple[Directions, float] | None:
        """Where the sound of a FAST maximum came from, without what was there before it began.

        With it comes its rise in dB as the array heard it. None if the array did not hear that moment.
        """
        tenth = math.floor(max_at * 10)
        near = [self._fast(tenth + shift) for shift in range(-self._slack, self._slack + 1)]
        weights = max(near, key=self._energy)
        if not (heard := self._energy(weights)):
            return None
        background = self._background(round(began * 10))
        behind = self._energy(background)
        starts = sorted({each // 10 for each in (*weights, *background)})
        factors = [
            weights.get(each, 0) - background.get(each, 0)
            for start in starts
            for each in range(10 * start, 10 * start + len(self._seconds[start][0]))
        ]
        directions = self.finder.locate([self._seconds[start][0] for start in starts], factors)
        return directions, 10 * math.log10(heard / behind) if behind else math.inf

    def bearing_deg(self, directions: Directions) -> float | None:
        """Of the strongest sound. Of two mirror images, it is the one nearer to a sector."""
        if not directions.arrivals:
            return None
        strongest: Arrival = directions.arrivals[0]
        if strongest.share < max(_LEAST_BEARING_SHARE, directions.overhead_share):
            return None
        if strongest.bearing_deg is None and not strongest.mirrored:
            return None
        return round(max(strongest.bearings_deg, key=self._nearness), 1) % 360

    def _nearness(self, bearing_deg: float) -> tuple[float, float]:
        depths_deg = (round(sector.depth_deg(bearing_deg), 3) for sector in self.sectors.values())
        return max(depths_deg, default=0), -bearing_deg

    def _tenth_energy(self, tenth: int) -> float:
        energies = self._seconds[tenth // 10][1] if tenth // 10 in self._seconds else []
        return energies[tenth % 10] if tenth % 10 < len(energies) else 0.0

    def _energy(self, weights: dict[int, float]) -> float:
        return sum(weight * self._tenth_energy(tenth) for tenth, weight in weights.items())

    def _fast(self, last: int) -> dict[int, float]:
        if not self._tenth_energy(last):
            return {}
        weights = zip(range(last + 1 - _FAST.size, last + 1), (_FAST / _FAST.sum()).tolist(), strict=True)
        return {tenth: weight for tenth, weight in weights if self._tenth_energy(tenth)}

    def _background(self, first: int) -> dict[int, float]:
        """The quieter half of the second before, which leaves out any earlier impact."""
        tenths = [tenth for each in _BEFORE_TENTHS if self._tenth_energy(tenth := first + each)]
        quieter = sorted(tenths, key=self._tenth_energy)[: (len(tenths) + 1) // 2]
        return {tenth: 1 / len(quieter) for tenth in quieter}
