"""Finds damage, and carries all that can be read of a damaged database over into a new one.

The station waits only for the newest rows, which it needs in order to go on. A chore brings the rest.
"""

import json
import math
import shutil
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from daemon.common.files import sync_folder
from daemon.common.json_text import Json
from daemon.common.spans import Span
from daemon.storage import chores, rows, writing
from daemon.storage.chores import Chore
from daemon.storage.damage_seals import seal_damage, sealed_salvages
from daemon.storage.pages import Pages, Row, log_is_damaged
from daemon.storage.schema import FILE_NAME, OWN_TABLES
from daemon.storage.soundness import JSON_COLUMNS, LEVELS_BYTES, is_sound
from daemon.storage.store import Store

# The damaged file has this name until its newest rows are safe, so that a power cut only delays the work.
UNSALVAGED = "unsalvaged.sqlite3"
_FIRST_SECONDS, _FIRST_ROWS = 100_000, 10_000  # a day and more
UNTOLD = "untold_damage"  # the state that lists the salvages of which no alert has told yet
_BATCH = 2000
_END_OF_TIME = 2**33
_ROOM_BYTES = 50_000_000
_MOST_LOSSES = 100  # listed for each table


@dataclass(frozen=True, slots=True)
class Loss:
    """Rows of a table that lay between two times. A time is None where it is not known."""

    table: str
    after: float | None
    before: float | None


def is_needed(directory: Path) -> bool:
    """Damage that SQLite would pass over: it takes an empty file for a new one, and cuts a bad log short."""
    path = directory / FILE_NAME
    return is_unfinished(directory) or (path.exists() and (not path.stat().st_size or log_is_damaged(path)))


def is_unfinished(directory: Path) -> bool:
    return (directory / UNSALVAGED).exists()


def check(store: Store, now: float) -> bool:
    """Reads the whole store, and takes out the rows that are spoilt. False if the file itself is damaged."""
    connection = store.connection
    if connection.execute("PRAGMA integrity_check(1)").fetchall() != [("ok",)]:
        return False
    query = "SELECT rowid FROM seconds WHERE typeof(flags) != 'integer' OR length(CAST(levels AS BLOB)) != ?"
    spoilt = {"seconds": [key for (key,) in connection.execute(query, (LEVELS_BYTES,))]}
    for table in JSON_COLUMNS:
        found = rows.select(connection, f"SELECT {_key_of(table)} AS place, * FROM {table}")
        spoilt[table] = [row["place"] for row in found if not is_sound(table, row)]
    if any(spoilt.values()):
        with store.transaction():
            _take_out(store, [(table, key) for table, keys in spoilt.items() for key in keys], now)
    return True


def _key_of(table: str) -> str:
    return "key" if table == "state" else "rowid"


def _take_out(store: Store, spoilt: list[tuple[str, object]], now: float) -> None:
    connection, losses = store.connection, []
    for table, key in spoilt:
        query = f"SELECT {rows.TIME_COLUMNS.get(table, 'NULL')} FROM {table} WHERE {_key_of(table)} = ?"
        for (at,) in connection.execute(query, (key,)).fetchall():
            at = at if isinstance(at, int | float) else None
            losses.append(Loss(table, at, at))
    spans = [(loss.table, (loss.after or -math.inf, loss.before or math.inf)) for loss in losses]
    seal_damage(store, spans, most_missing=sum(loss.after is None for loss in losses))
    change = _record(connection, now, None, losses[:_MOST_LOSSES])
    for table, key in spoilt:
        rows.remove(connection, change, table, f"{_key_of(table)} = ?", key)


def set_aside(directory: Path) -> None:
    """Call this before closing the database, which would fold the log into the damaged file."""
    if not is_unfinished(directory):
        (directory / FILE_NAME).rename(directory / UNSALVAGED)
        _take_log(directory)


def _take_log(directory: Path) -> None:
    if not (directory / FILE_NAME).exists():
        with suppress(FileNotFoundError):
            (directory / f"{FILE_NAME}-wal").rename(directory / f"{UNSALVAGED}-wal")
        (directory / f"{FILE_NAME}-shm").unlink(missing_ok=True)
        sync_folder(directory)


