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

from daemon.compliance.judge import worst_by_hour
from daemon.compliance.verdict import Verdict
from daemon.measuring.record import Record
from daemon.pipeline.messages import Message, Messages
from daemon.storage import writing
from daemon.storage.schema import FILE_NAME, is_damage
from daemon.storage.store import Store

log = logging.getLogger(__name__)

T = TypeVar("T")

# What is held in memory while the disk takes nothing: the newest hour of seconds, and days of messages.
_HELD = 3600
_BUSY_TIMEOUT_MS = 500  # a command that holds the database must not hold up the next alert


class Journal:
    def __init__(self, directory: Path, held: int | None = _HELD) -> None:
        self.directory = directory
        self.store: Store | None = None
        self.failure: str | None = None  # why the last commit failed
        self.set_aside: Path | None = None  # the last damaged database
        self.generation = 0  # counts the databases opened, since outbox numbers start again in a new one
        self.unposted: deque[Message] = deque(maxlen=held)  # for the outbox, not yet committed
        self._records: deque[Record] = deque(maxlen=held)
        self._writes: deque[Callable[[sqlite3.Connection], object]] = deque(maxlen=held)
        self._states: dict[str, Any] = {}
        self._open()

    def add_record(self, record: Record) -> None:
        self._records.append(replace(record, spectrogram=None))  # an hour of them would take 60 MB

    def add_verdicts(self, worst: list[Verdict], on_events: list[Verdict], messages: Messages) -> None:
        """Queues each rule's worst of each hour, and every verdict on a single event."""
        self.write(writing.keep_worst, [messages.verdict(verdict) for verdict in worst_by_hour(worst)])
        for verdict in on_events:
            self.write(writing.add_message, messages.verdict(verdict))

    def write(self, statement: Callable[..., object], *arguments: Any) -> None:
        """Queues one of `writing`'s statements for the next commit."""
        self._writes.append(lambda connection: statement(connection, *arguments))

    def state(self, key: str, default: Any = None) -> Any:
        if key in self._states:
            return self._states[key]
        return self.read(lambda store: store.state(key, default), default)

    def set_state(self, key: str, value: Any) -> None:
        self._states[key] = value

    def read(self, query: Callable[[Store], T], default: T) -> T:
        """The result of `query`, or `default` if the store cannot give it."""
        if self.store is None:
            return default
        try:
            return query(self.store)
        except sqlite3.Error as error:
            self._fail(error)
        except (ValueError, OSError):
            # A spoilt row that SQLite cannot see must not keep the station from ever starting.
            log.exception("%s could not be read", self.store.path)
        return default

    def commit(self) -> bool:
        """Writes everything queued in one transaction. What fails stays queued."""
        if self.store is None:
            self._open()
        if self.store is None:
            return False
        try:
            with self.store.transaction() as connection:
                writing.add_records(connection, list(self._records))
                for write in self._writes:
                    write(connection)
                for message in self.unposted:
                    writing.post(connection, message)
                for key, value in self._states.items():
                    writing.set_state(connection, key, value)
        except sqlite3.Error as error:
            self._fail(error)
            return False
        for queued in (self._records, self._writes, self.unposted, self._states):
            queued.clear()
        self.failure = None
        return True

    def close(self) -> None:
        if self.store is not None:
            with suppress(sqlite3.Error):
                self.store.close()
        self.store = None

    def _open(self) -> None:
        try:
            self.store = Store(self.directory, writable=True)
            self.store.connection.execute(f"PRAGMA busy_timeout = {_BUSY_TIMEOUT_MS}")
            self.generation += 1
        except sqlite3.Error as error:
            self._fail(error)

    def _fail(self, error: sqlite3.Error) -> None:
        self.failure = f"{self.directory / FILE_NAME}: {error}"
        if is_damage(error):
            self._start_anew()
        elif self.store is not None:
            # Emptying the write-ahead log lets its space be used again when the disk has no more.
            with suppress(sqlite3.Error):
                self.store.connection.execute("PRAGMA wal_checkpoint")

    def _start_anew(self) -> None:
        path = self.directory / FILE_NAME
        aside = path.with_name(
            f"damaged-{time.strftime('%Y%m%d-%H%M%S')}-{time.monotonic_ns() % 10**6}.sqlite3"
        )
        try:
            # Moved before closing, which would otherwise fold the log into the damaged file and delete it.
            for suffix in ("-wal", "-shm"):
                with suppress(FileNotFoundError):
                    Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
            path.rename(aside)
            log.error("%s; set aside as %s", self.failure, aside.name)
            self.set_aside = aside
            self.close()
            self.store = Store(self.directory, writable=True)
            self.generation += 1
            self.failure = None
        except (OSError, sqlite3.Error) as error:
            self.close()
            self.failure = f"{path} is damaged and could not be replaced: {error}"
