"""Checks a station's store, while the station runs or not."""

import math
import sqlite3
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Self

from daemon.common.cores import usable_cores
from daemon.common.errors import InputError
from daemon.common.spans import Span
from daemon.evidence.chain import Chain
from daemon.evidence.comparing import cell_differences, compare
from daemon.evidence.findings import ALL_TIME, Finding, Verification
from daemon.evidence.kept import KeptSeals, hold_against, read_kept
from daemon.storage.clip_records import deletion_marks, digest_of, noted_digest, stored_clips
from daemon.storage.new_clips import vouchers, vouches
from daemon.storage.sealing.cells import TABLES, Cell, Content, stored_cells
from daemon.storage.sealing.contents import ALL, content_in, lines_of
from daemon.storage.sealing.key import KEY_NAME, has_been_used, read_key
from daemon.storage.sealing.seal import public_key
from daemon.storage.store import CLIPS, Store

_CACHED_PAGES, _SCRATCH_BYTES = 200, 4_000_000
_FEWEST_SHARED_CELLS, _MOST_THREADS = 100, 4


def verify_store(
    store: Store,
    start: float = -math.inf,
    end: float = math.inf,
    kept_file: Path | None = None,
    station: str = "",
) -> Verification:
    """With `kept_file`, also against the seals of `station` that it holds."""
    kept_seals = read_kept(kept_file) if kept_file else []
    with snapshot(store):
        chain = stored_chain(store, (start, end))
        kept = hold_against(chain, kept_seals, station, kept_file) if kept_file else KeptSeals()
        if chain.key is None:
            lost = [Finding(*ALL_TIME, "every seal has been removed")] * has_been_used(store.directory)
            return Verification(differences=lost + chain.differences + kept.differences)
        return compare(chain, StoreHoldings(store, chain).hash_ahead(), kept, other_differences(store, chain))


def differing(store: Store, chain: Chain, cells: Iterable[Cell]) -> bool:
    """Whether any of them is not what was sealed, or has rows that wait for their seal."""
    holdings = StoreHoldings(store, chain)
    return any(
        cell in chain.growing or any(cell_differences(cell, holdings, chain, KeptSeals())) for cell in cells
    )


@contextmanager
def snapshot(store: Store) -> Iterator[None]:
    """Everything that is read meanwhile is of one moment.

    Much is read, and only once. So SQLite keeps no more pages than fit the processor's cache.
    """
    cache_size = store.one("PRAGMA cache_size")
    bytes(_SCRATCH_BYTES)  # once this is freed, glibc keeps an hour's text in its heap, without page faults
    store.connection.execute(f"PRAGMA cache_size = {_CACHED_PAGES}")
    store.connection.execute("SAVEPOINT snapshot")
    try:
        yield
    finally:
        if store.connection.in_transaction:
            store.connection.execute("RELEASE snapshot")
        store.connection.execute(f"PRAGMA cache_size = {cache_size}")


def stored_chain(store: Store, period: Span) -> Chain:
    chain = Chain(period)
    for (text,) in store.connection.execute("SELECT body FROM seals ORDER BY number"):
        chain.add(text)
    chain.finish_with_draft(store.one("SELECT body FROM next_seal"))
    return chain


def other_differences(store: Store, chain: Chain) -> Iterator[Finding]:
    with suppress(OSError):  # whoever may read the data need not be allowed to read the key
        if (key := read_key(store.directory)) and public_key(key) != chain.key:
            yield Finding(*ALL_TIME, f"the seals are not signed with the station's {KEY_NAME}")


class StoreHoldings:
    def __init__(self, store: Store, chain: Chain) -> None:
        self._store, self._chain = store, chain
        self._as_sealed: dict[Cell, Content] = {}

    def hash_ahead(self) -> Self:
        """Shares the hashing between cores.

        Each thread reads the store at a moment of its own. So only a match with the seal is kept, and
        any other cell is read again in the caller's snapshot.
        """
        waiting, count = deque(self._chain.claims), min(usable_cores(), _MOST_THREADS)
        has_written = self._store.connection.total_changes > 0  # others may not see that yet
        if count > 1 and len(waiting) >= _FEWEST_SHARED_CELLS and not has_written:
            with ThreadPoolExecutor(count) as threads:
                try:
                    list(threads.map(self._hash, [waiting] * count))
                finally:
                    waiting.clear()  # so that Ctrl-C need not wait
        return self

    def _hash(self, waiting: deque[Cell]) -> None:
        with (
            suppress(IndexError, InputError, sqlite3.Error),
            closing(Store(self._store.directory)) as own,
            snapshot(own),
        ):
            while True:
                cell = waiting.popleft()
                if content_in(own.connection, cell) == (sealed := self._chain.claims[cell][-1]):
                    self._as_sealed[cell] = sealed

    @cached_property
    def _marks(self) -> dict[str, Path]:
        return deletion_marks(self._store)

    def cells(self) -> Iterator[Cell]:
        for table in TABLES:
            yield from stored_cells(self._store.connection, table, self._chain.period)

    def lines(self, cell: Cell) -> bytes:
        return lines_of(self._store.connection, cell)

    def content(self, cell: Cell, most: int) -> Content:
        if most == ALL and cell in self._as_sealed:
            return self._as_sealed[cell]
        return content_in(self._store.connection, cell, most)

    def clips(self) -> set[str]:
        return stored_clips(self._store.directory)

    def clip_digest(self, event_id: str) -> str | None:
        with suppress(FileNotFoundError, IsADirectoryError):
            return None if "/" in event_id else digest_of(self._store.directory / CLIPS / f"{event_id}.flac")
        return None

    def excuses_clip(self, event_id: str) -> bool:
        """A clip is written before its row, and deleted after it. The snapshot may be older than either."""
        store, voucher = self._store, vouchers(self._store.directory).get(event_id)
        noted = noted_digest(store.connection, event_id)
        if (
            voucher
            and not noted
            and vouches(voucher, self.clip_digest(event_id) or "", self._chain.key or "")
        ):
            return True
        with closing(Store(store.directory)) as present:
            if noted_digest(present.connection, event_id) != noted:
                return True
        if noted:
            return event_id in self._marks
        query = "SELECT 1 FROM changes WHERE kind = 'clips_deleted' AND instr(detail, ?)"
        return bool(store.one(query, f'"{event_id}"'))
