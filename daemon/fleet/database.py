"""What the collector needs of a database, whichever engine it is."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from datetime import UTC, datetime
from typing import Any

from daemon.common.errors import StationError
from daemon.fleet.tables import SCRIPTS, Table

Row = tuple[Any, ...]


class Unavailable(StationError):
    """The database cannot be used now. Another connection may do better."""


class Indigestible(Unavailable):
    """The database will never take one of the values that it was given."""


def stamp(instant: float) -> str:
    """A time as both engines take it. As text, it sorts in the order of time."""
    return datetime.fromtimestamp(instant, UTC).isoformat(timespec="milliseconds")[:-6] + "Z"


def unstamp(value: str | datetime) -> float:
    return (datetime.fromisoformat(value) if isinstance(value, str) else value).timestamp()


def marks(values: Collection[object]) -> str:
    return ", ".join("?" * len(values))


class Database(ABC):
    """One connection, for one thread. Statements mark their values with `?`."""

    words: Mapping[str, str]  # for the braces in the scripts

    @abstractmethod
    def run(self, statement: str, *values: object) -> list[Row]: ...

    @abstractmethod
    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], then: str = "") -> None:
        """`then` says what to do on a conflict."""

    @abstractmethod
    def transaction(self) -> AbstractContextManager[None]: ...

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def take_number(self, number: int) -> bool:
        """Takes a collector's number, if it is free, until this connection ends."""

    @abstractmethod
    def free_number(self, number: int) -> None: ...

    @abstractmethod
    def make_room(self, table: Table, times: Iterable[float]) -> None:
        """Call it before the transaction that adds rows which end at these times."""

    @abstractmethod
    def drop_before(self, table: Table, time: float) -> None:
        """It may keep some older rows, or leave them for the next call."""

    @contextmanager
    def alone(self) -> Iterator[None]:
        """A transaction that no other collector has at the same time."""
        with self.transaction():
            yield

    def one(self, statement: str, *values: object) -> Any:
        rows = self.run(statement, *values)
        return rows[0][0] if rows else None

    def migrate(self) -> None:
        with self.alone():
            self.run("CREATE TABLE IF NOT EXISTS migrations (version integer PRIMARY KEY)")
            version = self.one("SELECT max(version) FROM migrations") or 0
            if version > len(SCRIPTS):
                raise StationError("the fleet's tables were made by a newer noisepost; upgrade this one")
            for number, script in enumerate(SCRIPTS[version:], start=version + 1):
                for statement in script:
                    self.run(statement.format_map(self.words))
                self.run("INSERT INTO migrations VALUES (?)", number)
            if not version:
                self.run("INSERT INTO fleet VALUES (?)", secrets.token_hex(8))
