"""What a single cell holds."""

import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from daemon.common.dates import take_apart

_LEVEL = re.compile(
    r"([<>]?)=? ?([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?(?:db ?(?:spl|\(?([acz])\)?)?)?", re.ASCII
)
_NOTHING = re.compile(
    r"[-\u2013\u2014.,*?/_ ]*|n[./]?[ad]\.?|[-+]?(?:nan|inf\w*|\u221e)|null|none|nil|missing|no data|#.*"
)
_UNDER_RANGE = re.compile(r"under ?(?:range|load)?|ur|low?")
_OVER_RANGE = re.compile(r"over ?(?:load|range)?|ov?ld?|ovr|hi(?:gh)?")
_NO = re.compile(r"0[0:.,]*|no?|false|f|off|ok|nein|non|falsch|faux")
_LONGEST_CELL = 40
_REMEMBERED_CELLS = 30_000


class Remembered(dict[str, complex]):
    """Reads whole columns quickly. A log has few different cells, so each is worked out only once.

    The real part of a result is the cell's value, and the imaginary part is free for a note on it.
    """

    def __init__(self, read_cell: Callable[[str], complex]) -> None:
        self._read_cell = read_cell

    def __missing__(self, cell: str) -> complex:
        if len(self) > _REMEMBERED_CELLS:
            self.clear()
        self[cell] = value = complex(self._read_cell(cell))
        return value

    def read(self, cells: Sequence[str]) -> NDArray[np.complex128]:
        return np.fromiter(map(self.__getitem__, cells), np.complex128, len(cells))


def tidy(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", cell).split()).strip("'\"=").lower().replace("\u2212", "-")


def level_parts(cell: str) -> tuple[str, float, str] | None:
    """Of `>120,5 dB(A)`: the sign of a bound, the number and the weighting."""
    text = tidy(cell).replace(",", ".")
    match = _LEVEL.fullmatch(text) if len(text) <= _LONGEST_CELL else None
    return (match[1], float(match[2]), (match[3] or "").upper()) if match else None


def number(cell: str) -> float | None:
    if len(cell) <= _LONGEST_CELL and cell.isascii() and cell.replace(".", "", 1).isdigit():
        return float(cell)
    parts = level_parts(cell)
    return parts[1] if parts else None


def length_s(cell: str, unit_s: float) -> float | None:
    """A duration, written as a number or as h:mm:ss."""
    if (count := number(cell)) is not None:
        return count * unit_s
    spelling = take_apart(cell.strip())
    return spelling.clock_s if spelling and not spelling.date else None


def is_nothing(cell: str) -> bool:
    text = tidy(cell)
    return bool(_NOTHING.fullmatch(text) or _UNDER_RANGE.fullmatch(text))


def is_over_range(cell: str) -> bool:
    return bool(_OVER_RANGE.fullmatch(tidy(cell)))


def is_marked(cell: str) -> bool:
    """Meters mark a row with 1, Yes, OVL, * and much else, so anything counts but a plain no."""
    return cell.strip() == "*" or not (is_nothing(cell) or _NO.fullmatch(tidy(cell)))
