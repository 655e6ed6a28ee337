"""Finds the table in a file: its separator, its title, its rows of headings and its first row."""

import csv
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress, islice, pairwise, repeat

from daemon.common.dates import take_apart
from daemon.logs.cells import number
from daemon.logs.file import EmptyLog, LogFile, NotALog
from daemon.logs.headings import nominal_band_hz, read_heading, words
from daemon.logs.options import LogOptions
from daemon.logs.stamp_cells import SERIAL_DAYS
from daemon.logs.table import MAX_COLUMNS, UNIT, Block, Cells, Table
from daemon.logs.weather_columns import weather_kind

HEADER_SEARCH_LINES = 500
_HEADER_SEARCH_CHARS = 500_000
_HEADING_ROWS = 4  # such as a channel, a quantity, a band and a unit
_FEWEST_BARE_ROWS = 10
_TIME_WITHIN_CELLS = 40
_SEPARATORS = "\t;,|"
_BEGINS_AS_A_DATE = re.compile(r"\s*\d+[-/.:]\d+[-/.:]\d")  # a row with a bad time, whose 63 is no band
_OVER_THE_TIMES = re.compile(r"|start|stop|end|date|time|no|period")
_OF_EACH_COLUMN = re.compile(r"weighting|data type|unit")

Line = tuple[int, Cells]


@dataclass(frozen=True)
class _Splitter:
    separator: str
    aligned: bool = False  # then the separator is a pattern of spaces

    def __call__(self, lines: list[str]) -> list[Cells]:
        if self.aligned:
            return [re.split(self.separator, line.strip()) for line in lines]
        return [
            next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
            if '"' in line
            else line.split(self.separator)
            for line in lines
        ]

    def regular(self, lines: Sequence[int], texts: list[str], width: int) -> Block | None:
        """All the lines split at once, if they are alike and none goes on past the headings."""
        counts = set(map(str.count, texts, repeat(self.separator)))
        if self.aligned or len(counts) > 1 or min(counts) + 1 < width:
            return None
        joined = self.separator.join(texts)
        block = Block(lines, joined.split(self.separator), min(counts) + 1)
        spills = any(any(block.column(place)) for place in range(width, block.width))
        return None if spills or '"' in joined else block


_SPLITTERS = (*map(_Splitter, _SEPARATORS), *(_Splitter(gap, aligned=True) for gap in (r"\s{2,}", r"\s+")))


@dataclass
class _Found:
    split: _Splitter
    header: list[Line]
    named: bool  # whether a heading is plainly a level's
    first_row: Line
    count: int = 0

    @property
    def score(self) -> int:
        return self.count * (1 + 2 * bool(self.header) + 3 * self.named)


def find_table(file: LogFile, options: LogOptions) -> Table:
    """Of the tables that begin in the first lines, the longest: a summary often comes before the log."""
    head = list(_first_lines(file))
    filled = [(line, text) for line, text in head if text.strip(' \t,;|"-=_')]
    lines, texts = [line for line, _ in filled], [text for _, text in filled]
    for separator in _SEPARATORS:
        if filled and min(text.count(separator) for text in texts[-3:]) >= MAX_COLUMNS:
            raise file.error(f"more than the limit of {MAX_COLUMNS} columns", lines[-1])
    given = {words(name) for name in (*options.time_columns, *(column for _, column in options.columns))}
    found: list[_Found] = []
    for split in _SPLITTERS:
        rows = [(line, cells[: MAX_COLUMNS + 1]) for line, cells in zip(lines, split(texts), strict=True)]
        tables = _tables(split, rows, given, narrowest=2)
        if tables and (not found or _best(tables).score > _best(found).score):
            found = tables
        if found and _best(found).header and _best(found).count > len(rows) // 2:
            break
    if options.step_s and not (found and _best(found).header):  # levels alone, perhaps with decimal commas
        alone = _tables(_SPLITTERS[0], [(line, [text]) for line, text in filled], given, narrowest=1)
        found = alone if alone and _best(alone).count > len(filled) // 2 else found
    if not found:
        raise _refusal(file, filled, whole=len(head) < HEADER_SEARCH_LINES)
    best = _best(found)
    for other in found[: found.index(best)]:
        if other.named and other.count > 1 and _count(other.first_row[1]):
            file.remark("a shorter table begins here, and was not read", other.header[0][0])
    return _table(file, best, filled)


