"""Puts rows in time order in a temporary file, so that memory does not grow with the log."""

import pickle
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing

from daemon.common.errors import StationError
from daemon.logs.file import LogFile
from daemon.logs.rows import Row


def in_time_order(rows: Iterable[Row], file: LogFile) -> Iterator[Row]:
    try:
        with closing(sqlite3.connect("")) as spool:
            spool.execute("CREATE TABLE spooled (start, duration_s, line, held)")
            packed = ((row.start, row.duration_s, row.line, pickle.dumps(row.values)) for row in rows)
            count = spool.executemany("INSERT INTO spooled VALUES (?, ?, ?, ?)", packed).rowcount
            ordered = spool.execute("SELECT * FROM spooled ORDER BY start, line")
            for done, (start, duration_s, line, held) in enumerate(ordered, 1):
                file.position_bytes = file.size_bytes * done // count
                yield Row(start, duration_s, file, line, *pickle.loads(held))
    except sqlite3.Error as error:
        raise StationError(f"{file.path}: could not be sorted in a temporary file: {error}") from error
