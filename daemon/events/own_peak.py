"""Bounds the unweighted peak of a brief sound alone. Its pressure adds to that of what it stands on."""

import math
from statistics import median

from daemon.events.stretch import Stretch

_WAVER_DB = 3.0  # of the peaks of noise, from one tenth to the next
_WEIGHTING_DB = 3.0  # a filter's phase may lower a peak, besides what it takes of the energy
_LEAST_SHOWN = 2 / 3  # of the pressure of a lasting sound, in the peak of the sum
_NEGLIGIBLE_DB = 40.0  # moves a peak by under 0.1 dB


def own_peak_db(stretch: Stretch, low_excess_db: float) -> tuple[float, float] | None:
    """The least and the most. None if what it stood on makes no difference."""
    own, lead_in = stretch.own_tenths(), stretch.lead_in or (stretch.foot,)
    peak_db = max(tenth.lz_peak_db for tenth in own)
    before_db = [tenth.lz_peak_db for tenth in lead_in]
    # What it stood on may have grown just before it, or while it sounded.
    ground_db = max(median(before_db), min(before_db[-3:]), own[-1].lz_peak_db) + _WAVER_DB
    if ground_db <= peak_db - _NEGLIGIBLE_DB:
        return None
    peak, ground = _pressure(peak_db), _pressure(ground_db)
    # A sound that lasts meets the crests of what it stands on, so it shows in the peak. A click may fall in
    # a trough, but then it is high enough in pitch to show in the A-weighted peak.
    lasting = (peak - _pressure(min(before_db))) / _LEAST_SHOWN
    click = _pressure(max(tenth.la_peak_db for tenth in own) + max(low_excess_db, 0) + _WEIGHTING_DB)
    most = min(max(lasting, click), peak + ground)
    least = min(max(peak - ground, 1), most)
    return _level_db(least), _level_db(most)


def _pressure(level_db: float) -> float:
    return math.pow(10, level_db / 20)


def _level_db(pressure: float) -> float:
    return round(20 * math.log10(pressure), 2)
