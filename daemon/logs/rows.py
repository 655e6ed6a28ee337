"""The numbers and marks in a block's cells, as a table of floats."""

import math
import re
from collections.abc import Mapping, Sequence
from enum import IntEnum
from functools import partial

import numpy as np
from numpy.typing import NDArray

from daemon.logs.cells import Remembered, is_marked, is_nothing, is_over_range, level_parts, number
from daemon.logs.file import quoted
from daemon.logs.makers import FILLERS
from daemon.logs.options import pasteable
from daemon.logs.table import Block, Table
from daemon.measuring.record import EXCLUDED, FLAGS, LOWEST_DB, NEAR_NOISE_FLOOR, NO_SIGNAL, OVERLOAD
from dsp.frame import Floats

# Rows are a table with these columns, and then the values. A value that was not measured is NaN.
Rows = Floats
START, DURATION, SOURCE, LINE, FLAG_BITS, FIRST_VALUE = range(6)
VALUES = slice(FIRST_VALUE, None)

HIGHEST_DB = 200.0
_WORD = re.compile(r"\W*[^\W\d]{3}|\D*$")  # such as RESET or Marker 1, but not the slip 6O.25
BIT = {flag: 1 << place for place, flag in enumerate(FLAGS)}


class Note(IntEnum):
    """What a level's cell says besides its value."""

    OVER = 1
    UNDER = 2
    FILLER = 3
    WORD = 4
    TOO_HIGH = 5
    UNREADABLE = 6


def read_level(cell: str, lowest_db: float) -> complex:
    """The level or NaN, with a `Note` as its imaginary part."""
    try:
        if lowest_db <= (level_db := float(cell.replace(",", "."))) <= HIGHEST_DB and "_" not in cell:
            return level_db
    except ValueError:
        pass
    if is_nothing(cell):
        return math.nan
    if is_over_range(cell):
        return complex(math.nan, Note.OVER)
    if (parts := level_parts(cell)) is None:
        return complex(math.nan, Note.WORD if _WORD.match(cell) else Note.UNREADABLE)
    bound, level_db, _ = parts
    if lowest_db <= level_db <= HIGHEST_DB:
        return complex(level_db, {">": Note.OVER, "<": Note.UNDER}.get(bound, 0))
    too_high = level_db > HIGHEST_DB and not FILLERS.fullmatch(str(level_db))
    return complex(math.nan, Note.TOO_HIGH if too_high else Note.FILLER)


class LevelCells:
    """No meter reads a broadband level of 0 dB, but many write 0 or -1 when they have none."""

    def __init__(self, *, exported: bool) -> None:
        self._broadband = Remembered(partial(read_level, lowest_db=LOWEST_DB if exported else 0.005))
        self._band = Remembered(partial(read_level, lowest_db=LOWEST_DB if exported else -98.0))

    def read(self, block: Block, place: int, *, band: bool) -> NDArray[np.complex128]:
        return (self._band if band else self._broadband).read(block.column(place))


class LevelReader:
    def __init__(
        self, table: Table, places: Mapping[str, int], markers: Mapping[int, str], *, exported: bool
    ) -> None:
        """`places` has the column of each level, FAST sample and band."""
        self._table = table
        self._places = places
        self._markers = {place: (kind, Remembered(_MARKER_READERS[kind])) for place, kind in markers.items()}
        self._cells = LevelCells(exported=exported)

    def fill(self, rows: Rows, block: Block, names: Sequence[str]) -> None:
        """Fills in the flags, and the values of these names. A bad level raises InputError."""
        cells = np.full((len(rows), len(names)), np.nan, complex)
        for at, name in enumerate(names):
            if name in self._places:
                cells[:, at] = self._cells.read(block, self._places[name], band="octave" in name)
        rows[:, VALUES] = cells.real
        bits = self._heed(rows, block, names, cells.imag) if cells.imag.any() else np.zeros(len(rows), int)
        if "LAeq" in self._places:  # an Ln alone would count as measured time for the Leq
            others = [FIRST_VALUE + at for at, name in enumerate(names) if not name[1].isdigit()]
            rows[np.isnan(rows[:, others]).all(axis=1), VALUES] = np.nan
        rows[:, FLAG_BITS] = self._mark(rows, block, bits)

    def _heed(self, rows: Rows, block: Block, names: Sequence[str], notes: Floats) -> NDArray[np.int64]:
        """Says what is to be said of the cells that are not plain levels, and gives each row's flags."""
        file = self._table.file
        for row, column in np.argwhere(notes >= Note.TOO_HIGH)[:1]:
            place = self._places[names[column]]
            cause = f"is above {HIGHEST_DB:g} dB" if notes[row, column] == Note.TOO_HIGH else "is not a level"
            way_out = pasteable("--column", [f"ignore={self._table.reference(place)}"])
            raise file.error(
                f"{quoted(block.row(row)[place])} under {self._table.shown(place)} {cause}; mend it, or "
                f"leave the column out with {way_out}",
                block.lines[row],
            )
        for note, text in (
            (Note.FILLER, "a level of 0 dB or less, or one such as 999, was read as no value"),
            (Note.WORD, "has a word, such as a marker, in place of a level, which was read as no value"),
        ):
            if (lines := rows[(notes == note).any(axis=1), LINE]).size:
                file.remark(text, *lines)
        over, under = ((notes == note).any(axis=1) for note in (Note.OVER, Note.UNDER))
        return np.asarray(over * BIT[OVERLOAD] | under * BIT[NEAR_NOISE_FLOOR])

    def _mark(self, rows: Rows, block: Block, bits: NDArray[np.int64]) -> NDArray[np.int64]:
        marks = [(kind, cells.read(block.column(at)).real) for at, (kind, cells) in self._markers.items()]
        for kind, values in marks:
            if kind == "left out" and values.any():
                text = "the meter was paused, or the row is marked as not to be used, so it was left out"
                self._table.file.remark(text, *rows[values > 0, LINE])
                rows[values > 0, VALUES] = np.nan
            elif kind != "coverage":
                bits |= values.astype(int)
        for shares in (values for kind, values in marks if kind == "coverage"):
            rows[:, DURATION] *= shares
            # These flags speak of the time that an interval's levels leave out.
            bits[~is_empty(rows)] &= ~(BIT[NO_SIGNAL] | BIT[EXCLUDED])
        return bits


def is_empty(rows: Rows) -> NDArray[np.bool_]:
    return np.asarray(np.isnan(rows[:, VALUES]).all(axis=1))


def _flag_bits(cell: str) -> int:
    flags = {*re.findall(r"\w+", cell.lower()), *[OVERLOAD] * is_over_range(cell)}
    return sum(BIT.get(flag, 0) for flag in flags)


_MARKER_READERS = {
    "overload": lambda cell: BIT[OVERLOAD] * is_marked(cell),
    "under range": lambda cell: BIT[NEAR_NOISE_FLOOR] * is_marked(cell),
    "left out": is_marked,
    "flags": _flag_bits,
    "coverage": lambda cell: share if (share := number(cell)) and 0 < share < 1 else 1,
}
