"""The levels and marks in a row's cells."""

import math
import re
from dataclasses import dataclass

from daemon.logs.band_columns import BAND_NAMES
from daemon.logs.cells import is_marked, is_nothing, is_over_range, level_parts, number
from daemon.logs.file import LogFile, quoted
from daemon.logs.level_columns import LevelColumns
from daemon.logs.table import Cells, Table
from daemon.measuring.record import EXCLUDED, FLAGS, LOWEST_DB, NEAR_NOISE_FLOOR, NO_SIGNAL, OVERLOAD

HIGHEST_DB = 200.0
_FILLERS = re.compile(r"9{3,}(?:\.9*0*)?|(?:255|32767|65535)\.0")  # what loggers write for no value
_NO_FLAGS: frozenset[str] = frozenset()


@dataclass(slots=True)
class Row:
    start: float
    duration_s: float
    file: LogFile
    line: int
    levels_db: dict[str, float]
    laf_db: tuple[float, ...] = ()
    bands_db: tuple[float | None, ...] = ()  # by BAND_NAMES
    flags: frozenset[str] = _NO_FLAGS

    @property
    def values(self) -> tuple[object, ...]:
        return self.levels_db, self.laf_db, self.bands_db, self.flags

    @property
    def empty(self) -> bool:
        return not (self.levels_db or self.bands_db or self.laf_db)


class RowReader:
    def __init__(self, table: Table, columns: LevelColumns) -> None:
        self._table = table
        self._columns = columns
        self._levels = list(columns.levels.items())
        self._has_laeq = "LAeq" in columns.levels
        self._bands = [columns.bands.get(name) for name in BAND_NAMES] if columns.bands else []
        # No meter reads a broadband level of 0 dB, but many write 0 or -1 when they have none.
        self._lowest_db = LOWEST_DB if columns.exported else 0.005
        self._lowest_band_db = LOWEST_DB if columns.exported else -98.0
        self._flags = _NO_FLAGS

    def read(self, start: float, duration_s: float, line: int, cells: Cells) -> Row:
        self._flags = _NO_FLAGS
        row = Row(start, duration_s, self._table.file, line, {})
        for name, column in self._levels:
            if (level_db := self._level(cells, column, line, self._lowest_db)) is not None:
                row.levels_db[name] = level_db
        if self._columns.trace:
            samples = [self._level(cells, column, line, self._lowest_db) for column in self._columns.trace]
            row.laf_db = tuple([sample for sample in samples if sample is not None])
        if self._bands:
            lowest_db = self._lowest_band_db
            bands_db = [None if at is None else self._level(cells, at, line, lowest_db) for at in self._bands]
            row.bands_db = tuple(bands_db) if bands_db.count(None) < len(bands_db) else ()
        if (
            "LAeq" not in row.levels_db
            and self._has_laeq
            and all(name[1].isdigit() for name in row.levels_db)
        ):
            row.levels_db = {}  # an Ln alone would count as measured time for the Leq
        row.flags = self._flags
        if self._columns.markers:
            self._mark(row, cells)
            if "coverage" in self._columns.markers and not row.empty:
                row.flags -= {
                    NO_SIGNAL,
                    EXCLUDED,
                }  # they speak of the time that an interval's levels leave out
        return row

    def _level(self, cells: Cells, column: int, line: int, lowest_db: float) -> float | None:
        cell = cells[column]
        if not cell:
            return None
        try:
            level_db = float(cell.replace(",", "."))
        except ValueError:
            level_db = math.nan
        if lowest_db <= level_db <= HIGHEST_DB and "_" not in cell:
            return level_db
        if is_nothing(cell):
            return None
        if is_over_range(cell):
            self._flags |= {OVERLOAD}
            return None
        parts = level_parts(cell)
        if parts is None or (parts[1] > HIGHEST_DB and not _FILLERS.fullmatch(str(parts[1]))):
            where = quoted(self._table.names[column]) if self._table.names[column] else f"column {column + 1}"
            cause = f"is above {HIGHEST_DB:g} dB" if parts else "is not a level"
            raise self._table.file.error(f"{quoted(cell)} under {where} {cause}", line)
        bound, level_db, _ = parts
        if not lowest_db <= level_db <= HIGHEST_DB:
            self._table.file.remark("a level of 0 dB or less, or one such as 999, was read as no value", line)
            return None
        if bound:
            self._flags |= {OVERLOAD if bound == ">" else NEAR_NOISE_FLOOR}
        return level_db

    def _mark(self, row: Row, cells: Cells) -> None:
        for marker, column in self._columns.markers.items():
            cell = cells[column]
            if not cell:
                continue
            if marker == "flags":
                row.flags |= {flag for flag in re.findall(r"\w+", cell.lower()) if flag in FLAGS}
                row.flags |= {OVERLOAD} if is_over_range(cell) else _NO_FLAGS
            elif marker == "coverage":
                share = number(cell)
                row.duration_s *= share if share and 0 < share < 1 else 1
            elif marker == "overload" and is_marked(cell):
                row.flags |= {OVERLOAD}
            elif marker == "pause" and is_marked(cell):
                row.file.remark("the meter was paused, so the row was left out", row.line)
                row.levels_db, row.laf_db, row.bands_db = {}, (), ()
