"""The daemon's side of the store: it batches writes, and outlasts a full disk or a damaged database."""

import logging
import sqlite3
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from daemon.common.spans import Span
from daemon.compliance.judge import worst_by_hour
from daemon.compliance.verdict import Verdict
from daemon.measuring.record import Record
from daemon.pipeline.messages import Message, Messages
from daemon.storage import salvage, writing
from daemon.storage.outbox_rows import Numbers
from daemon.storage.schema import FILE_NAME, error_code, is_damage
from daemon.storage.store import Store

log = logging.getLogger(__name__)

T = TypeVar("T")

# What is held in memory while the disk takes nothing: the newest hour of seconds, and days of messages.
_HELD = 3600
_BUSY_TIMEOUT_MS = 500  # a command that holds the database must not hold up the next alert
_ALIVE_EVERY = 1_000_000  # of SQLite's instructions

_Write = Callable[[sqlite3.Connection], object]


class Journal:
    def __init__(
        self,
        directory: Path,
        held: int | None = _HELD,
        clock: Callable[[], float] = time.time,
        *,
        sealed: bool = True,
    ) -> None:
        self.directory = directory
        self.store: Store | None = None  # only for reading, while it cannot be opened for writing
        self.failure: str | None = None  # why the last commit failed
        self.generation = 0  # grows when the outbox has to be read again from its start
        self.unposted: deque[Message] = deque(maxlen=held)  # for the outbox, not yet committed
        self.held: deque[Record] = deque(maxlen=held)  # not yet committed
        self._clock = clock
        self._sealed = sealed
        self._writable = False
        self._dropped: Span | None = None  # of the records that memory had no room for
        self._writes: deque[_Write] = deque(maxlen=held)
        self._lasting: deque[_Write] = deque(maxlen=held)
        self._unhurried: deque[_Write] = deque(maxlen=held)
        self._numbers = Numbers()
        self._states: dict[str, Any] = {}
        with suppress(OSError):
            if salvage.is_needed(directory):
                salvage.set_aside(directory)
        self._open()

    def add_record(self, record: Record) -> None:
        if len(self.held) == self.held.maxlen:
            self._dropped = (self._dropped or (self.held[0].start,))[0], self.held[0].end
        # An hour of detail would take 60 MB.
        self.held.append(record if record.detail is None else replace(record, detail=None))

    def add_verdicts(self, worst: list[Verdict], on_events: list[Verdict], messages: Messages) -> None:
        """Queues each rule's worst of each hour, and every verdict on a single event."""
        self.write(writing.keep_worst, [messages.verdict(verdict) for verdict in worst_by_hour(worst)])
        for verdict in on_events:
            self.write(writing.add_message, messages.verdict(verdict))

    def write(self, statement: Callable[..., object], *arguments: Any, lasting: bool = False) -> None:
        """Queues one of `writing`'s statements. Results do not crowd a `lasting` one out of memory."""
        queue = self._lasting if lasting else self._writes
        queue.append(lambda connection: statement(connection, *arguments))

    def write_later(self, statement: Callable[..., object], *arguments: Any) -> None:
        """For what a crash cannot lose. It waits for `hurry` or `change`, to share pages with others."""
        self._unhurried.append(lambda connection: statement(connection, *arguments))

    def hurry(self) -> None:
        self._lasting.extend(self._unhurried)
        self._unhurried.clear()

    def state(self, key: str, default: Any = None) -> Any:
        if key in self._states:
            return self._states[key]
        return self.read(lambda store: store.state(key, default), default)

    def set_state(self, key: str, value: Any) -> None:
        self._states[key] = value

    def read(self, query: Callable[[Store], T], default: T, *, once: bool = False) -> T:
        """The result of `query`, or `default` if the store cannot give it.

        If it meets damage, it is asked again of the new database, unless it is to be asked only `once`.
        """
        if (store := self.store) is None:
            return default
        try:
            return query(store)
        except sqlite3.Error as error:
            if is_damage(error):
                self.replace_damaged(str(error))
                return default if once else self.read(query, default, once=True)
            log.warning("%s: %s", store.path, error)
        except (ValueError, LookupError, TypeError, OSError):
            # A spoilt row that SQLite cannot see must not keep the station from ever starting.
            log.exception("%s could not be read", store.path)
        return default

    def commit(self) -> bool:
        """Writes everything queued in one transaction. What fails stays queued."""
        if not self._transact(self._write_queued):
            return False
        for queued in (self.held, self._writes, self._lasting, self.unposted, self._states):
            queued.clear()
        self.failure = self._dropped = None
        return True

    def change(self, work: Callable[[Store], object], alive: Callable[[], None]) -> bool:
        """Commits, and then does `work` in a transaction of its own. While that goes on, it calls `alive`."""

        def watched(store: Store) -> None:
            store.connection.set_progress_handler(alive, _ALIVE_EVERY)
            try:
                work(store)
            finally:
                store.connection.set_progress_handler(None, 0)

        self.hurry()
        return self.commit() and self._transact(watched)

    def replace_damaged(self, cause: str) -> None:
        """Sets the database aside, and goes on in a new one with all that can be read of it."""
        self.failure = f"{self.directory / FILE_NAME} is damaged: {cause}"
        if self._writable:  # or else the disk has no room for a new one, or takes no writing
            log.error("%s", self.failure)
            with suppress(OSError):
                salvage.set_aside(self.directory)
            self._open()

    def close(self) -> None:
        if self.store is not None:
            with suppress(sqlite3.Error):
                self.store.close()
        self.store, self._writable, self._numbers = None, False, Numbers()

    def _write_queued(self, store: Store) -> None:
        connection = store.connection
        writing.add_records(connection, list(self.held))
        for write in (*self._lasting, *self._writes):
            write(connection)
        if self._dropped:
            writing.explain_gap(connection, *self._dropped, "storage")
        for message in self.unposted:
            writing.post(connection, message, number=self._numbers.take(connection))
        for key, value in self._states.items():
            writing.set_state(connection, key, value)

    def _transact(self, work: Callable[[Store], object], *, once: bool = False) -> bool:
        if not self._writable:
            self._open()
        if self.store is None or not self._writable:
            return False
        try:
            with self.store.transaction(sealed=self._sealed):
                work(self.store)
        except sqlite3.Error as error:
            self._numbers = Numbers()
            if is_damage(error):
                self.replace_damaged(str(error))
                return not once and self._transact(work, once=True)
            self.failure = f"{self.store.path}: {error}"
            # Emptying the write-ahead log lets its space be used again when the disk has no more.
            with suppress(sqlite3.Error):
                self.store.connection.execute("PRAGMA wal_checkpoint")
            # A file that was opened on a read-only card stays read-only until it is opened again.
            self._writable = error_code(error) in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_FULL)
            return False
        return True

    def _open(self) -> None:
        was_closed = self.store is None
        self.close()
        try:
            self.store = self._open_to_write()
            self.store.connection.execute(f"PRAGMA busy_timeout = {_BUSY_TIMEOUT_MS}")
            self._writable = True
        except (sqlite3.Error, OSError) as error:
            self.failure = f"{self.directory / FILE_NAME}: {getattr(error, 'strerror', None) or error}"
            with suppress(sqlite3.Error, OSError):
                if not salvage.is_unfinished(self.directory):
                    self.store = Store(self.directory)
        self.generation += was_closed and self.store is not None

    def _open_to_write(self) -> Store:
        if not salvage.is_unfinished(self.directory):
            try:
                return Store(self.directory, writable=True)
            except sqlite3.Error as error:
                # A plain error at this point means that the tables are not as their format has them.
                if not (is_damage(error) or error_code(error) == sqlite3.SQLITE_ERROR):
                    raise
                log.error("%s is damaged: %s", self.directory / FILE_NAME, error)
                salvage.set_aside(self.directory)
        salvage.begin(self.directory, self._clock())
        self.generation += 1
        self.failure = None
        return Store(self.directory, writable=True)
