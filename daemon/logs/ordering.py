"""Puts rows in time order, in memory that does not grow with the log."""

import heapq
import math
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing

import numpy as np

from daemon.common.errors import StationError
from daemon.logs.file import LogFile
from daemon.logs.rows import LINE, SOURCE, START, Rows

_BLOCK_ROWS = 2000


def sorted_on_disk(blocks: Iterable[Rows], file: LogFile) -> Iterator[Rows]:
    try:
        with closing(sqlite3.connect("")) as spool:
            spool.execute("CREATE TABLE spooled (start, packed)")
            packed = ((float(row[START]), row.tobytes()) for rows in blocks for row in rows)
            count = spool.executemany("INSERT INTO spooled VALUES (?, ?)", packed).rowcount
            ordered, done = spool.execute("SELECT packed FROM spooled ORDER BY start, rowid"), 0
            while batch := ordered.fetchmany(_BLOCK_ROWS):
                done += len(batch)
                file.position_bytes = file.size_bytes * done // count
                yield np.frombuffer(bytearray().join(row for (row,) in batch)).reshape(len(batch), -1)
    except sqlite3.Error as error:
        raise StationError(f"{file.name}: could not be sorted in a temporary file: {error}") from error


def merged(files: Sequence[tuple[float, Iterator[Rows]]]) -> Iterator[Rows]:
    """Each file is its earliest time and its rows in order. The rows of one time come in one block.

    A file is opened only when its time comes, so that a year of files is not open at once.
    """
    read_up_to = sorted((earliest, number) for number, (earliest, _) in enumerate(files))
    held: list[Rows] = []
    while read_up_to:
        _, number = heapq.heappop(read_up_to)
        if (rows := next(files[number][1], None)) is not None:
            held.append(rows)
            heapq.heappush(read_up_to, (rows[-1, START], number))
        if held:
            rows = np.concatenate(held)
            is_ripe = rows[:, START] < (read_up_to[0][0] if read_up_to else math.inf)
            held, ripe = [rows[~is_ripe]], rows[is_ripe]
            if len(ripe):
                yield ripe[np.lexsort((ripe[:, LINE], ripe[:, SOURCE], ripe[:, START]))]
