"""A log's file as numbered lines of text, and what is to be said about it."""

import io
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from daemon.common.encodings import detect_encoding
from daemon.common.errors import InputError

MAX_LINE_CHARS = 65_536
_CHUNK_CHARS = 100_000
_LINES_IN_A_CELL = 10
_SNIFFED_BYTES = 65_536
_SIGNATURES = {
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF; export the levels from the meter's software as CSV",
    b"SQLite format": "a database; `noisepost export` writes a station's levels as CSV",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_PADDING = "\0\x1a\ufeff"  # left by a power cut, by DOS, and by joining files
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) ?"[^"]*(?:""[^"]*)*$')
_CLOSING_QUOTE = re.compile(r'[^"]*(?:""[^"]*)*"(?:[,;\t|]|$)')


class NotALog(InputError):
    """The file holds something else, so it may be passed over in a folder or a workbook."""


class EmptyLog(NotALog):
    """The meter made the file, and wrote no row."""


def quoted(text: str) -> str:
    """A cell in a message: short, and with nothing that a terminal would obey."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:40] + "...")


def first_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a regular file")
        with path.open("rb") as file:
            return file.read(_SNIFFED_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


class LogFile:
    def __init__(self, path: Path, sheet: str = "") -> None:
        """`sheet` names the workbook and sheet, if `path` is only a copy of one as text."""
        self.path = path
        self.name = sheet or str(path)
        self.position_bytes = 0
        self.unfinished_line = 0  # the last line, if nothing ends it
        self._line_word = "row" if sheet else "line"
        self._remarks: dict[str, tuple[int, int, int]] = {}  # the first line, the last, and how many
        head = first_bytes(path)
        self.size_bytes = path.stat().st_size
        for signature, what in _SIGNATURES.items():
            if head.startswith(signature):
                raise self.error(f"is {what}", kind=NotALog)
        if not head.strip(b"\0"):
            raise self.error("is empty", kind=EmptyLog)
        self._encoding = "utf-8" if sheet else detect_encoding(head)
        text = head.decode(self._encoding, "replace").rstrip("\0")
        if len(_CONTROL.findall(text[:1000])) > len(text[:1000]) / 50:
            raise self.error("is not text; export the levels from the meter's software as CSV", kind=NotALog)
        if not text.strip():
            raise self.error("is empty", kind=EmptyLog)

    def place(self, line: float = 0) -> str:
        return f"{self.name}, {self._line_word} {line:.0f}" if line else self.name

    def error(self, cause: str, line: float = 0, kind: type[InputError] = InputError) -> InputError:
        return kind(f"{self.place(line)}: {cause}")

    def remark(self, text: str, *lines: float) -> None:
        """A warning. One that holds for many lines is given once, however often the file is read."""
        for line in map(int, lines or (0,)):
            first, highest, count = self._remarks.get(text, (line, line, 1))
            self._remarks[text] = min(first, line), max(highest, line), count + (not first <= line <= highest)

    @property
    def warnings(self) -> list[str]:
        return [
            self.place(line) + (f" and {count - 1} more" if count > 1 else "") + f": {text}"
            for text, (line, _, count) in self._remarks.items()
        ]

    def lines(self) -> Iterator[tuple[int, str]]:
        for numbers, texts in self.chunks():
            yield from zip(numbers, texts, strict=True)

    def chunks(self) -> Iterator[tuple[Sequence[int], list[str]]]:
        """Many lines at a time, with their numbers. A quoted cell over several lines stays in one."""
        first = 1
        # A byte that does not decode can only spoil a cell, and a spoilt time or level is reported.
        with self.path.open("rb") as raw, io.TextIOWrapper(raw, self._encoding, "replace") as stream:
            while text := stream.read(_CHUNK_CHARS):
                text += stream.readline(MAX_LINE_CHARS + 1)
                for _ in range(_LINES_IN_A_CELL if text.count('"') % 2 else 0):
                    text += stream.readline(MAX_LINE_CHARS + 1)
                lines = text.removesuffix("\n").split("\n")
                if any(mark in text for mark in _PADDING):
                    lines = [line.strip(_PADDING) for line in lines]
                if len(longest := max(lines, key=len)) > MAX_LINE_CHARS:
                    cause = f"longer than the limit of {MAX_LINE_CHARS} characters"
                    raise self.error(
                        cause, first + lines.index(longest), NotALog if first == 1 else InputError
                    )
                numbers = range(first, first + len(lines))
                if not text.endswith("\n"):
                    self.unfinished_line = numbers[-1]
                first, self.position_bytes = first + text.count("\n"), raw.tell()
                yield _with_whole_cells(numbers, lines) if '"' in text else (numbers, lines)


def _with_whole_cells(numbers: Sequence[int], lines: list[str]) -> tuple[list[int], list[str]]:
    """Joins the lines up to a closing quote. A quote that nothing closes was a stray one."""
    whole = dict(zip(numbers, lines, strict=True))
    odd = [at for at, line in enumerate(lines) if line.count('"') % 2]
    for first, last in pairwise(odd):
        opens = numbers[first] in whole and lines[first][0] != "{" and _OPEN_QUOTE.search(lines[first])
        if opens and last - first <= _LINES_IN_A_CELL and _CLOSING_QUOTE.match(lines[last]):
            whole[numbers[first]] += "".join(" " + whole.pop(at) for at in numbers[first + 1 : last + 1])
    return list(whole), list(whole.values())