def _best(tables: list[_Found]) -> _Found:
    return max(tables, key=lambda table: table.score)


def _first_lines(file: LogFile) -> Iterator[tuple[int, str]]:
    chars = 0
    for line, text in islice(file.lines(), HEADER_SEARCH_LINES + _HEADING_ROWS):
        if (chars := chars + len(text)) > _HEADER_SEARCH_CHARS:
            return
        yield line, text


def _refusal(file: LogFile, filled: list[tuple[int, str]], *, whole: bool) -> Exception:
    last_rows = [cells for split in _SPLITTERS[:-2] for cells in split([text for _, text in filled[-2:]])]
    if whole and any(len(cells) > 1 and _merit(cells, ())[1] for cells in last_rows):
        return file.error("has no rows under its headings", filled[-1][0], EmptyLog)
    if len(filled) > 1 and all(number(text) is not None for _, text in filled[-2:]):
        return file.error("has no column of times; say how long each row is, as in --step 1s", kind=NotALog)
    return file.error(
        f"is neither audio nor a level log: its first {HEADER_SEARCH_LINES} lines have no headings such as "
        "Time,LAeq with timed rows under them",
        kind=NotALog,
    )


def _tables(split: _Splitter, rows: list[Line], given: Collection[str], narrowest: int) -> list[_Found]:
    """A table goes on past notes, markers and its own headings, until other headings begin another."""
    tables: list[_Found] = []
    current: _Found | None = None
    gap: list[Line] = []
    for row in rows:
        if len(row[1]) < narrowest or not _is_data(row[1]):
            gap.append(row)
            continue
        if gap or current is None:
            header = _header([each for each in gap if len(each[1]) >= narrowest], row[1], given)
            named = any(_merit(cells, given)[0] for _, cells in header)
            if split.aligned and header and not named and len(header[-1][1]) < len(row[1]):
                header = []  # any sentence has words with spaces between them
            names = [cells for _, cells in header]
            same = next((each for each in tables if names and names == [c for _, c in each.header]), None)
            if same:
                current = same
            elif current is None or named or _is_another(current, row[1], bool(header)):
                tables.append(current := _Found(split, header, named, row))
            gap = []
        current.count += 1
    # Without headings, a few rows are a table only if the file holds nothing else.
    return [
        table
        for table in tables
        if table.header
        or table.count >= _FEWEST_BARE_ROWS
        or all(len(cells) < 2 for line, cells in rows if line < table.first_row[0])
    ]


def _is_another(table: _Found, cells: Cells, headed: bool) -> bool:
    """Whether a row after some text is of another table, though no level is named over it."""
    shapes = {(len(row), take_apart(row[0]) is None) for row in (cells, table.first_row[1])}
    return len(shapes) > 1 and (headed or not table.named)


def _is_data(cells: Cells) -> bool:
    filled = [cell for cell in cells[:_TIME_WITHIN_CELLS] if cell.strip()]
    if not filled or filled[0].startswith("#"):
        return False
    if any(map(take_apart, filled)):  # a date may head the column of times
        return _count(filled) > 0 or not _merit(filled, ())[0]
    numbers = [value for value in map(number, filled) if value is not None]
    # After a station's name, a large number is the time as a spreadsheet or a computer counts it.
    if number(filled[0]) is None and not (len(numbers) > 1 and max(numbers) > SERIAL_DAYS[0]):
        return False
    # A row of headings may begin with a count of the rows, or be all frequencies.
    texts = [cell for cell in filled if number(cell) is None]
    return not _is_bands(filled) and _merit(texts, ())[0] < len(numbers)


def _count(cells: Cells) -> int:
    return sum(number(cell) is not None for cell in cells)


def _is_bands(cells: Cells) -> bool:
    bands_hz = [nominal_band_hz(value) for value in map(number, cells) if value is not None]
    steps = [higher / lower for lower, higher in pairwise(bands_hz) if lower]
    return len(steps) > 1 and all(bands_hz) and sum(1.2 < step < 2.1 for step in steps) > 0.8 * len(steps)


