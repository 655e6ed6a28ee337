"""The pieces that events are found in: tenths of a second, and runs of them."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import count, groupby, repeat

from daemon.measuring.record import Record

TENTH_S = 0.1
_COURSE_FROM_S = 10

TRUNCATED = "truncated"
BECAME_BACKGROUND = "became_background"
CONTAINS_HORN = "contains_horn"
REPETITIVE = "repetitive"
MERGED = "merged"
MASKED = "masked"


@dataclass(slots=True, eq=False)
class Tenth:
    record: Record
    position: int  # within the record
    laeq_db: float
    laf_max_db: float
    laf_db: float  # at its end
    las_max_db: float
    lc_peak_db: float
    lz_peak_db: float
    la_peak_db: float
    taken: bool = False  # by an event, so no event around that one may count it
    struck: bool = False  # its peak is that of a burst, so it is no thump of its own

    @property
    def start(self) -> float:
        return self.record.start + self.position * TENTH_S

    @property
    def end(self) -> float:
        return min(self.start + TENTH_S, self.record.end)


@dataclass(frozen=True, slots=True)
class Stretch:
    """A rise and what followed it."""

    foot: Tenth  # the last tenth before the rise
    tenths: list[Tenth]
    before: Record  # a quiet second shortly before, for the spectrum of what was already there
    background_db: float
    sharp: bool
    flags: frozenset[str] = frozenset()
    lately: tuple[Record, ...] = ()  # the last few seconds without an event, for how much the bands waver
    after_db: float | None = None  # the level that it ended on, if what it stood on had grown louder
    lead_in: tuple[Tenth, ...] = ()  # the second before a sharp rise
    thump_s: float | None = None  # how long it lasted, if it was found by its unweighted peak

    def own_tenths(self) -> list[Tenth]:
        return [tenth for tenth in self.tenths if not tenth.taken]

    def own_records(self) -> dict[int, Record]:
        """By their start. A slow sound does without the seconds that it shares with a sharp one."""
        own = self.own_tenths()
        records = {tenth.record.start: tenth.record for tenth in own}
        if self.sharp:
            return records
        counts = Counter(tenth.record.start for tenth in own)
        ends = (own[0].record.start, own[-1].record.start)
        return {start: record for start, record in records.items() if counts[start] == 10 or start in ends}

    def course_db(self) -> tuple[float | None, ...]:
        """A long sound's own LAFmax in each second, or None where other events took the whole second."""
        if self.tenths[-1].end - self.tenths[0].start < _COURSE_FROM_S:
            return ()
        seconds = range(self.tenths[0].record.start, self.tenths[-1].record.start + 1)
        maxima_db = {
            start: round(max(tenth.laf_max_db for tenth in second), 1)
            for start, second in groupby(self.own_tenths(), lambda tenth: tenth.record.start)
        }
        return tuple(map(maxima_db.get, seconds))

    def flagged(self, flag: str) -> "Stretch":
        return replace(self, flags=self.flags | {flag})


def split_into_tenths(record: Record) -> list[Tenth]:
    if record.tenths is None or not record.levels_db:
        return []
    tenths = record.tenths
    laf_max_db = tenths.laf_max_db.tolist()
    # A partial last tenth has no FAST sample of its own.
    laf_db = (*record.laf_db, *laf_max_db[len(record.laf_db) :])
    la_peak_db = tenths.lc_peak_db if tenths.la_peak_db is None else tenths.la_peak_db
    maxima_db = tenths.las_max_db, tenths.lc_peak_db, tenths.lz_peak_db, la_peak_db
    peaks_db = (levels_db.tolist() for levels_db in maxima_db)
    return list(map(Tenth, repeat(record), count(), tenths.laeq_db.tolist(), laf_max_db, laf_db, *peaks_db))
