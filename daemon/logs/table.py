"""A table: what stands above each column, and its rows in blocks."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cached_property
from itertools import chain, compress

from daemon.logs.file import LogFile, quoted
from daemon.logs.makers import Maker, maker_of

MAX_COLUMNS = 1000
# `[dB]`, `dB(A)`, `yyyy-mm-dd hh:mm`, `m/s`
UNIT = re.compile(r"[\[(].*|db\W*(?:[acz]|spl)?\W*|(?:(?:y+|m+|d+|h+|s+)\W*)+|km/h|mph|kts?|in|%", re.I)

Cells = list[str]


@dataclass(frozen=True, slots=True)
class Block:
    """Rows as one list of cells, since a list for each row would cost more than all the rest of reading."""

    lines: Sequence[int]
    cells: Cells
    width: int  # of each row in `cells`, which is at least that of the headings
    overfull: Mapping[int, Cells] = field(default_factory=dict)  # by line, whole: rows that go on past that

    @classmethod
    def of(cls, lines: Sequence[int], rows: list[Cells], width: int) -> "Block":
        blank = [""] * width
        overfull = {line: row for line, row in zip(lines, rows, strict=True) if any(row[width:])}
        return cls(lines, list(chain.from_iterable((row + blank)[:width] for row in rows)), width, overfull)

    def __len__(self) -> int:
        return len(self.lines)

    def column(self, place: int) -> Cells:
        return self.cells[place :: self.width]

    def row(self, at: int) -> Cells:
        return self.overfull.get(self.lines[at]) or self.cells[at * self.width : (at + 1) * self.width]

    def rows(self) -> Iterator[Cells]:
        return map(self.row, range(len(self)))

    def only(self, kept: Sequence[bool]) -> "Block":
        rows = [self.row(at) for at in compress(range(len(self)), kept)]
        return Block.of(list(compress(self.lines, kept)), rows, self.width)


@dataclass(frozen=True, slots=True)
class Column:
    name: str = ""  # the lowest of its headings that is more than a unit
    units: str = ""  # what stands under that
    above: tuple[str, ...] = ()  # and over it, the nearest first
    group: str = ""  # the nearest heading over it, or over a column to its left, as merged cells leave it
    group_place: int = 0

    @property
    def heading(self) -> str:
        return f"{self.name} {self.units}".strip()


@dataclass(frozen=True)
class Table:
    file: LogFile
    header: list[Cells]  # its rows of headings, all as wide as the table; one of blanks if it has none
    blocks: Callable[[], Iterator[Block]]  # from the first row again
    line: int = 0  # of the headings; 0 if there are none
    title: str = ""
    renamed: Mapping[int, str] = field(default_factory=dict)  # the headings that the user gave
    filtered: frozenset[int] = frozenset()  # the columns by which the user chose rows

    @cached_property
    def written(self) -> list[Column]:
        return [_column(self.header, place) for place in range(len(self.header[0]))]

    @cached_property
    def columns(self) -> list[Column]:
        return [Column(self.renamed[at]) if at in self.renamed else it for at, it in enumerate(self.written)]

    @cached_property
    def maker(self) -> Maker:
        return maker_of("\n".join([self.title, *map("\t".join, self.header)]))

    def shown(self, place: int) -> str:
        """A column in a message."""
        name = self.written[place].name
        return quoted(name) if name and self._names.count(_key(name)) == 1 else f"column {place + 1}"

    def reference(self, place: int) -> str:
        """A column in an option."""
        name = self.written[place].name
        plain = 0 < len(name) <= 40 and name.isprintable() and "=" not in name and name[0] not in "-#"
        return name if plain and self._names.count(_key(name)) == 1 else f"#{place + 1}"

    def find(self, reference: str) -> int | None:
        """The place of the column that an option gives."""
        key = _key(reference)
        found = [at for at, name in enumerate(self._names) if name == key] or [
            at for at, each in enumerate(self.written) if key in map(_key, (each.heading, *each.above))
        ]
        if len(found) > 1:
            places = " or ".join(f"'#{at + 1}'" for at in found[:8])
            raise self.file.error(f"several columns are headed {quoted(reference)}; say {places}", self.line)
        if not found and re.fullmatch(r"#?[0-9]{1,4}", key) and 0 < int(key.lstrip("#")) <= len(self._names):
            return int(key.lstrip("#")) - 1
        return found[0] if found else None

    def where(self, wanted: Mapping[int, list[str]]) -> "Table":
        """Only the rows that have one of the wanted values in each of these columns. `*` is any text."""

        def blocks() -> Iterator[Block]:
            for block in self.blocks():
                for place, patterns in wanted.items():
                    cells = block.column(place)
                    kept = {cell for cell in set(cells) if any(_matches(cell, each) for each in patterns)}
                    block = block.only([cell in kept for cell in cells])
                if block:
                    yield block

        return replace(self, blocks=blocks, filtered=frozenset(wanted)) if wanted else self

    @cached_property
    def _names(self) -> list[str]:
        return [_key(column.name) for column in self.written]


def _key(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _matches(cell: str, pattern: str) -> bool:
    return fnmatchcase(_key(cell), _key(pattern).replace("[", "[[]"))


def _column(header: list[Cells], place: int) -> Column:
    filled = [row for row, cells in enumerate(header) if cells[place]]
    if not filled:
        return Column()
    row = max((row for row in filled if not UNIT.fullmatch(header[row][place])), default=filled[0])
    units = " ".join(header[below][place] for below in filled if below > row)
    above = tuple(header[upper][place] for upper in reversed(filled) if upper < row)
    origin = next((at for at in range(place, -1, -1) if row and header[row - 1][at]), None)
    group = "" if origin is None else header[row - 1][origin]
    return Column(header[row][place], units, above, group, origin or 0)
