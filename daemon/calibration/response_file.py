"""Reads a microphone's calibration file: a header, then rows of frequency, gain and perhaps phase."""

import csv
import re
import unicodedata
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from daemon.common.errors import InputError
from daemon.common.text import read_text
from dsp.response import Response

MAX_BYTES = 4 * 1024 * 1024
MAX_LINE_LENGTH = 2000
HIGHEST_HZ = 200_000.0

# Users report that a UMIK-1 at 0 dB digital gain has its full scale here, less its Sens Factor, within 1 dB.
_UMIK1_FULL_SCALE_DB = 124.0
_UMIK1_ANALOG_GAIN_DB = 18.0

# No microphone jumps away from both neighbouring rows like this; a lost decimal point does.
_SPIKE_DB = 6.0
_SPIKE_WITHIN = 2 ** (1 / 6)

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d{1,2})?"
_GROUPED = re.compile(r"\d{1,3}(?:(,)\d{3}\.|(\.)\d{3},|([ '\u2019])\d{3}[.,]?)\d*")
_DASHES = str.maketrans("\u2212\u2013", "--")
_EMPTY_CELL = re.compile(r"(?:^|[\t;|,])[ \"]*[\t;|,].*\d")
_COMMENT = re.compile(r"\s*(?:[*#]|//|(?<=\s);\s*[^\W\d]).*")


@dataclass(frozen=True, slots=True)
class ResponseFile:
    """A microphone's curve, and whatever its header states."""

    response: Response
    sens_factor_db: float | None = None
    analog_gain_db: float | None = None
    sensitivity_dbv_per_pa: float | None = None
    serial: str | None = None
    estimated_full_scale_db: float | None = None  # for a UMIK-1 only, as its users report it


@dataclass(frozen=True, slots=True)
class _Row:
    line: int
    frequency_hz: float
    gain_db: float
    doubled_minus: bool  # some makers' files have `--3.1221`


class _Mistake(Exception):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


def read_response_file(path: Path) -> ResponseFile:
    """Reads the formats of miniDSP, Dayton and OmniMic, and plain tables. Raises `InputError`."""
    lines = unicodedata.normalize("NFKC", read_text(path, MAX_BYTES)).translate(_DASHES).split("\n")
    try:
        header, rows = _split(lines)
        rows = _in_order(rows)
        _check_gains(rows)
    except _Mistake as mistake:
        raise InputError(f"{path}, {mistake}") from None
    if len(rows) < 2:
        raise InputError(f"{path}: not a calibration file; it needs rows of frequency (Hz) and gain (dB)")
    lowest_hz, highest_hz = rows[0].frequency_hz, rows[-1].frequency_hz
    if not lowest_hz <= 1000 <= highest_hz <= HIGHEST_HZ:
        raise InputError(
            f"{path}: the frequencies run from {lowest_hz:g} to {highest_hz:g}; they must be in Hz, "
            f"take in 1000 Hz and end by {HIGHEST_HZ:g} Hz"
        )
    try:
        response = Response([row.frequency_hz for row in rows], [row.gain_db for row in rows])
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return _described(response, header)


def _split(lines: list[str]) -> tuple[str, list[_Row]]:
    """The text above the table, and the table. Below the first row only comments and rows may follow."""
    header: list[str] = []
    rows: list[_Row] = []
    columns = 0
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_LENGTH:
            raise _Mistake(number, f"longer than the limit of {MAX_LINE_LENGTH} characters")
        cells = _cells(_COMMENT.sub("", line))
        if not rows and not _begins_table(cells):
            header.append(line)
        elif any(character.isdigit() for cell in cells for character in cell):
            rows.append(_row(number, cells))
            columns = columns or len(cells)
            if len(cells) < columns and _EMPTY_CELL.search(line):
                raise _Mistake(number, "a cell is empty; fill it or remove the row")
    return "\n".join(header), rows


def _cells(line: str) -> list[str]:
    """A comma separates only where nothing else does, since it may be a decimal comma."""
    line = line.strip()
    if line.count('"') == 2 and line.startswith('"') and line.endswith('"'):
        line = line[1:-1]
    separator = next((each for each in "\t;|" if each in line), None)
    if separator is None and ('",' in line or ',"' in line or re.search(r",\s|\s,\s|^\S*$", line)):
        separator = ","
    cells = next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True), [])
    cells = [cell.strip() for cell in cells if cell.strip().casefold() not in ("", "hz", "db")]
    return cells[0].split() if len(cells) == 1 else cells  # a spreadsheet may keep a whole row in one cell


