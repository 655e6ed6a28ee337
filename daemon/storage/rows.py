"""Moves whole rows, whatever columns their table has."""

import json
from collections.abc import Iterator, Sequence
from sqlite3 import Connection
from typing import Any

from daemon.common.json_text import Json

# The column that says when a row's data is from.
TIME_COLUMNS = {
    **dict.fromkeys(["seconds", "repeated_seconds", "reviews", "rejudgings"], "start_s"),
    **dict.fromkeys(["intervals", "days", "events", "verdicts", "alerts", "gaps"], "end_s"),
    **dict.fromkeys(["weather", "settings", "calibrations", "clips"], "at_s"),
}


def select(connection: Connection, query: str, *parameters: Any) -> Iterator[Json]:
    cursor = connection.execute(query, parameters)
    names = [column[0] for column in cursor.description]
    return (dict(zip(names, values, strict=True)) for values in cursor)


def insert(connection: Connection, table: str, rows: Sequence[Json]) -> None:
    """The rows have the same columns. One whose key is taken is left out."""
    if rows:
        values = f"({', '.join(rows[0])}) VALUES ({', '.join('?' * len(rows[0]))})"
        connection.executemany(f"INSERT OR IGNORE INTO {table} {values}", ([*row.values()] for row in rows))


def remove(connection: Connection, change: int, table: str, where: str, *parameters: Any) -> None:
    """Takes rows out of their table, and keeps them in `removed_rows` under the number of the change."""
    found = select(connection, f"SELECT * FROM {table} WHERE {where}", *parameters)
    kept = [
        {"change": change, "source": table, "fields": json.dumps(row, default=bytes.hex)} for row in found
    ]
    insert(connection, "removed_rows", kept)
    connection.execute(f"DELETE FROM {table} WHERE {where}", parameters)


def put_back(connection: Connection, change: int) -> None:
    query = "SELECT source, fields FROM removed_rows WHERE change = ? AND json_valid(fields)"
    for table, fields in connection.execute(query, (change,)).fetchall():
        insert(connection, table, [json.loads(fields)])
    connection.execute("DELETE FROM removed_rows WHERE change = ?", (change,))
