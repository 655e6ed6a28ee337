"""The least and the most that a record allows a level, or the time above a level, to have been."""

import math
import re
from collections.abc import Sequence

from daemon.common.decibels import energy, level
from daemon.compliance.proof import TINY
from daemon.measuring.record import LN_FROM_LEQ, LOWEST_DB, UNLOCATED, Record

Range = tuple[float, float]  # the least and the most

_FAST_S = 0.125
_AS_GOOD_AS_FAST = 8  # levels a second: each is then no longer than FAST's own time constant
_LN = re.compile(r"L(\d+(?:\.\d+)?)")
_A_OVER_OTHERS_DB = 2.0  # the most that A weighting passes above C or Z, near 4 kHz


def has_fast_samples(record: Record) -> bool:
    dense = len(record.laf_db) >= _AS_GOOD_AS_FAST * record.duration_s
    return bool(record.laf_db) and (dense or LN_FROM_LEQ not in record.flags)


def share_above(samples_db: Sequence[float], limit_db: float) -> float:
    limit_db += TINY
    return len([sample for sample in samples_db if sample > limit_db]) / len(samples_db)


def share_above_in_row(record: Record, limit_db: float) -> Range:
    """The share of a log's row in which FAST was above a level, from what the row does record."""
    levels_db, least, most = record.levels_db, 0.0, 1.0
    for name, level_db in levels_db.items():
        if statistic := _LN.fullmatch(name):
            share = float(statistic[1]) / 100
            if level_db > limit_db + TINY:
                least = max(least, share)
            else:
                most = min(most, share - 1e-5)  # Ln is not above the limit, so its allowance is not used up
    lowest, highest = energy(levels_db.get("LAFmin", LOWEST_DB)), energy(levels_db.get("LAFmax", 300))
    limit = energy(limit_db + TINY)
    if lowest > limit or highest <= limit:
        return (1.0, 1.0) if lowest > limit else (0.0, 0.0)
    if "LAeq" in levels_db:
        mean = energy(levels_db["LAeq"])
        most = min(most, max(0.0, mean - lowest) / (limit - lowest))  # more would raise the Leq
        if mean > limit:
            # The briefest way to that Leq is one blow for every two rows, which FAST then lets die away.
            blow_s = _FAST_S / 2 * math.log1p(2 * (mean / limit - 1) * record.duration_s / _FAST_S)
            least = max(least, (mean - limit) / (highest - limit), blow_s / record.duration_s)
    return min(least, most), most


def sector_shares(record: Record, sector: str) -> Range:
    """Of the A-weighted energy: what was located in the sector, and that with all that was not located."""
    if record.sectors_db is None or "LAeq" not in record.levels_db:
        return 0.0, 1.0
    own, unlocated = (
        energy(record.sectors_db.get(name, -math.inf) - record.levels_db["LAeq"])
        for name in (sector, UNLOCATED)
    )
    return min(own, 1.0), min(own + unlocated, 1.0)


def sector_samples(record: Record, sector: str) -> tuple[list[float], list[float]]:
    """The FAST samples of a sector, at the least and at the most.

    The other sound of the second may have been steady, or may have risen and fallen with the whole.
    """
    least, most = sector_shares(record, sector)
    mean = energy(record.levels_db.get("LAeq", LOWEST_DB))
    # Where other sound dominates, its peaks say nothing of the sector's.
    ceiling = math.inf if least >= 0.5 else least * mean
    samples = [energy(sample_db) for sample_db in record.laf_db]
    return (
        [_floored(min(each - (1 - least) * mean, each * least, ceiling)) for each in samples],
        [_floored(max(each - (1 - most) * mean, each * most)) for each in samples],
    )


def sector_level(record: Record, sector: str, name: str, level_db: float) -> Range:
    """Any other level of a sector, from the whole second's `level_db`. The array shares out only LAeq."""
    least, most = sector_shares(record, sector)
    mean = energy(record.levels_db.get("LAeq", LOWEST_DB))
    if name in ("LAeq", "LAE", "Ldn", "Lden", "CNEL"):
        return _floored(least * mean), _floored(most * mean)
    if name in ("LAFmax", "LASmax"):
        # A second's energy, all in one blow, lifts FAST to 8 times its mean.
        lift = 1 / _FAST_S if name == "LAFmax" else 1.0
        by_itself = energy(level_db) - lift * (1 - least) * mean
        at_least = max(by_itself, min(least * mean / (1 if name == "LAFmax" else 2), energy(level_db)))
        if name == "LASmax" and level_db > record.levels_db.get("LAFmax", level_db):
            at_least = 0.0  # it is the tail of an earlier second's sound
        return _floored(at_least), min(level_db, _floored(lift * most * mean))
    if name.startswith(("LC", "LZ")):
        return min(level_db, _floored(least * mean) - _A_OVER_OTHERS_DB), level_db
    return LOWEST_DB, level_db


def _floored(mean: float) -> float:
    return max(level(mean), LOWEST_DB)
