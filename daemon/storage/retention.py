"""Deletes what is too old, or does not fit: clips first, then seconds, and only then the rest."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from daemon.common.localtime import DAY_S
from daemon.site.model import Storage
from daemon.storage.store import CLIPS, Store
from daemon.storage.writing import set_state

_RESERVE_BYTES = 50_000_000  # left free on the card for the journal and the system
_BATCH = 2000  # rows a transaction
_BATCHES = 30  # a call, so that a large backlog never holds up measuring
_HISTORY = {
    "intervals": "end_s", "events": "end_s", "verdicts": "end_s", "weather": "at_s",
    "gaps": "end_s", "alerts": "end_s", "days": "end_s",
}  # fmt: skip
_SECONDS = {"repeated_seconds": "start_s", "seconds": "start_s"}


def prune(store: Store, storage: Storage, now: float, *, by_age: bool = True) -> None:
    """Without `by_age`, for a clock that cannot be trusted, only what does not fit is deleted."""
    clips = _files(store.directory / CLIPS)
    while by_age and clips and clips[-1][0] < now - storage.keep_clips:
        _remove(clips.pop()[2])
    for tables, keep_s in ((_SECONDS, storage.keep_seconds), (_HISTORY, storage.keep_history)):
        for table, column in tables.items() if by_age else ():
            for _ in range(_BATCHES):
                if _delete_oldest(store, table, column, now - keep_s) < _BATCH:
                    break

    file_bytes, clip_bytes = _pages_bytes(store, "page_count"), sum(size for _, size, _ in clips)
    room = file_bytes + clip_bytes + shutil.disk_usage(store.directory).free - _RESERVE_BYTES
    # A card that something else has filled costs old seconds, but not those that a restart needs.
    for allowed, tiers, keep_s in (
        (storage.quota, (_SECONDS, _HISTORY), 3600),
        (room, (_SECONDS,), 2 * DAY_S),
    ):
        while clips and _used_bytes(store) + clip_bytes > allowed:
            clip_bytes -= clips[-1][1]
            _remove(clips.pop()[2])
        for _ in range(_BATCHES):
            if _used_bytes(store) + clip_bytes <= allowed:
                break
            if not any(_delete_from_all(store, tables, now - keep_s) for tables in tiers):
                break
    if file_bytes + clip_bytes > storage.quota * 1.02:
        store.connection.executescript(f"PRAGMA incremental_vacuum({_BATCH * 5})")


def stored_bytes(directory: Path) -> int:
    files = [*_files(directory / CLIPS), *_files(directory)]
    return sum(size for _, size, _ in files)


def _delete_from_all(store: Store, tables: dict[str, str], before: float) -> bool:
    """Deletes the oldest day's worth from each table, so that they all reach equally far back."""
    firsts = [
        store.connection.execute(f"SELECT min({column}) FROM {table}").fetchone()[0]
        for table, column in tables.items()
    ]
    oldest = min((first for first in firsts if first is not None), default=before)
    return bool(sum(_delete_oldest(store, *pair, min(before, oldest + DAY_S)) for pair in tables.items()))


def _delete_oldest(store: Store, table: str, column: str, before: float) -> int:
    oldest = f"SELECT {column} FROM {table} WHERE {column} < ? ORDER BY {column} LIMIT {_BATCH}"
    last = store.connection.execute(f"SELECT max({column}) FROM ({oldest})", (before,)).fetchone()[0]
    if last is None:
        return 0
    with store.transaction() as connection:
        if table == "seconds":
            set_state(connection, "pruned_to", last + 1)
        return connection.execute(f"DELETE FROM {table} WHERE {column} <= ?", (last,)).rowcount


def _pages_bytes(store: Store, count: str) -> int:
    return int(store.connection.execute(f"SELECT * FROM pragma_{count}").fetchone()[0]) * int(
        store.connection.execute("PRAGMA page_size").fetchone()[0]
    )


def _used_bytes(store: Store) -> int:
    return _pages_bytes(store, "page_count") - _pages_bytes(store, "freelist_count")


def _files(directory: Path) -> list[tuple[float, int, str]]:
    """The time, size and path of each file, the newest first."""
    files = []
    with suppress(OSError), os.scandir(directory) as entries:
        for entry in entries:
            if entry.is_file():
                files.append((entry.stat().st_mtime, entry.stat().st_size, entry.path))
    return sorted(files, reverse=True)


def _remove(path: str) -> None:
    with suppress(OSError):
        os.unlink(path)