def begin(directory: Path, now: float) -> None:
    """Makes a new database with the newest rows of the one that was set aside."""
    damaged = directory / UNSALVAGED
    _take_log(directory)
    stat = damaged.stat()
    stamp = time.strftime("%Y%m%d-%H%M%S", time.gmtime(stat.st_mtime))
    kept = directory / f"damaged-{stamp}-{stat.st_mtime_ns // 1000 % 10**6}.sqlite3"
    _need_room(directory, min(stat.st_size, _ROOM_BYTES))
    with closing(Store(directory, writable=True)) as store, closing(Pages(damaged)) as pages:
        # A power cut may have come after the rows were carried, and before the file got its last name.
        if not store.one("SELECT 1 FROM changes WHERE kind = 'salvage' AND instr(detail, ?)", kept.name):
            _carry_newest(store, pages, kept.name, now)
    # Copied, since the file must never be without its log under either name.
    with suppress(FileNotFoundError):
        shutil.copyfile(f"{damaged}-wal", f"{kept}-wal")
    damaged.rename(kept)
    Path(f"{damaged}-wal").unlink(missing_ok=True)
    sync_folder(directory)


def _carry_newest(store: Store, pages: Pages, name: str, now: float) -> None:
    losses, left = [], {}
    with store.transaction(sealed=False) as connection:  # these rows have their seals, or never had any
        for table, root in _roots(connection, pages).items():
            carrier = _Carrier(connection, table, pages.rows(root))
            if carrier.carry(_FIRST_SECONDS if table == "seconds" else _FIRST_ROWS):
                left[table] = carrier.last_key
            losses += carrier.losses
    with store.transaction() as connection:
        # Until all is carried over, only the newest cells can be known to have lost rows.
        seal_damage(store, _spans(losses), only_growing=bool(left))
        _record(connection, now, name, losses, is_first=True)
        if left:
            chores.add(connection, "salvage", (now, now), {"file": name, "below": left})


def _spans(losses: list[Loss]) -> list[tuple[str, Span]]:
    """Only seconds and weather lie in the order of their times, so that neighbours say where a loss was."""
    return [
        (loss.table, (loss.after or -math.inf, loss.before or math.inf))
        if loss.table in ("seconds", "weather")
        else (loss.table, (-math.inf, math.inf))
        for loss in losses
    ]


def carry_on(store: Store, chore: Chore, now: float, rest: Callable[[], object]) -> None:
    """Brings the older rows, a batch in each transaction, and calls `rest` between them."""
    name, below, losses = chore.detail["file"], chore.detail["below"], []
    with suppress(FileNotFoundError), closing(Pages(store.directory / name)) as pages:
        for table, root in _roots(store.connection, pages).items():
            if table not in below:
                continue
            carrier = _Carrier(store.connection, table, pages.rows(root))
            carrier.pass_over(below[table])
            while table in below:
                _need_room(store.directory, _ROOM_BYTES)
                with store.transaction(sealed=False) as connection:
                    more = carrier.carry(_BATCH)
                    below = {**below, table: carrier.last_key}
                    if not more:
                        del below[table]
                    chores.update(connection, replace(chore, detail={"file": name, "below": below}))
                rest()
            losses += carrier.losses
    losses += [Loss(table, None, None) for table in below]
    with store.transaction() as connection:
        if len(begun := sealed_salvages(store, name)) == 1:
            seal_damage(store, _spans(losses + [Loss(**loss) for loss in begun[0]["lost"]]))
        _record(connection, now, name, losses)
        chores.finish(connection, chore)


