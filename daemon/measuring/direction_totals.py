"""The LAeq of each sector and of each petal of the rose, over any number of records."""

from collections import defaultdict
from collections.abc import Mapping

from daemon.common.decibels import energy, level
from daemon.measuring.record import PETALS, UNLOCATED, Record


class DirectionTotals:
    """Levels are over all the time that was measured. What no array heard is unlocated."""

    def __init__(self) -> None:
        self._has_array = False
        self._measured_s = 0.0
        self._sectors: defaultdict[str, float] = defaultdict(float)
        self._petals = [0.0] * PETALS

    def add(self, record: Record) -> None:
        if record.measured and "LAeq" in record.levels_db:
            self.add_levels(record.duration_s, record.levels_db["LAeq"], record.sectors_db, record.rose_db)

    def add_levels(
        self,
        measured_s: float,
        laeq_db: float,
        sectors_db: Mapping[str, float | None] | None,
        rose_db: Mapping[int, float | None],
    ) -> None:
        self._measured_s += measured_s
        self._has_array |= sectors_db is not None
        for name, level_db in (sectors_db or {UNLOCATED: laeq_db}).items():
            self._sectors[name] += 0 if level_db is None else energy(level_db) * measured_s
        for petal, level_db in rose_db.items():
            self._petals[petal] += 0 if level_db is None else energy(level_db) * measured_s

    def sectors_db(self) -> dict[str, float] | None:
        """With `unlocated` last. None if no array worked at all."""
        names = sorted(self._sectors, key=lambda name: name == UNLOCATED)
        return {name: self._level(self._sectors[name]) for name in names} if self._has_array else None

    def rose_db(self) -> list[float] | None:
        """Clockwise, from the petal whose middle is north."""
        return [self._level(exposure) for exposure in self._petals] if self._has_array else None

    def _level(self, exposure: float) -> float:
        return level(exposure and exposure / self._measured_s)
