"""The adjusted average maximum level of retarder and car coupling sounds (40 CFR 201.26)."""

from functools import cache
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from daemon.common.decibels import round_half_up
from daemon.compliance.cited import Cited
from daemon.compliance.finding import Finding
from daemon.compliance.meter_type import MeterType
from daemon.compliance.proof import TINY, Lean
from daemon.compliance.rail.enforcement import RailProcedure
from daemon.compliance.rail.tables import SoundKind, rail_tables
from dsp.frame import Floats

METRIC = "Ladj_ave_max"


@cache
def _table_2() -> tuple[Floats, Floats]:
    """Where each row begins, in thousandths of n/T, and its C. Beyond the table there is NaN."""
    rows = rail_tables().sounds.adjustments
    starts = [first * 1000 for first, _, _ in rows] + [rows[-1][1] * 1000 + 1]
    return np.round(starts), np.array([np.nan, *(adjustment_db for _, _, adjustment_db in rows), np.nan])


def adjustment_db(counts: ArrayLike, minutes: ArrayLike) -> Floats:
    """C for n sounds in T minutes: Table 2 at n/T to three decimals, and 10 log10(n/T) only beyond it."""
    rates = np.divide(counts, minutes)
    starts, adjustments_db = _table_2()
    tabled_db = adjustments_db[starts.searchsorted(rates * 1000 + (0.5 + TINY), side="right")]
    if not np.isnan(tabled_db.sum()):
        return np.asarray(tabled_db)
    return np.asarray(np.where(np.isnan(tabled_db), np.floor(10 * np.log10(rates) + 0.5), tabled_db))


class SoundOptions(RailProcedure):
    source: ClassVar[Literal["retarder", "coupling"]]

    @property
    def kind(self) -> SoundKind:
        sounds = rail_tables().sounds
        return sounds.retarder if self.source == "retarder" else sounds.coupling

    def is_over(self, level_db: float, meter_type: MeterType, lean: Lean) -> bool:
        """`level_db` is the adjusted average, before any allowance for the meter."""
        if meter_type == 2 or (meter_type == "unrated" and lean.favours("meter_type")):
            level_db -= self.kind.type_2_allowance.db
        return level_db > (self.kind.limit.db if self.limit is None else self.limit) + self.tolerance + TINY

    def find(self, average_db: float, count: int, minutes: float, meter_type: MeterType) -> Finding:
        """The working for the sounds of one period, from the energy average of their maxima."""
        kind, table = self.kind, rail_tables().sounds
        adjustment = Cited(db=float(adjustment_db(count, minutes)), clause=table.adjustment_clause)
        allowance = kind.type_2_allowance
        correction = Cited(db=-allowance.db if meter_type == 2 else 0, clause=allowance.clause)
        value_db = average_db + adjustment.db + correction.db
        finding = self.reported(value_db, kind.limit).showing(
            {
                "sounds": count,
                "period_min": int(minutes) if minutes % 1 == 0 else minutes,
                "sounds_per_min": round_half_up(count / minutes, 3),
                "average_max_db": Cited(db=average_db, clause=kind.procedure),
                "adjustment_db": adjustment,
                "meter_type": meter_type,
                "meter_correction_db": correction,
            }
        )
        return finding.noting(kind.note, when=finding.above)
