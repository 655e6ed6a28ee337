"""Watches a connection's own writes, and seals those and nothing else.

Temporary triggers tell it of each row before it is written. They exist only in this connection, so what
another program writes is never sealed, and no statement of ours has to know about sealing.
"""

import json
import logging
import math
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from daemon.common.errors import InputError
from daemon.common.json_text import to_json
from daemon.common.localtime import instant
from daemon.pipeline.bodies import SealBody, SealedChange
from daemon.site.load import Site, site_from_texts
from daemon.storage import writing
from daemon.storage.sealing import key as keys
from daemon.storage.sealing.cells import EMPTY, TABLES, Cell, cell_at, stored_cells
from daemon.storage.sealing.contents import content_in
from daemon.storage.sealing.draft import DRAFT, MOST_STEPS, Draft, Sender
from daemon.storage.sealing.seal import is_signed, public_key, read_seal

log = logging.getLogger(__name__)

_MOST_CHANGES = 50  # in a draft, which is written anew for each
_LATEST = 2**37  # in the year 6325


def sender_of(site: Site, *, posts: bool = True) -> Sender:
    station = site.settings.station
    return Sender(station.id, station.timezone, posts and bool(site.settings.mqtt))


class Sealer:
    def __init__(self, connection: sqlite3.Connection, directory: Path) -> None:
        self.sender: Sender | None = None  # otherwise as the newest stored settings have it
        self.problem: str | None = None  # why writes are not being sealed
        self.has_written = False
        self._connection, self._directory = connection, directory
        self._key: Ed25519PrivateKey | None = None
        self._stored: tuple[str, Draft] | None = None  # the draft as last read or written, and its text
        self._draft: Draft | None = None  # only during a transaction
        self._rewritten: set[Cell] = set()
        self._is_changed = False
        self._error: BaseException | None = None
        connection.create_function("before_row", 3, self._guarded(self._before_row))
        connection.create_function("after_change", 6, self._guarded(self._after_change))
        connection.executescript("".join(_triggers()))

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Goes inside a transaction."""
        self._rewritten, self._is_changed, self._error = set(), False, None
        try:
            self._draft = self._load()
            yield
            if self._draft:
                self._settle(self._draft)
                if len(self._draft.steps) >= MOST_STEPS or len(self._draft.changes) >= _MOST_CHANGES:
                    self.seal(time.time())
                self._save(self._draft)
        except BaseException:
            self._stored = None
            if self._error:
                raise self._error from None
            raise
        finally:
            self._draft = None

    def require_key(self) -> None:
        """Raises if there is one that may not be read, since what was written would then not verify."""
        keys.read_key(self._directory)

    def committed(self) -> None:
        if self._is_changed:
            self.has_written = True
            keys.mark_used(self._directory)

    def seal(self, now: float, *, even_if_empty: bool = False) -> None:
        """Call it inside a transaction. It seals all that has been written, by any process."""
        draft, key = self._draft, self._key
        if not draft or not key or (draft.is_empty and not even_if_empty):
            return
        self._settle(draft)
        for cell in sorted(draft.growing):
            draft.look_at(self._connection, cell)
        sender = self.sender or self._stored_sender()
        for seal in draft.seals(key, sender, now):
            row = seal.body["number"], to_json(seal.body)
            self._connection.execute("INSERT OR REPLACE INTO seals (number, body) VALUES (?, ?)", row)
            if sender.posts:
                writing.post(self._connection, seal)
        self._draft, self._is_changed = Draft(draft.number, draft.previous, draft.since), True

    def accept_damage(self, cell: Cell) -> None:
        """Seals a cell as it now is, and says in the seal that damage is why it may differ."""
        if self._draft:
            self._settle(self._draft)
            self._draft.look_at(self._connection, cell, damaged=True)
            self._is_changed = True

    def growing_cells(self) -> set[Cell]:
        """Those whose newest rows are not hashed yet. Call it inside a transaction."""
        return set(self._draft.growing) if self._draft else set()

    def has_signed(self, seal: SealBody) -> bool:
        return self._key is not None and seal["key"] == public_key(self._key) and is_signed(seal)

    def _guarded(self, hook: Callable[..., None]) -> Callable[..., None]:
        """SQLite would replace any error in a hook by one of its own, and damage would go unrecognised."""

        def guarded(*values: Any) -> None:
            try:
                if self._draft:
                    hook(self._draft, *values)
            except BaseException as error:
                self._error = error
                raise

        return guarded

    def _before_row(self, draft: Draft, table: str, at: object, is_last: int) -> None:
        if not isinstance(at, int | float):
            return  # no reader finds a row without a time
        cell, grows = cell_at(table, at), is_last and TABLES[table].grows
        if cell in self._rewritten or (grows and cell in draft.growing):
            return
        draft.look_at(self._connection, cell)
        (draft.growing if grows else self._rewritten).add(cell)
        self._is_changed = True

    def _after_change(
        self, draft: Draft, number: int, made: float, kind: str, start: float, end: float, text: str
    ) -> None:
        detail = json.loads(text)
        if isinstance(detail.get("events"), list):  # there may be thousands, and their row is sealed too
            detail["events"] = len(detail["events"])
        made_s, start_s, end_s = (max(-_LATEST, min(at, _LATEST)) for at in (made, start, end))
        draft.changes.append(
            SealedChange(
                number=number, made_s=math.floor(made_s), kind=kind, start_s=math.floor(start_s),
                end_s=math.ceil(end_s), detail=to_json(detail),
            )
        )  # fmt: skip

    def _settle(self, draft: Draft) -> None:
        while self._rewritten:
            cell = self._rewritten.pop()
            draft.settle(cell, content_in(self._connection, cell))

    def _load(self) -> Draft | None:
        """None if there is no key to be had. Measuring matters more, so the writes then go unsealed."""
        row = self._connection.execute("SELECT body FROM next_seal").fetchone()
        if row and self._stored and self._stored[0] == row[0]:
            return self._stored[1]
        try:
            self._key = keys.read_key(self._directory) or self._key or keys.make_key(self._directory)
        except OSError as error:
            problem = f"{self._directory / keys.KEY_NAME}: {error.strerror}"
            if problem != self.problem:
                log.error("What is stored is not being sealed: %s", problem)
            self.problem = problem
            return None
        self.problem, last = None, self._last_seal()
        body = read_seal(row[0], DRAFT) if row else None
        if body and self.has_signed(body) and (not last or last["number"] < body["number"]):
            self._stored = row[0], Draft.of(body)
            return self._stored[1]
        self._is_changed = True
        if last:
            why = "the note of the newest seal was missing, or not signed with this key"
            return Draft(last["number"] + 1, last["hash"], instant(last["end"]), {"broken": why})
        return self._first_draft(was_begun=bool(row) or keys.has_been_used(self._directory))

    def _first_draft(self, *, was_begun: bool) -> Draft:
        """What is already stored is not vouched for, so it is not read, however much there is."""
        connection = self._connection
        (end,) = connection.execute("SELECT max(start_s + ifnull(duration_s, 1)) FROM seconds").fetchone()
        draft = Draft(1, "", time.time())
        if end is not None:
            draft.notes["sealed_from"] = math.ceil(end)
        if end is not None and was_begun:
            draft.notes["broken"] = "every earlier seal was missing"
        for table in TABLES:
            for cell in stored_cells(connection, table, (-math.inf if end is None else end, math.inf)):
                if (content := content_in(connection, cell)) != EMPTY:
                    draft.begin_step(cell, EMPTY)
                    draft.settle(cell, content)
        return draft

    def _last_seal(self) -> SealBody | None:
        rows = self._connection.execute("SELECT body FROM seals ORDER BY number DESC LIMIT 10").fetchall()
        return next((seal for (text,) in rows if (seal := read_seal(text)) and is_signed(seal)), None)

    def _save(self, draft: Draft) -> None:
        if self._is_changed and self._key:
            text = to_json(draft.body(self._key))
            self._connection.execute("DELETE FROM next_seal WHERE rowid != 1")
            self._connection.execute("INSERT OR REPLACE INTO next_seal (rowid, body) VALUES (1, ?)", (text,))
            self._stored = text, draft

    def _stored_sender(self) -> Sender:
        query = (
            "SELECT texts, EXISTS (SELECT 1 FROM state WHERE key = 'data') FROM settings ORDER BY rowid DESC"
        )
        with suppress(InputError, TypeError, ValueError, StopIteration):  # none is stored, or it is spoilt
            texts, is_analysis = self._connection.execute(f"{query} LIMIT 1").fetchone()
            return sender_of(site_from_texts(json.loads(texts)), posts=not is_analysis)
        return Sender()


def _triggers() -> Iterator[str]:
    for name, table in TABLES.items():
        old, new = (f"{row}.{table.time}" if table.time else "0" for row in ("old", "new"))
        is_last = "new.rowid = -1"  # SQLite is yet to number it
        if table.order != "rowid":
            later = f"{table.order} >= {new} AND {table.order} < (CAST({new} AS INTEGER) / 3600 + 1) * 3600"
            is_last = f"NOT EXISTS (SELECT 1 FROM main.{name} WHERE {later})" if table.grows else "0"
        for kind, action, calls in (
            ("INSERT", "INSERT", [(new, is_last)]),
            ("DELETE", "DELETE", [(old, "0")]),
            ("UPDATE", f"UPDATE OF {table.columns}", [(old, "0"), (new, "0")]),
        ):
            when = f"WHEN {'old' if kind == 'DELETE' else 'new'}.key IN {table.keys}" if table.keys else ""
            body = ", ".join(f"before_row('{name}', {at}, {last})" for at, last in calls)
            yield (
                f"CREATE TEMP TRIGGER seal_{name}_{kind} BEFORE {action} ON main.{name} {when} "
                f"BEGIN SELECT {body}; END;"
            )
    yield (
        "CREATE TEMP TRIGGER seal_change AFTER INSERT ON main.changes BEGIN SELECT "
        "after_change(new.number, new.made_s, new.kind, new.start_s, new.end_s, new.detail); END;"
    )
