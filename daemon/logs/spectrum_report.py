"""NTi's report of one spectrum, which has a row for each quantity and its times in its title."""

from itertools import islice

from daemon.logs.file import LogFile
from daemon.logs.table import Block, Table

_LONGEST_REPORT_LINES = 100
_LABELS = ("Start:", "End:", "Band [Hz]", "LZeq")


def spectrum_table(file: LogFile) -> Table | None:
    """The report as a log of one row, or None if the file is no such report."""
    lines = list(islice(file.lines(), _LONGEST_REPORT_LINES))
    rows = {}
    for line, text in lines:
        label, *cells = (cell.strip() for cell in text.strip().split("\t"))
        rows[label] = line, cells
    if not all(label in rows for label in _LABELS):
        return None
    (_, start), (_, end), (top, bands), (line, levels) = (rows[label] for label in _LABELS)
    if not (start and end) or len(levels) != len(bands):
        return None
    header = ["Start", "End", *(f"LZeq {band} Hz" for band in bands)]
    block = Block([line], [start[0], end[0], *levels], len(header))
    title = "\n".join(text for number, text in lines if number < top)
    return Table(file, [header], lambda: iter([block]), top, title)
