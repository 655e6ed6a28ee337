"""Knows by its values a column that sums up more than its own row: a running or a moving level.

Taken for each row's level, such a column hides the loud part of a log. All arrays are in time order.
"""

import math
from collections.abc import Sequence

import numpy as np

from dsp.frame import Floats

_ROUNDING_DB = 0.11
_FEWEST_ROWS = 30  # over fewer, any level could be a total
_MOST_RESETS = 400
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
    return _settles(changes_db) or any(_leaves_behind(other_db, own_db) for own_db, other_db in pairs)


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
    """Whether it is the mean of the other, since the first row or over one of the usual windows."""
    count = len(own_db)
    if count < 3 or (apart_db := _rms(own_db - other_db)) < 0.3:
        return False
    # Some apps average the decibels themselves.
    means_db = np.cumsum(other_db) / np.arange(1, count + 1)
    if _rms(own_db - means_db) < min(0.5, apart_db / 4, float(own_db.std()) / 2):
        return True
    for firsts in ([0], _resets(other_db, own_db)):
        totals_db = [_trailing_means_db(part_db, count) for part_db in np.split(other_db, firsts[1:])]
        wander_db = [part_db - part_db.mean() for part_db in np.split(own_db, firsts[1:])]
        error_db = _rms(own_db - np.concatenate(totals_db))
        if error_db < min(0.5, apart_db / 4, _rms(np.concatenate(wander_db)) / 2):
            return True
    for rows in {round(window_s / step_s) for window_s in _WINDOWS_S}:
        if 1 < rows < (count - 10) / 2:
            # A row's own level is nearer to the mean around it. A moving average lags behind that.
            means_db, lag = _trailing_means_db(other_db, rows), rows // 2
            error_db = _rms((own_db - means_db)[rows:])
            if error_db < min(0.5, apart_db / 4, _rms(own_db[rows:-lag] - means_db[rows + lag :]) / 4):
                return True
    return False


def _resets(levels_db: Floats, total_db: Floats) -> list[int]:
    """The rows at which it must have begun again, to be the total of these levels: there it equals them."""
    could_begin, firsts = np.abs(total_db - levels_db) < _ROUNDING_DB, [0]
    while len(firsts) <= min(len(levels_db) // 10, _MOST_RESETS):
        rest = slice(firsts[-1], None)
        strays = np.abs(total_db[rest] - _trailing_means_db(levels_db[rest], len(levels_db))) > 0.3
        begins = np.flatnonzero(could_begin[rest][: strays.argmax() + 1])
        if not (begins.size and begins[-1]):
            break
        firsts.append(firsts[-1] + int(begins[-1]))
    return firsts


def _trailing_means_db(levels_db: Floats, rows: int) -> Floats:
    sums = np.append(0, np.cumsum(10 ** (levels_db / 10)))
    ends = np.arange(1, len(sums))
    firsts = (ends - rows).clip(min=0)
    return np.asarray(10 * np.log10(((sums[ends] - sums[firsts]) / (ends - firsts)).clip(min=1e-10)))


def _changes_of_a_total(levels_db: Floats) -> Floats | None:
    """From row to row, if it could be a running total that is seldom begun again.

    The energy summed so far cannot shrink, so after n rows a total falls by at most 10 log((n + 1) / n).
    """
    changes_db: list[float] = []
    count, most_db, last_db = 0, -math.inf, 0.0
    for level_db in levels_db.tolist():
        summed_db = level_db + 10 * math.log10(count + 1)
        if summed_db < most_db - _ROUNDING_DB:
            if count < _FEWEST_ROWS or level_db > last_db - 0.5:
                return None
            count, most_db, summed_db = 0, -math.inf, level_db
        if count:
            changes_db.append(level_db - last_db)
        count, most_db, last_db = count + 1, max(most_db, summed_db), level_db
    return np.array(changes_db).round(3) if len(levels_db) >= _FEWEST_ROWS else None


def _settles(changes_db: Floats) -> bool:
    """A total wavers only at its start, and after a loud sound it glides. A steady level only flickers."""
    if np.count_nonzero(changes_db) < 8:
        return False
    moves_db = changes_db[np.abs(changes_db) > 0.05]
    sizes_db = np.abs(moves_db)
    early_db = np.append(0, changes_db[:_FEWEST_ROWS].cumsum())
    wavers = (np.maximum.accumulate(early_db) - early_db).max() > 0.35 and len(
        changes_db
    ) > 1.5 * _FEWEST_ROWS
    glides = (
        len(moves_db) >= 8
        and np.mean(moves_db[1:] * moves_db[:-1] < 0) < 0.35
        and np.median(sizes_db) < sizes_db.max() / 2.5
    )
    return bool(wavers or glides)


def _leaves_behind(other_db: Floats, own_db: Floats) -> bool:
    """Whether the other is far livelier, and goes off for ten rows at a time while this one stays."""
    if len(own_db) < _FEWEST_ROWS or not other_db.min() < np.median(own_db) < other_db.max():
        return False
    apart_db = (_trailing_means_db(other_db, 10) - _trailing_means_db(own_db, 10))[10:]
    return bool(
        np.ptp(apart_db) > 4 and np.abs(np.diff(other_db)).mean() > 3 * np.abs(np.diff(own_db)).mean()
    )


def _rms(differences_db: Floats) -> float:
    return math.sqrt(np.mean(differences_db**2))
