"""Audible discrete tones, from one-third-octave medians (OAR 340-035-0035(1)(f)(B))."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from daemon.compliance.ordinance.definition import Tones
from daemon.compliance.proof import TINY
from dsp.frame import OCTAVE_BANDS, THIRD_OCTAVE_BANDS


@dataclass(frozen=True, slots=True)
class Peak:
    """A band that stands above both its neighbours."""

    band_hz: float
    level_db: float
    above_neighbours_db: float
    allowed_db: float
    excused: bool

    @property
    def is_tone(self) -> bool:
        return not self.excused and self.above_neighbours_db > self.allowed_db + TINY


def find_peaks(
    bands_db: Mapping[float, float],
    tones: Tones,
    octave_limits_db: Mapping[float, float],
    neighbours_db: Mapping[float, float] | None = None,
) -> list[Peak]:
    """The peaks in the regulated range, the worst first. Levels and limits are keyed by nominal frequency.

    `neighbours_db` gives other levels for the bands on either side of each.
    """
    peaks, neighbours_db = [], neighbours_db or bands_db
    for index, band_hz in enumerate(THIRD_OCTAVE_BANDS[1:-1], start=1):
        allowed_db = next((span.max for span in tones.ranges if span.lowest <= band_hz <= span.highest), None)
        level_db = bands_db.get(band_hz, math.nan)
        below, above = (neighbours_db.get(THIRD_OCTAVE_BANDS[index + side], math.nan) for side in (-1, 1))
        if allowed_db is not None and level_db > below and level_db > above:
            quiet_db = octave_limits_db.get(OCTAVE_BANDS[index // 3], -math.inf) - tones.excused_below
            peaks.append(
                Peak(
                    band_hz, level_db, level_db - (below + above) / 2, allowed_db, level_db <= quiet_db + TINY
                )
            )
    return sorted(peaks, key=lambda peak: (peak.excused, peak.allowed_db - peak.above_neighbours_db))


def needed_bands(tones: Tones) -> set[float]:
    """A third of an octave is a factor of 1.26: the neighbours of the outermost bands are needed too."""
    lowest, highest = min(span.lowest for span in tones.ranges), max(span.highest for span in tones.ranges)
    return {band_hz for band_hz in THIRD_OCTAVE_BANDS if lowest / 1.3 <= band_hz <= highest * 1.3}
