"""What people have complained of. A withdrawn complaint stays on record."""

import math
from dataclasses import dataclass

from daemon.storage.store import Store


@dataclass(frozen=True, slots=True)
class Complaint:
    number: int
    at: float  # when the noise was heard
    remark: str
    author: str  # who noted it
    made: float


def add_complaint(store: Store, at: float, remark: str, author: str, now: float) -> int:
    query = "INSERT INTO complaints (at_s, remark, author, made_s) VALUES (?, ?, ?, ?)"
    with store.transaction() as connection:
        return connection.execute(query, (at, remark, author, now)).lastrowid or 0


def withdraw_complaint(store: Store, number: int, author: str, now: float) -> bool:
    query = "UPDATE complaints SET withdrawn_s = ?, withdrawn_by = ? WHERE number = ? AND withdrawn_s IS NULL"
    with store.transaction() as connection:
        return bool(connection.execute(query, (now, author, number)).rowcount)


def complaints(
    store: Store, start: float = -math.inf, end: float = math.inf, *, most: int, skipped: int = 0
) -> list[Complaint]:
    """Those in force about start..end, the latest first."""
    query = (
        "SELECT number, at_s, remark, author, made_s FROM complaints WHERE at_s >= ? AND at_s <= ? "
        "AND withdrawn_s IS NULL ORDER BY at_s DESC, number DESC LIMIT ? OFFSET ?"
    )
    return [Complaint(*row) for row in store.connection.execute(query, (start, end, most, skipped))]
