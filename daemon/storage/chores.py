"""Work on the stored history that takes too long for the main loop. It is stored, to outlast a restart."""

import json
from dataclasses import dataclass
from sqlite3 import Connection
from typing import Literal

from daemon.common.json_text import Json, to_json
from daemon.common.spans import Span

# A `set_aside` waits for the clock that makes it a `bring_back`.
Kind = Literal["salvage", "set_aside", "bring_back", "work_out"]


@dataclass(frozen=True, slots=True)
class Chore:
    number: int
    kind: Kind
    start: float
    end: float
    detail: Json


def pending(connection: Connection) -> list[Chore]:
    query = "SELECT number, kind, start_s, end_s, detail FROM chores WHERE json_valid(detail) ORDER BY number"
    return [Chore(*row[:4], json.loads(row[4])) for row in connection.execute(query)]  # type: ignore[call-arg]


def add(connection: Connection, kind: Kind, span: Span, detail: Json | None = None) -> None:
    query = "INSERT INTO chores (kind, start_s, end_s, detail) VALUES (?, ?, ?, ?)"
    connection.execute(query, (kind, *span, to_json(detail or {})))


def update(connection: Connection, chore: Chore) -> None:
    query = "UPDATE chores SET kind = ?, start_s = ?, end_s = ?, detail = ? WHERE number = ?"
    connection.execute(query, (chore.kind, chore.start, chore.end, to_json(chore.detail), chore.number))


def finish(connection: Connection, chore: Chore) -> None:
    connection.execute("DELETE FROM chores WHERE number = ?", (chore.number,))