class _Carrier:
    """Copies one table, the last row first, and notes between which times rows are lost."""

    def __init__(self, connection: sqlite3.Connection, table: str, found: Iterator[Row | None]) -> None:
        self.losses: list[Loss] = []
        self.last_key: object = None
        self._connection = connection
        self._table = table
        self._found = found
        described = connection.execute(f"PRAGMA table_info({table})").fetchall()
        self._names = [column[1] for column in described]
        self._defaults = connection.execute(
            f"SELECT {', '.join(column[4] or 'NULL' for column in described)}"
        ).fetchone()
        self._rowid = next((column[1] for column in described if column[5]), "rowid")
        self._time: float | None = None  # of the last row that was read
        self._losing = False

    def pass_over(self, key: object) -> None:
        """Goes to where an earlier copy stopped."""
        for found in self._found:
            if found and (row := self._named(found)) and row[self._rowid] == key:
                self._note(row)
                return

    def carry(self, most: int) -> bool:
        """False once the table is done."""
        batch = []
        for found in self._found:
            row = found and self._named(found)
            if not row or not is_sound(self._table, row):
                self._losing = True
                continue
            self._note(row)
            batch.append(row)
            most -= 1
            if len(batch) == _BATCH or not most:
                self._insert(batch)
                batch = []
            if not most:
                return True
        self._insert(batch)
        self._note({})
        return False

    def _insert(self, batch: list[Json]) -> None:
        rows.insert(self._connection, self._table, batch[::-1])  # in rising order, they fill their pages

    def _named(self, found: Row) -> Json | None:
        """A row from before a column was added is shorter than its table."""
        if not 0 < len(found.values) <= len(self._names):
            return None
        row = dict(zip(self._names, [*found.values, *self._defaults[len(found.values) :]], strict=True))
        return row | {self._rowid: found.rowid} if found.rowid is not None else row

    def _note(self, row: Json) -> None:
        at = row.get(rows.TIME_COLUMNS.get(self._table, ""))
        key = row.get(self._rowid)
        self._losing &= not (isinstance(key, int) and key + 1 == self.last_key)  # nothing fits between them
        if self._losing and len(self.losses) < _MOST_LOSSES:
            self.losses.append(Loss(self._table, at, self._time))
        elif self._losing:
            self.losses[-1] = replace(self.losses[-1], after=at)
        self._time, self._losing, self.last_key = at, False, key


def _roots(connection: sqlite3.Connection, pages: Pages) -> dict[str, int]:
    """Each table's first page. Where the file no longer says, it is as in any new database."""
    roots = dict(connection.execute(f"SELECT name, rootpage FROM sqlite_master WHERE {OWN_TABLES}"))
    listed = list(pages.rows(1))
    stated = {
        row.values[1]: row.values[3]
        for row in listed
        if row and len(row.values) == 5 and row.values[0] == "table" and isinstance(row.values[3], int)
    }
    if all(listed) and stated.keys() - {"sqlite_sequence"} <= roots.keys():
        roots = {table: root for table, root in roots.items() if table in stated}  # it may be format 1
    return {table: stated.get(table, root) for table, root in roots.items()}


def _record(
    connection: sqlite3.Connection,
    now: float,
    file: str | None,
    losses: list[Loss],
    *,
    is_first: bool = False,
) -> int:
    for loss in losses:
        if loss.table == "seconds" and loss.after is not None and loss.before is not None:
            writing.explain_gap(connection, loss.after + 1, max(loss.before, loss.after + 1), "damage")
        # Intervals, days and verdicts follow from the seconds.
        if loss.table in ("intervals", "days", "verdicts"):
            span = loss.after or 0, loss.before or now
            chores.add(connection, "work_out", (min(span) - 1, max(span)), {"lost": loss.table})
    # Where the newest rows are lost and the clock is behind those before them, nothing bounds the loss.
    ends = [loss.before or (now if now > (loss.after or 0) else _END_OF_TIME) for loss in losses]
    times = [*ends, *(loss.after or 0 for loss in losses)] or [now]
    detail = {"file": file, "lost": [*map(asdict, losses)]}
    untold = connection.execute(
        "SELECT value FROM state WHERE key = ? AND json_valid(value)", (UNTOLD,)
    ).fetchone()
    writing.set_state(
        connection, UNTOLD, [*json.loads(untold[0] if untold else "[]"), detail | {"is_first": is_first}]
    )
    return writing.record_change(connection, now, "salvage", (min(times), max(times)), detail)


def _need_room(directory: Path, size: int) -> None:
    if shutil.disk_usage(directory).free < size:
        raise OSError("there is no room for a new copy")
