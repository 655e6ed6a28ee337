"""The LAeq of each sector and of each petal of the rose, over any number of records."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from daemon.common.decibels import energy, level
from daemon.measuring.record import PETALS, UNLOCATED, Record


@dataclass(slots=True)
class DirectionTotals:
    """Levels are over all the time that was measured. What no array heard is unlocated."""

    has_array: bool = False
    measured_s: float = 0.0
    sectors: dict[str, float] = field(default_factory=dict)  # exposures
    petals: list[float] = field(default_factory=lambda: [0.0] * PETALS)

    def include(self, other: "DirectionTotals") -> None:
        self.has_array |= other.has_array
        self.measured_s += other.measured_s
        self.sectors |= {name: self.sectors.get(name, 0) + each for name, each in other.sectors.items()}
        self.petals = [sum(pair) for pair in zip(self.petals, other.petals, strict=True)]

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
        self.measured_s += measured_s
        self.has_array |= sectors_db is not None
        for name, level_db in (sectors_db or {UNLOCATED: laeq_db}).items():
            exposure = 0 if level_db is None else energy(level_db) * measured_s
            self.sectors[name] = self.sectors.get(name, 0) + exposure
        for petal, level_db in rose_db.items():
            self.petals[petal] += 0 if level_db is None else energy(level_db) * measured_s

    def sectors_db(self) -> dict[str, float] | None:
        """With `unlocated` last. None if no array worked at all."""
        names = sorted(self.sectors, key=lambda name: name == UNLOCATED)
        return {name: self._level(self.sectors[name]) for name in names} if self.has_array else None

    def rose_db(self) -> list[float] | None:
        """Clockwise, from the petal whose middle is north."""
        return [self._level(exposure) for exposure in self.petals] if self.has_array else None

    def _level(self, exposure: float) -> float:
        return level(exposure and exposure / self.measured_s)
