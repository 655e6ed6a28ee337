"""Knows by its values a column that sums up more than its own row: a running or a moving level.

Taken for each row's level, such a column hides the loud part of a log. All arrays are in time order.
"""

import math
from collections.abc import Sequence

import numpy as np

from dsp.frame import Floats

_ROUNDING_DB = 0.11
_FEWEST_ROWS = 30  # over fewer, any level could be a total
_WINDOWS_S = (5, 10, 15, 30, 60, 300, 600, 900, 1800, 3600)


def is_average(levels_db: Floats, others_db: Sequence[Floats], step_s: float) -> bool:
    """`others_db` are the log's other levels of the same weighting."""
    pairs = [_both_known(levels_db, other_db) for other_db in others_db]
    if any(_is_mean_of(own_db, other_db, step_s) for own_db, other_db in pairs):
        return True
    known_db = levels_db[~np.isnan(levels_db)]
    changes_db = _changes_of_a_total(known_db)
    if changes_db is None or not changes_db.any():
        return False
    return _settles(changes_db) or any(_is_far_livelier(other_db, own_db) for own_db, other_db in pairs)


def is_held_maximum(highest_db: Floats, leq_db: Floats) -> bool:
    """Whether it only ever rises, while the Leq beside it goes up and down."""
    highest_db, leq_db = _both_known(highest_db, leq_db)
    changes_db = np.diff(highest_db)
    only_rises = (
        len(highest_db) >= _FEWEST_ROWS and changes_db.min() >= 0 and np.count_nonzero(changes_db) > 1
    )
    return bool(only_rises and np.mean(np.diff(leq_db) < -0.5) > 0.1)


def _both_known(one_db: Floats, other_db: Floats) -> tuple[Floats, Floats]:
    known = ~np.isnan(one_db + other_db)
    return one_db[known], other_db[known]


def _is_mean_of(own_db: Floats, other_db: Floats, step_s: float) -> bool:
    """Whether it is the energy mean of the other, since the first row or over one of the usual windows."""
    if len(own_db) < 3 or (apart_db := _rms(own_db - other_db)) < 0.3:
        return False
    sums = np.append(0, np.cumsum(10 ** (other_db / 10)))
    ends = np.arange(1, len(sums))
    windows = {round(window_s / step_s) for window_s in _WINDOWS_S}
    for rows in (len(own_db), *(rows for rows in windows if 1 < rows < len(own_db) - 10)):
        firsts = (ends - rows).clip(min=0)
        means_db = 10 * np.log10(((sums[ends] - sums[firsts]) / (ends - firsts)).clip(min=1e-10))
        judged = slice(0 if rows == len(own_db) else rows, None)  # a window may reach back before the log
        if _rms((own_db - means_db)[judged]) < min(0.5, apart_db / 4, _rms((own_db - other_db)[judged]) / 4):
            return True
    return False


def _changes_of_a_total(levels_db: Floats) -> Floats | None:
    """From row to row, if it could be a running total that is seldom begun again.

    The energy summed so far cannot shrink, so after n rows a total falls by at most 10 log((n + 1) / n).
    """
    changes_db: list[float] = []
    count, most_db, last_db = 0, -math.inf, 0.0
    for level_db in levels_db.tolist():
        summed_db = level_db + 10 * math.log10(count + 1)
        if summed_db < most_db - _ROUNDING_DB:
            if count < _FEWEST_ROWS:
                return None
            count, most_db, summed_db = 0, -math.inf, level_db
        if count:
            changes_db.append(level_db - last_db)
        count, most_db, last_db = count + 1, max(most_db, summed_db), level_db
    return np.array(changes_db).round(3) if len(levels_db) >= _FEWEST_ROWS else None


def _settles(changes_db: Floats) -> bool:
    """A total moves most at its start, and after a loud sound it glides. A steady level only flickers."""
    moves_db = changes_db[changes_db != 0]
    sizes_db = np.abs(moves_db)
    if len(moves_db) < 8 or sizes_db.max() < 0.25:
        return False
    calms_down = np.median(np.abs(changes_db[:8])) > 4 * np.abs(changes_db[len(changes_db) // 2 :]).mean()
    glides = np.mean(moves_db[1:] * moves_db[:-1] < 0) < 0.3 and np.median(sizes_db) < sizes_db.max() / 2.5
    return bool(calms_down or glides)


def _is_far_livelier(other_db: Floats, own_db: Floats) -> bool:
    if len(own_db) < _FEWEST_ROWS or not other_db.min() < np.median(own_db) < other_db.max():
        return False
    return bool(np.abs(np.diff(other_db)).mean() > max(0.2, 8 * np.abs(np.diff(own_db)).mean()))


def _rms(differences_db: Floats) -> float:
    return math.sqrt(np.mean(differences_db**2))
