"""Each clip's hash is a row of the table `clips`, by which the clip is sealed."""

import hashlib
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from sqlite3 import Connection

from daemon.common.errors import StationError
from daemon.common.json_text import Json
from daemon.common.spans import Span
from daemon.storage import writing
from daemon.storage.sealing.key import read_key
from daemon.storage.store import CLIPS, Store

MARK = ".deleted"
_ROW = "FROM clips WHERE at_s = ? AND id = ?"


def clip_time(event_id: str) -> int | None:
    """An event's id begins with its time."""
    return int(event_id[:8], 16) if re.fullmatch(r"[0-9a-f]{24}", event_id) else None


def digest_of(file: Path) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()


def noted_digest(connection: Connection, event_id: str) -> str | None:
    row = connection.execute(f"SELECT sha256 {_ROW}", (clip_time(event_id) or 0, event_id)).fetchone()
    return str(row[0]) if row else None


def note_clip(connection: Connection, clip: Path, digest: str) -> None:
    # While this waited for a full disk, retention may have taken it.
    if os.path.exists(clip) and not noted_digest(connection, clip.stem):
        query = "INSERT INTO clips (id, at_s, sha256) VALUES (?, ?, ?)"
        connection.execute(query, (clip.stem, clip_time(clip.stem) or 0, digest))


def stored_clips(directory: Path) -> set[str]:
    """The ids of their events."""
    with suppress(OSError):
        return {
            name.removesuffix(".flac") for name in os.listdir(directory / CLIPS) if name.endswith(".flac")
        }
    return set()


def note_unnoted_clips(store: Store) -> None:
    for event_id in stored_clips(store.directory):
        if not noted_digest(store.connection, event_id):
            clip = store.directory / CLIPS / f"{event_id}.flac"
            with suppress(OSError):
                note_clip(store.connection, clip, digest_of(clip))


def rename_clip(connection: Connection, old_id: str, new_id: str) -> None:
    query = "UPDATE clips SET id = ?, at_s = ? WHERE at_s = ? AND id = ?"
    connection.execute(query, (new_id, clip_time(new_id) or 0, clip_time(old_id) or 0, old_id))


def record_deleted(connection: Connection, now: float, span: Span, ids: Iterable[str], why: Json) -> None:
    ids = list(ids)
    connection.executemany(f"DELETE {_ROW}", [(clip_time(event_id) or 0, event_id) for event_id in ids])
    writing.record_change(connection, now, "clips_deleted", span, why | {"events": ids})


def mark_deleted(store: Store, clip: Path) -> None:
    """For a disk that has no room to record a deletion until it is done: an empty file stands in for the
    record meanwhile. Its name is signed, so that nobody else can excuse a missing clip with one."""
    mark = clip.with_name(f"{clip.stem}.{_signature(store, clip.stem)}{MARK}")
    clip.rename(mark)
    os.truncate(mark, 0)


def deletion_marks(store: Store) -> dict[str, Path]:
    """By the ids of their events."""
    marks = ((*file.stem.partition("."), file) for file in (store.directory / CLIPS).glob(f"*{MARK}"))
    return {name: file for name, _, signature, file in marks if signature == _signature(store, name)}


def _signature(store: Store, event_id: str) -> str | None:
    with suppress(OSError):
        if key := read_key(store.directory):
            return key.sign(f"deleted {event_id}".encode()).hex()
    return None


def delete_clip(store: Store, event_id: str, author: str, reason: str, now: float) -> bool:
    """The event stays, and the deletion is sealed. False if the event has no clip."""
    if not (clip := store.clip(event_id)):
        return False
    at = clip_time(event_id) or 0
    with store.transaction() as connection:
        why = {"why": "person", "author": author, "reason": reason}
        record_deleted(connection, now, (at, at + 1), [event_id], why)
        store.sealer.seal(now)
    try:
        clip.unlink(missing_ok=True)
    except OSError as error:
        raise StationError(f"{clip}: was not deleted: {error.strerror}") from error
    return True
