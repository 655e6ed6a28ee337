"""What is sealed. A cell is the rows of one table in one hour of UTC.

A released format never changes: a new column needs a new table here, or old seals would no longer match.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from sqlite3 import Connection
from typing import NamedTuple

from daemon.common.localtime import DAY_S, HOUR_S
from daemon.common.spans import Span

_LAST_HOUR = HOUR_S * 10**7  # times beyond it, in either direction, share its cell


@dataclass(frozen=True, slots=True)
class Table:
    time: str | None  # the column that dates a row; without one, the table is a single cell
    columns: str
    order: str = "rowid"
    grows: bool = True  # rows come so often that they are hashed only when a seal is made
    before_s: float = 0  # how long before a period a row may be dated, and still bear on it
    after_s: float = 0
    keys: str | None = None  # the only ones that are sealed


_SECOND = "start_s, flags, duration_s, levels, directions, own_ln"
_MESSAGE = "id, topic, start_s, end_s, superseded"
_REVIEW = "number, made_s, author, reason, start_s, end_s"

TABLES = {
    "seconds": Table("start_s", _SECOND, order="start_s"),
    "repeated_seconds": Table("start_s", _SECOND),
    "intervals": Table("end_s", f"{_MESSAGE}, body", after_s=1),
    "days": Table("end_s", f"{_MESSAGE}, body", after_s=1),
    "events": Table("end_s", f"{_MESSAGE}, fingerprint, body", after_s=1),
    "verdicts": Table("end_s", f"{_MESSAGE}, hour_s, body", after_s=1),
    "alerts": Table("end_s", f"{_MESSAGE}, body", after_s=1),
    "clips": Table("at_s", "id, at_s, sha256"),
    "weather": Table("at_s", "at_s, until_s, wind_mph, gust_mph, raining", order="at_s", before_s=HOUR_S),
    "gaps": Table("end_s", "start_s, end_s, cause", grows=False, after_s=DAY_S),
    "settings": Table("at_s", "at_s, version, full_scale_db, texts", grows=False, before_s=math.inf),
    "calibrations": Table("at_s", "at_s, body", grows=False, before_s=math.inf, after_s=math.inf),
    "reviews": Table(
        "start_s",
        f"{_REVIEW}, event_id, source, withdrawn_s, fingerprint, exclusion",
        grows=False,
        before_s=math.inf,
    ),
    "rejudgings": Table("start_s", f"{_REVIEW}, offset_db, version, texts", grows=False, before_s=math.inf),
    "complaints": Table(
        "at_s", "number, at_s, remark, author, made_s, withdrawn_s, withdrawn_by", grows=False
    ),
    "changes": Table("made_s", "number, made_s, kind, start_s, end_s, detail", grows=False),
    "removed_rows": Table(None, "change, source, fields", grows=False),
    "state": Table(
        None, "key, value", "key", False, math.inf, math.inf, keys="('analyzed', 'data', 'pruned_to')"
    ),
}


class Cell(NamedTuple):
    table: str
    hour: int  # its beginning, in Unix time

    @property
    def span(self) -> Span:
        if TABLES[self.table].time is None:
            return -math.inf, math.inf
        return (
            self.hour if self.hour > -_LAST_HOUR else -math.inf,
            self.hour + HOUR_S if self.hour < _LAST_HOUR else math.inf,
        )

    def bears_on(self, period: Span) -> bool:
        table, (start, end) = TABLES[self.table], self.span
        return start < period[1] + table.after_s and end > period[0] - table.before_s


class Content(NamedTuple):
    rows: int
    digest: str  # SHA-256, or "" for no rows


EMPTY = Content(0, "")


def cell_at(table: str, at: float) -> Cell:
    return Cell(table, int(max(-_LAST_HOUR, min(at, _LAST_HOUR)) // HOUR_S) * HOUR_S)


def count_rows(connection: Connection, cell: Cell) -> int:
    """Of a table whose rows are dated."""
    time = TABLES[cell.table].time
    query = f"SELECT count(*) FROM {cell.table} WHERE {time} >= ? AND {time} < ?"
    return int(connection.execute(query, cell.span).fetchone()[0])


def stored_cells(connection: Connection, table: str, period: Span = (-math.inf, math.inf)) -> Iterator[Cell]:
    """The cells of a table that may hold rows, and that bear on the period."""
    spec = TABLES[table]
    if spec.time is None:
        yield Cell(table, 0)
        return
    query = f"SELECT min({spec.time}) FROM {table} WHERE {spec.time} >= ? AND {spec.time} < ?"
    at, end = (
        cell_at(table, period[0] - spec.before_s).span[0],
        cell_at(table, period[1] + spec.after_s).span[1],
    )
    while (first := connection.execute(query, (at, end)).fetchone()[0]) is not None:
        cell = cell_at(table, first)
        if cell.bears_on(period):
            yield cell
        at = cell.span[1]