def _begins_table(cells: list[str]) -> bool:
    return len(cells) >= 2 and _number(cells[0], "hz") is not None and bool(re.match(r"[-+.,]*\d", cells[1]))


def _row(line: int, cells: list[str]) -> _Row:
    if not 2 <= len(cells) <= 3:
        raise _Mistake(line, f"expected a frequency, a gain and at most a phase, not {' '.join(cells)!r}")
    doubled_minus = cells[1].startswith("--")
    frequency_hz = _number(cells[0], "hz")
    gain_db = _number(cells[1][doubled_minus:], "db")
    if frequency_hz is None or frequency_hz < 0:
        raise _Mistake(line, f"{cells[0]!r} is not a frequency in Hz")
    if gain_db is None:
        raise _Mistake(line, f"{cells[1]!r} is not a gain in dB")
    return _Row(line, frequency_hz, gain_db, doubled_minus)


def _number(cell: str, unit: str) -> float | None:
    text = cell.casefold().removesuffix(unit).strip()
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[grouped.lastindex or 0], "", 1)
    return float(text.replace(",", ".")) if re.fullmatch(_NUMBER, text) else None


def _in_order(rows: list[_Row]) -> list[_Row]:
    """Rising, without 0 Hz or exact repeats. A row out of order is a typo, so it is never sorted in."""
    rows = [row for row in rows if row.frequency_hz > 0]
    falls = sum(row.frequency_hz < before.frequency_hz for before, row in pairwise(rows))
    if 2 * falls >= len(rows):
        rows.reverse()
    kept = rows[:1]
    for before, row in pairwise(rows):
        if row.frequency_hz > before.frequency_hz:
            kept.append(row)
        elif (row.frequency_hz, row.gain_db) != (before.frequency_hz, before.gain_db):
            raise _Mistake(
                row.line,
                f"{row.frequency_hz:g} Hz follows {before.frequency_hz:g} Hz on line {before.line}; "
                "frequencies must be in order, each once, without thousands separators",
            )
    return kept


def _check_gains(rows: list[_Row]) -> None:
    # An end row comes last, since it also stands apart when its one neighbour is at fault.
    for index in sorted(range(len(rows)), key=lambda index: index in (0, len(rows) - 1)):
        row = rows[index]
        beside = rows[max(0, index - 1) : index] + rows[index + 1 : index + 2]
        # Two minus signs count as one only where the rows on either side bear that out.
        if row.doubled_minus and any(other.gain_db * row.gain_db < 0 for other in beside):
            raise _Mistake(row.line, f"'-{row.gain_db:g}' has two minus signs; keep one or none")
        close = [other for other in beside if _ratio(other.frequency_hz, row.frequency_hz) < _SPIKE_WITHIN]
        if close and all(abs(other.gain_db - row.gain_db) > _SPIKE_DB for other in beside):
            raise _Mistake(
                row.line,
                f"{row.gain_db:g} dB is more than {_SPIKE_DB:g} dB from the rows beside it; "
                "correct or remove the row",
            )


def _ratio(one: float, other: float) -> float:
    return max(one / other, other / one)


def _described(response: Response, header: str) -> ResponseFile:
    def stated(label: str) -> float | None:
        found = re.search(rf"{label}[\s\"]*[=:;,]?[\s\"]*({_NUMBER})", header, re.IGNORECASE)
        return float(found[1].replace(",", ".")) if found else None

    sens_factor_db, analog_gain_db = stated(r"Sens\s*Factor"), stated(r"\bAGain")
    found = re.search(r"\b(?:SERNO|Serial)[\s:]*(\d[\d-]*)(\.tx)?", header, re.IGNORECASE)
    # A UMIK-1's serial is 7xxxxxx. Early files hold the end of their own name instead: `5701.tx`.
    umik1 = found is not None and bool(found[2] or re.fullmatch(r"7\d\d-?\d{4}", found[1]))
    estimate_db = None
    if umik1 and sens_factor_db is not None and analog_gain_db in (None, _UMIK1_ANALOG_GAIN_DB):
        estimate_db = _UMIK1_FULL_SCALE_DB - sens_factor_db
    serial = found[1] if found else None
    return ResponseFile(
        response, sens_factor_db, analog_gain_db, stated(r"\*\s*1000\s*Hz"), serial, estimate_db
    )