def _header(gap: list[Line], first_row: Cells, given: Collection[str]) -> list[Line]:
    """Of the rows before the data: the one that names most, those under it, and its groups above it."""
    near = gap[-_HEADING_ROWS:]
    # What stands over the data counts first, since a title may name levels further to the right.
    merits = [(_merit(cells[: len(first_row)], given)[1] > 0, *_merit(cells, given)) for _, cells in near]
    main = max(range(len(near)), key=lambda at: (merits[at], at), default=None)
    if main is None:
        return []
    if not any(merits[main]):
        # No word of it is known, so only its place and width show it to be the headings.
        wordy = [at for at, (_, cells) in enumerate(near) if _is_wordy(cells, first_row)]
        if not wordy:
            return []
        main = wordy[-1]
    top = main
    while top and _is_group_row(near[top - 1][1], near[main][1], first_row):
        top -= 1
    below = [row for row in near[main + 1 :] if not _count(row[1]) or _is_bands(row[1])]
    return near[top : main + 1] + [row for row in below if not row[1][0].startswith("#")]


def _is_wordy(cells: Cells, first_row: Cells) -> bool:
    names = [cell for cell in map(str.strip, cells) if cell and not UNIT.fullmatch(cell)]
    return not _count(cells) and len(names) > sum(bool(cell.strip()) for cell in first_row) / 2


def _is_group_row(cells: Cells, names: Cells, first_row: Cells) -> bool:
    """A title begins at the left or holds figures. Groups stand over their own columns."""
    if (_count(cells) and not _is_bands(cells)) or not any(map(str.strip, cells[1:])):
        return False
    left = 1 + next(at for at, cell in enumerate(first_row) if cell.strip())
    completes_names = not "".join(names[:left]).strip() and _merit(cells, ())[0]
    label = words(" ".join(cells[:left]))
    describes_each = _OF_EACH_COLUMN.fullmatch(label) and len(cells) == len(names) and all(cells)
    return bool(completes_names or describes_each or _OVER_THE_TIMES.fullmatch(label))


def _merit(cells: Cells, given: Collection[str]) -> tuple[int, int]:
    """How well a row would do as the names: `LAeq` beats the `dB` under it and a sentence above it."""
    texts = {cell.strip() for cell in cells} - {""}
    asked_for = sum(words(text) in given for text in texts) if given else 0
    headings = {heading for text in texts if (heading := read_heading(text))}
    if not (headings or asked_for or any(map(weather_kind, texts))):
        return 0, 0
    if _BEGINS_AS_A_DATE.match(cells[0]) and _count(cells):
        return 0, 0
    named = [each for each in headings if (each.statistic or each.band_hz or each.detector)]
    return (
        sum(not each.unknown_words for each in named) + asked_for,
        sum(not UNIT.fullmatch(text) for text in texts) + 1,
    )


def _table(file: LogFile, found: _Found, filled: list[tuple[int, str]]) -> Table:
    rows = [cells for _, cells in found.header] or [[""] * len(found.first_row[1])]
    width = max(map(len, rows))
    top, last = (found.header[0][0], found.header[-1][0]) if found.header else (0, found.first_row[0] - 1)
    if width > MAX_COLUMNS:
        raise file.error(f"more than the limit of {MAX_COLUMNS} columns", top)
    header = [[cell.strip() for cell in cells] + [""] * (width - len(cells)) for cells in rows]
    title = "\n".join(text[:200] for line, text in filled if line < (top or found.first_row[0]))
    return Table(file, header, partial(_blocks, file, found.split, last + 1, width), top, title)


def _blocks(file: LogFile, split: _Splitter, first_line: int, width: int) -> Iterator[Block]:
    last_text = ""
    for lines, texts in file.chunks():
        if lines[0] < first_line or "" in texts:
            kept = [line >= first_line and bool(text) for line, text in zip(lines, texts, strict=True)]
            lines, texts = list(compress(lines, kept)), list(compress(texts, kept))
        if texts and lines[-1] == file.unfinished_line:
            before, last = split([last_text, *texts][-2:])
            if len(last) < min(width, len(before)):
                if re.match(r"\W*\d", texts[-1]):
                    file.remark("cut short, and left out", file.unfinished_line)
                lines, texts = lines[:-1], texts[:-1]
        if texts:
            last_text = texts[-1]
            yield split.regular(lines, texts, width) or Block.of(lines, split(texts), width)
