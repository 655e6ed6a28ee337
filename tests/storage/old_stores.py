"""Stores that the first release wrote. Their files must never be made again or edited."""

import sqlite3
from contextlib import closing
from pathlib import Path

from daemon.storage.schema import FILE_NAME


def old_store(directory, name="format-1"):
    directory.mkdir(exist_ok=True)
    with closing(sqlite3.connect(directory / FILE_NAME)) as old:
        old.execute("PRAGMA synchronous = OFF")
        old.execute("PRAGMA page_size = 1024")
        old.execute("PRAGMA auto_vacuum = INCREMENTAL")
        old.executescript(Path(__file__).with_name(f"{name}.sql").read_text())
        old.execute("PRAGMA journal_mode = WAL")
    return directory / FILE_NAME


def contents(path, like=None):
    """Every row of every table; with `like`, only the tables and columns of those contents."""
    with closing(sqlite3.connect(path)) as connection:
        tables = like or [
            name for (name,) in connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        ]
        found = {}
        for table in set(tables) - {"sqlite_sequence"}:
            cursor = connection.execute(f"SELECT {', '.join(like[table][0]) if like else '*'} FROM {table}")
            found[table] = [column[0] for column in cursor.description], cursor.fetchall()
        return found
