"""A fleet in one file, for one collector."""

import fcntl
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import MappingProxyType

from daemon.common.errors import StationError
from daemon.fleet.database import Database, Row, Unavailable, marks, stamp
from daemon.fleet.tables import Table

_OLDEST_ROWS = 200_000  # looked at in one call, so that storing waits only for a moment


class Sqlite(Database):
    words = MappingProxyType(
        {
            **dict.fromkeys(["time", "json", "text", "words"], "text"),
            "number": "real",
            "boolean": "boolean",
            "serial": "integer PRIMARY KEY",
            "partitioned": "",
        }
    )

    def __init__(self, path: Path) -> None:
        self._path = path
        self._held = ExitStack()
        with self._explaining():
            self._connection = sqlite3.connect(path, timeout=10, isolation_level=None)
        self._connection.create_function("power", 2, _power, deterministic=True)  # some builds lack it
        self.run("PRAGMA journal_mode = WAL")
        self.run("PRAGMA synchronous = FULL")

    def run(self, statement: str, *values: object) -> list[Row]:
        with self._explaining():
            return self._connection.execute(statement, values).fetchall()

    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], then: str = "") -> None:
        statement = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({marks(columns)}) {then}"
        with self._explaining():
            self._connection.executemany(statement, rows)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self._explaining(), self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            yield

    def close(self) -> None:
        self._connection.close()
        self._held.close()

    def take_number(self, number: int) -> bool:
        lock = self._held.enter_context(self._path.with_suffix(".lock").open("ab"))
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StationError(f"{self._path}: has a collector already; several need PostgreSQL") from None
        return True

    def free_number(self, number: int) -> None:
        self._held.close()

    def make_room(self, table: Table, times: Iterable[float]) -> None:
        """The file grows as it is written."""

    def drop_before(self, table: Table, time: float) -> None:
        oldest = f"SELECT rowid AS place, end_time FROM {table.stored} ORDER BY rowid LIMIT {_OLDEST_ROWS}"
        old = f"SELECT place FROM ({oldest}) WHERE end_time < ?"
        self.run(f"DELETE FROM {table.stored} WHERE rowid IN ({old})", stamp(time))

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise Unavailable(f"{self._path}: {error}") from error


def _power(base: float, exponent: float | None) -> float | None:
    return None if exponent is None else float(base**exponent)
