"""Rows that have the same time."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from daemon.logs.options import pasteable
from daemon.logs.rows import DURATION, FLAG_BITS, LINE, SOURCE, START, VALUES, Rows
from daemon.logs.source import Source

# A logger that is quicker than its stamps gives a time to rows that follow each other. The same time much
# further on is another matter: a second meter, or a clock that was put back.
_NEARBY_LINES = 20


def without_repeats(rows: Rows, sources: Sequence[Source]) -> Rows:
    """Drops a row that was saved twice, and joins the columns that different files give for one time.

    Rows that share a second are left for the gatherer to average.
    """
    firsts = np.flatnonzero(np.diff(rows[:, START], prepend=-np.inf))
    if len(firsts) == len(rows):
        return rows
    counts = np.diff(firsts, append=len(rows))
    file_counts = np.add.reduceat(np.diff(rows[:, SOURCE], prepend=-1) != 0, firsts, dtype=int)
    file_counts += np.diff(rows[:, SOURCE], prepend=-1)[firsts] == 0
    highest, lowest = np.fmax.reduceat(rows[:, VALUES], firsts), np.fmin.reduceat(rows[:, VALUES], firsts)
    is_join = (counts > 1) & (file_counts == counts) & ~(highest > lowest).any(axis=1)
    kept = np.ones(len(rows), bool)
    for first, count in np.column_stack([firsts, counts])[(counts > 1) & ~is_join].tolist():
        kept[first : first + count] = _different(rows[first : first + count], sources)

    joined = firsts[is_join]
    nothing_new = np.isnan(rows[joined, VALUES]) == np.isnan(rows[joined + 1, VALUES])
    for row in rows[joined + 1][nothing_new.all(axis=1)]:
        sources[int(row[SOURCE])].file.remark("repeats an earlier row, and was left out", row[LINE])
    rows[joined, FLAG_BITS] = np.bitwise_or.reduceat(rows[:, FLAG_BITS].astype(int), firsts)[is_join]
    rows[joined, VALUES] = highest[is_join]
    kept[np.repeat(is_join, counts)] = False
    kept[joined] = True
    return rows[kept]


def _different(rows: Rows, sources: Sequence[Source]) -> NDArray[np.bool_]:
    """Which of the rows of one time to keep."""
    kept = np.ones(len(rows), bool)
    values = [row.tobytes() for row in rows[:, FLAG_BITS:]]
    places, last = rows[:, [SOURCE, LINE]].tolist(), 0
    for at in range(1, len(rows)):
        (number, line), (last_number, last_line) = places[at], places[last]
        source = sources[int(number)]
        nearby = number == last_number and line - last_line <= _NEARBY_LINES
        if nearby and source.timeline.shared_stamps:
            last = at
        elif nearby and rows[at, DURATION] <= 1 and len(set(values)) > 1:
            source.file.remark("has the time of another row, and they were averaged", line)
            last = at
        elif values[at] in values[:at]:
            source.file.remark("repeats an earlier row, and was left out", line)
            kept[at] = False
        elif number != last_number and np.isnan(rows[at, VALUES] - rows[last, VALUES]).all():
            last = at  # it has other columns
        else:
            raise _clash(source, line, sources[int(last_number)], last_line)
    return kept


def _clash(source: Source, line: float, other: Source, other_line: float) -> Exception:
    if other is not source:
        cause = f"{other.file.place(other_line)}, has other levels for this time; analyze each alone"
        return source.file.error(cause, line)
    filters = pasteable("--where", source.labels_of(other_line, unlike=line))
    return source.file.error(
        f"line {other_line:.0f} has other levels for this time; "
        + (f"choose rows with {filters}" if filters else "remove one")
        + ", or give --timezone if the clocks went back here",
        line,
    )
