"""A log's file as numbered lines of text, and what is to be said about it."""

import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path

from daemon.common.errors import InputError
from daemon.common.text import detect_encoding

MAX_LINE_CHARS = 65_536
_LINES_IN_A_CELL = 10
_SNIFFED_BYTES = 65_536
_WORKBOOK = "a spreadsheet or an archive, not text; save the sheet as CSV, or unpack it"
_SIGNATURES = {
    b"PK\x03\x04": _WORKBOOK,
    b"\xd0\xcf\x11\xe0": _WORKBOOK,
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF; export the levels from the meter's software as CSV",
    b"SQLite format": "a database; `noisepost export` writes a station's levels as CSV",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) ?"[^"]*(?:""[^"]*)*$')
_CLOSING_QUOTE = re.compile(r'[^"]*(?:""[^"]*)*"(?:[,;\t|]|$)')


def quoted(text: str) -> str:
    """A cell in a message: short, and with nothing that a terminal would obey."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:40] + "...")


class LogFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.position_bytes = 0
        self.unfinished_line = 0  # the last line, if nothing ends it
        self._remarks: dict[str, tuple[int, int, int]] = {}  # the first line, the last, and how many
        try:
            if path.exists() and not path.is_file():
                raise self.error("is not a regular file")
            self.size_bytes = path.stat().st_size
            with path.open("rb") as file:
                head = file.read(_SNIFFED_BYTES)
        except OSError as error:
            raise self.error(f"cannot be read: {error.strerror}") from error
        for signature, what in _SIGNATURES.items():
            if head.startswith(signature):
                raise self.error(f"is {what}")
        self._encoding = detect_encoding(head)
        text = head.decode(self._encoding, "replace").rstrip("\0")
        if len(_CONTROL.findall(text[:1000])) > len(text[:1000]) / 50:
            raise self.error("is not text; export the levels from the meter's software as CSV")
        if not text.strip():
            raise self.error("is empty")

    def error(self, cause: str, line: int = 0) -> InputError:
        return InputError(f"{self.path}, line {line}: {cause}" if line else f"{self.path}: {cause}")

    def remark(self, text: str, line: int = 0) -> None:
        """A warning. One that holds for many lines is given once, however often the file is read."""
        first, highest, count = self._remarks.get(text, (line, line, 1))
        self._remarks[text] = min(first, line), max(highest, line), count + (not first <= line <= highest)

    @property
    def warnings(self) -> list[str]:
        warnings = []
        for text, (line, _, count) in self._remarks.items():
            place = f", line {line}" + (f" and {count - 1} more" if count > 1 else "") if line else ""
            warnings.append(f"{self.path}{place}: {text}")
        return warnings

    def lines(self) -> Iterator[tuple[int, str]]:
        """Lines without their ends. A quoted cell that runs over several lines stays in one."""
        lines = self._physical_lines()
        for number, line in lines:
            if '"' in line and _opens_a_cell(line):
                yield from _joined(chain([(number, line)], lines))
            else:
                yield number, line

    def _physical_lines(self) -> Iterator[tuple[int, str]]:
        # A byte that does not decode can only spoil a cell, and a spoilt time or level is reported.
        with self.path.open("rb") as raw, io.TextIOWrapper(raw, self._encoding, "replace") as text:
            for number, line in enumerate(iter(partial(text.readline, MAX_LINE_CHARS + 1), ""), 1):
                if line[-1] != "\n":
                    if len(line) > MAX_LINE_CHARS and line.strip("\0"):
                        raise self.error(f"longer than the limit of {MAX_LINE_CHARS} characters", number)
                    self.unfinished_line = number
                if not number % 256:
                    self.position_bytes = raw.tell()
                yield number, line.strip("\n\0\x1a\ufeff")
        self.position_bytes = self.size_bytes


def _opens_a_cell(line: str) -> bool:
    return line.count('"') % 2 == 1 and line[0] != "{" and bool(_OPEN_QUOTE.search(line))


def _joined(lines: Iterator[tuple[int, str]]) -> list[tuple[int, str]]:
    """The lines up to the closing quote as one; or as they were, if the quote was a stray one."""
    taken = [next(lines)]
    for number, line in islice(lines, _LINES_IN_A_CELL):
        taken.append((number, line))
        if _CLOSING_QUOTE.match(line) and line.count('"') % 2:
            return [(taken[0][0], " ".join(text for _, text in taken))]
    return taken
