"""A fleet in PostgreSQL, with a partition for each month of each table."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from types import MappingProxyType

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.types.string import TextLoader

from daemon.common.errors import InputError
from daemon.fleet.database import Database, Indigestible, Row, Unavailable
from daemon.fleet.tables import Table

# The first and the last partition are open-ended, so that a wild clock cannot make thousands.
_FIRST_MONTH, _LAST_MONTH = 2020 * 12, 2060 * 12
_DEFAULTS: dict[str, str | int] = {
    "application_name": "noisepost",
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "tcp_user_timeout": 60_000,
}
_SESSION = (
    "SET timezone = 'UTC'",
    "SET client_encoding = 'UTF8'",
    "SET lock_timeout = '10s'",  # behind somebody's long query
    "SET tcp_keepalives_idle = 30",  # frees the number of a collector whose machine has gone
    # A new partition has no statistics. Every statement here has an index, and is too short to compile.
    "SET enable_seqscan = off",
    "SET jit = off",
    # What is acknowledged must be on disk, whatever the server's default.
    "SELECT set_config('synchronous_commit', 'on', false) "
    "WHERE current_setting('synchronous_commit') = 'off'",
)
_LOCKS = "hashtext('noisepost ' || current_schema())"  # number 0 is for changing the tables


class Postgres(Database):
    words = MappingProxyType(
        {
            "time": "timestamptz",
            "json": "json",
            "text": "text",
            "words": "text",
            "number": "double precision",
            "boolean": "boolean",
            "serial": "bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY",
            "partitioned": " PARTITION BY RANGE (end_time)",
        }
    )

    def __init__(self, address: str) -> None:
        try:
            given = conninfo_to_dict(address)
        except psycopg.Error:
            raise InputError("database: is not an address such as postgresql://user@host/name") from None
        with _explaining():
            self._connection = psycopg.connect(make_conninfo("", **_DEFAULTS | given), autocommit=True)
        self._connection.adapters.register_loader("json", TextLoader)
        self._types: dict[str, dict[str, str]] = {}  # by table and column
        self._partitions: set[str] = set()
        self.run("; ".join(_SESSION))

    def run(self, statement: str, *values: object) -> list[Row]:
        with _explaining():
            cursor = self._connection.execute(statement.replace("?", "%s"), values, prepare=False)
            return cursor.fetchall() if cursor.description else []

    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], then: str = "") -> None:
        """The rows go as one JSON array, which takes a fraction of the time of a statement for each."""
        if not rows:
            return
        if table not in self._types:
            query = "SELECT attname, atttypid::regtype::text FROM pg_attribute WHERE attrelid = ?::regclass"
            self._types[table] = dict(self.run(query, table))
        array = json.dumps(rows, ensure_ascii=False)  # a database in SQL_ASCII refuses \u escapes
        casts = (self._types[table][column.lower().strip('"')] for column in columns)
        cells = ", ".join(f"(cells ->> {place})::{cast}" for place, cast in enumerate(casts))
        source = f"SELECT {cells} FROM jsonb_array_elements(?::jsonb) AS cells"
        self.run(f"INSERT INTO {table} ({', '.join(columns)}) {source} {then}", array)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with _explaining(), self._connection.transaction():
            yield

    @contextmanager
    def alone(self) -> Iterator[None]:
        with self.transaction():
            self.run(f"SELECT pg_advisory_xact_lock({_LOCKS}, 0)")
            yield

    def close(self) -> None:
        self._connection.close()

    def take_number(self, number: int) -> bool:
        return bool(self.one(f"SELECT pg_try_advisory_lock({_LOCKS}, ?)", number))

    def free_number(self, number: int) -> None:
        self.run(f"SELECT pg_advisory_unlock({_LOCKS}, ?)", number)

    def make_room(self, table: Table, times: Iterable[float]) -> None:
        for month in set(map(_month_of, times)):
            name = f"{table.stored}_{month // 12}_{month % 12 + 1:02}"
            if name in self._partitions:
                continue
            first = "MINVALUE" if month == _FIRST_MONTH else _first_instant(month)
            last = "MAXVALUE" if month == _LAST_MONTH else _first_instant(month + 1)
            with self.alone():
                if name not in self._partitions_of(table):
                    # Attaching, unlike PARTITION OF, does not wait for those who are reading the table.
                    self.run(f"CREATE TABLE {name} (LIKE {table.stored})")
                    self.run(
                        f"ALTER TABLE {table.stored} ATTACH PARTITION {name} "
                        f"FOR VALUES FROM ({first}) TO ({last})"
                    )
            self._partitions.add(name)

    def drop_before(self, table: Table, time: float) -> None:
        with self.alone():
            for name in self._partitions_of(table):
                found = re.search(r"_(\d{4})_(\d\d)$", name)
                if found and int(found[1]) * 12 + int(found[2]) - 1 < _month_of(time):
                    self.run(f"DROP TABLE {name}")
                    self._partitions.discard(name)

    def _partitions_of(self, table: Table) -> list[str]:
        query = (
            "SELECT relname FROM pg_inherits JOIN pg_class ON oid = inhrelid WHERE inhparent = ?::regclass"
        )
        return [name for (name,) in self.run(query, table.stored)]


def _month_of(instant: float) -> int:
    time = datetime.fromtimestamp(instant, UTC)
    return min(max(time.year * 12 + time.month - 1, _FIRST_MONTH), _LAST_MONTH)


def _first_instant(month: int) -> str:
    return f"'{month // 12}-{month % 12 + 1:02}-01T00:00Z'"


@contextmanager
def _explaining() -> Iterator[None]:
    try:
        yield
    except psycopg.Error as error:
        # Classes 22 and 54: a value is wrong, or past a limit such as that on nesting.
        is_values = isinstance(error, psycopg.DataError) or (error.sqlstate or "").startswith("54")
        cause = " ".join(str(error).partition("\n")[0].split())
        raise (Indigestible if is_values else Unavailable)(f"PostgreSQL: {cause}") from error
