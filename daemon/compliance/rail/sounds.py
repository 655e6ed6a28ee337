"""The adjusted average maximum level of retarder and car coupling sounds (40 CFR 201.26)."""

from functools import cache
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from daemon.common.decibels import round_half_up
from daemon.compliance.cited import Cited
from daemon.compliance.finding import TINY, Finding, Procedure
from daemon.compliance.meter_type import MeterType
from daemon.compliance.rail.tables import SoundKind, rail_tables
from daemon.events.event import Event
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


class SoundOptions(Procedure):
    source: ClassVar[Literal["retarder", "coupling"]]

    @property
    def kind(self) -> SoundKind:
        sounds = rail_tables().sounds
        return sounds.retarder if self.source == "retarder" else sounds.coupling

    def counts(self, event: Event) -> bool:
        return event.source == self.source and event.rise_db >= rail_tables().sounds.min_rise

    def find(self, average_db: float, count: int, minutes: int, meter_type: MeterType) -> Finding:
        """The result for the consecutive sounds of one period, from the energy average of their maxima."""
        kind, table = self.kind, rail_tables().sounds
        adjustment = Cited(db=float(adjustment_db(count, minutes)), clause=table.adjustment_clause)
        allowance = kind.type_2_allowance
        correction = Cited(db=-allowance.db if meter_type == 2 else 0, clause=allowance.clause)
        value_db = average_db + adjustment.db + correction.db
        finding = self.against(value_db, kind.limit).showing(
            {
                "sounds": count,
                "period_min": minutes,
                "sounds_per_min": round_half_up(count / minutes, 3),
                "average_max_db": Cited(db=average_db, clause=kind.procedure),
                "adjustment_db": adjustment,
                "meter_type": meter_type,
                "meter_correction_db": correction,
            }
        )
        if finding.above and kind.note:
            finding = finding.showing({"note": kind.note})
        in_doubt = meter_type == "unrated" and not self.against(value_db - allowance.db, kind.limit).above
        return finding.doubted("meter_type", when=finding.above and in_doubt).doubted(
            "too_few_events", when=count < table.min_count
        )
