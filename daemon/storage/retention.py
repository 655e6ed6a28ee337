"""Deletes what is too old, and what does not fit. The evidence of an exceedance goes last."""

import math
import os
import re
import shutil
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from daemon.common.localtime import DAY_S, HOUR_S
from daemon.common.spans import Span
from daemon.site.model import Storage
from daemon.storage import writing
from daemon.storage.ageing import older_than
from daemon.storage.clip_records import MARK, clip_time, deletion_marks, mark_deleted, record_deleted
from daemon.storage.evidence import Evidence
from daemon.storage.holds import held_spans
from daemon.storage.rows import TIME_COLUMNS
from daemon.storage.store import CLIPS, PRUNED_TO, Store

_LEAST_QUOTA_BYTES, _SHARE_OF_DISK = 4_000_000_000, 0.75  # for a site file that sets no quota
# Left free on the card. Clips leave more, so that there is room for the next ones.
_RESERVE_BYTES, _CLIP_RESERVE_BYTES = 50_000_000, 300_000_000
_WARN_AT, _CALM_AT = 0.9, 0.85  # of the room
_MOST_STEPS = 24  # transactions in one round, so that a backlog never holds up measuring
_CLIPS_A_STEP = 500
_SECONDS = ("seconds",)
_HISTORY = ("intervals", "events", "verdicts", "weather", "gaps", "alerts", "days")
_DETAILS = ("intervals", "events", "weather")  # most of the history's size
_STEP_S = {_SECONDS: HOUR_S, _DETAILS: HOUR_S, _HISTORY: 6 * HOUR_S}


class Clip(NamedTuple):
    at: float
    size: int
    name: str


@dataclass(frozen=True, slots=True)
class Shortage:
    text: str
    key: str  # the furthest `keep_` key that is at risk


def quota_bytes(storage: Storage) -> int:
    with suppress(OSError):
        whole = shutil.disk_usage(storage.directory).total
        return storage.quota or max(_LEAST_QUOTA_BYTES, round(whole * _SHARE_OF_DISK))
    return storage.quota or _LEAST_QUOTA_BYTES


def stored_bytes(directory: Path, clip_bytes: int | None = None) -> int:
    """`clip_bytes` spares listing the clips."""
    if clip_bytes is None:
        clip_bytes = sum(clip.size for clip in _files(directory / CLIPS))
    return clip_bytes + sum(file.size for file in _files(directory))


class Round:
    """One round of retention: `age`, then `shortage` for the alert, and only then `fit`."""

    def __init__(self, store: Store, storage: Storage, evidence: Evidence, now: float) -> None:
        self._store, self._storage, self._evidence, self._now = store, storage, evidence, now
        self.clips = sorted(_files(store.directory / CLIPS))
        self.clip_bytes = sum(clip.size for clip in self.clips)
        self._steps = 0
        self._held = held_spans(store.connection)
        self._quota = quota_bytes(storage)
        self._outbox_bytes = self._outbox_size()
        self._room = self._pages("page_count") + self.clip_bytes + shutil.disk_usage(store.directory).free
        evidence.refresh(now)

    @property
    def unfinished(self) -> bool:
        return self._steps >= _MOST_STEPS

    def age(self) -> None:
        store, storage = self._store, self._storage
        with suppress(sqlite3.OperationalError):  # the disk is still full
            self._record_marks()
        if self.clips and (before := older_than(store, storage.keep_clips)):
            self._delete_clips([clip for clip in self.clips if clip.at < before], "keep_clips", -math.inf)
        for tables, key in ((_SECONDS, "keep_seconds"), (_HISTORY, "keep_history")):
            if before := self._older_than(tables, getattr(storage, key)):
                for span in self._oldest_first(tables, -math.inf, before):
                    self._delete(tables, span, key)
                if tables == _SECONDS:
                    self._delete_repeats(before)

    def shortage(self, is_raised: bool) -> Shortage | None:
        """What the user asked to keep and is about to lose, or is losing."""
        share = _CALM_AT if is_raised else _WARN_AT
        limit = min(
            self._quota,
            self._room - min(_CLIP_RESERVE_BYTES if self.clips else _RESERVE_BYTES, self._room / 2),
        )
        if self._used() < share * limit:
            return None
        keys = ["keep_clips"]
        if self._used() - self.clip_bytes - self._outbox_bytes >= share * limit or not self.clips:
            keys.append("keep_seconds")
            span = self._store.span() or (0, 0)
            if limit == self._quota and span[1] - span[0] < 3 * DAY_S:
                keys.append("keep_history")
        room = "storage.quota" if limit == self._quota else "what the disk has room for"
        text = (
            f"the store takes {self._used() / 1e6:,.1f} MB of {limit / 1e6:,.1f} MB ({room}); beyond that, "
            f"data is deleted sooner than {' and '.join(keys)} would have it"
        )
        if self._outbox_bytes > limit / 10:
            text += (
                f". About {self._outbox_bytes / 1e6:,.1f} MB of it are messages that wait for the broker; "
                "they are kept, and do not count against the quota"
            )
        return Shortage(text, keys[-1])

    def fit(self) -> None:
        store, quota = self._store, self._quota + self._outbox_bytes
        allowed = min(quota, self._room - _RESERVE_BYTES)
        for is_evidence in (False, True):
            chosen = (clip for clip in list(self.clips) if self._rank(clip) == is_evidence)
            self._delete_clips(chosen, "quota", min(quota, self._room - _CLIP_RESERVE_BYTES))
        # A card that something else has filled costs old seconds, but not those that a restart needs.
        self._fit_rows(_SECONDS, 2 * DAY_S, allowed, spare=True)
        self._delete_clips(list(self.clips), "quota", allowed)
        self._fit_rows(_SECONDS, 2 * DAY_S, allowed)
        self._fit_rows(_SECONDS, HOUR_S, quota)
        self._fit_rows(_DETAILS, HOUR_S, quota, spare=True)
        self._fit_rows(_HISTORY, HOUR_S, quota)
        if self._pages("page_count") + self.clip_bytes > min(quota * 1.02, self._room - _CLIP_RESERVE_BYTES):
            store.connection.executescript("PRAGMA incremental_vacuum(10000); PRAGMA wal_checkpoint")

    def _rank(self, clip: Clip) -> int:
        """0 for an ordinary clip, 1 for one of an exceeded hour, and 2 for the loudest of those."""
        if not self._evidence.holds(self._store, clip.at):
            return 0
        return 1 + self._evidence.is_key(self._store, clip.name.partition(".")[0], clip.at)

    def _fit_rows(
        self, tables: tuple[str, ...], least_s: float, allowed: float, *, spare: bool = False
    ) -> None:
        """Keeps the last `least_s`, and with `spare` the evidence."""
        if self._used() <= allowed or not (before := self._older_than(tables, least_s)):
            return
        start = self._store.state(PRUNED_TO, -math.inf) if spare and tables == _SECONDS else -math.inf
        for span in self._oldest_first(tables, start, before):
            if self._used() <= allowed:
                return
            if not (spare and self._evidence.holds(self._store, span[0])):
                self._delete(tables, span, "quota")

    def _older_than(self, tables: tuple[str, ...], age_s: float) -> float | None:
        """To the whole hour before. Most of the time nothing is near that age, which is quick to see."""
        first, span = self._first(tables, -math.inf), self._store.span()
        if first is None or span is None or span[1] - first < age_s:
            return None
        before = older_than(self._store, age_s)
        return before and before // HOUR_S * HOUR_S

    def _oldest_first(self, tables: tuple[str, ...], start: float, before: float) -> Iterator[Span]:
        while not self.unfinished and (first := self._first(tables, start)) is not None and first < before:
            first = first // HOUR_S * HOUR_S
            held = next((span for span in self._held if span[1] > first), (math.inf, math.inf))
            if held[0] <= first:
                start = held[1]
            else:
                start = min(before, first + _STEP_S[tables], held[0])
                yield first, start

    def _first(self, tables: tuple[str, ...], start: float) -> float | None:
        query = "SELECT min({1}) FROM {0} WHERE {1} >= ?"
        firsts = (self._store.one(query.format(table, TIME_COLUMNS[table]), start) for table in tables)
        return min((first for first in firsts if first is not None), default=None)

    def _delete(self, tables: tuple[str, ...], span: Span, why: str) -> None:
        self._steps += 1
        with self._store.transaction() as connection:
            counts = {
                table: connection.execute(
                    "DELETE FROM {0} WHERE {1} >= ? AND {1} < ?".format(table, TIME_COLUMNS[table]), span
                ).rowcount
                for table in tables
            }
            writing.record_change(connection, self._now, "retention", span, {"why": why, "rows": counts})
            if tables == _SECONDS:
                writing.set_state(connection, PRUNED_TO, max(span[1], self._store.state(PRUNED_TO, 0)))

    def _delete_repeats(self, before: float) -> None:
        """Seconds that were measured twice age like the others. Those that are set aside are kept."""
        waiting = self._store.one("SELECT 1 FROM chores WHERE kind IN ('set_aside', 'bring_back')")
        oldest = f"SELECT rowid FROM repeated_seconds ORDER BY rowid LIMIT {HOUR_S}"
        where = f"FROM repeated_seconds WHERE start_s < ? AND rowid IN ({oldest})"
        if not waiting and (first := self._store.one(f"SELECT min(start_s) {where}", before)) is not None:
            with self._store.transaction() as connection:
                detail = {
                    "why": "keep_seconds",
                    "rows": {"repeated_seconds": connection.execute(f"DELETE {where}", (before,)).rowcount},
                }
                writing.record_change(connection, self._now, "retention", (first, before), detail)

    def _delete_clips(self, candidates: Iterable[Clip], why: str, allowed: float) -> None:
        excess, doomed = self._used() - allowed, []
        if excess <= 0 or self.unfinished:
            return
        for clip in candidates:
            if any(start <= clip.at < end for start, end in self._held):
                continue
            doomed.append(clip)
            excess -= clip.size
            if excess <= 0 or len(doomed) == _CLIPS_A_STEP * (_MOST_STEPS - self._steps):
                break
        if not doomed:
            return
        self._steps += math.ceil(len(doomed) / _CLIPS_A_STEP)
        try:
            self._record_clips(doomed, why)
            recorded = True
        except sqlite3.OperationalError:  # a full disk has no room for the record until they are gone
            recorded = False
        for clip in doomed:
            with suppress(OSError):
                file = self._store.directory / CLIPS / clip.name
                file.unlink() if recorded else mark_deleted(self._store, file)
        self.clips = sorted(set(self.clips).difference(doomed))
        self.clip_bytes -= sum(clip.size for clip in doomed)
        if not recorded:
            self._record_marks()

    def _record_marks(self) -> None:
        if marks := deletion_marks(self._store):
            self._record_clips(sorted(Clip(clip_time(name) or 0, 0, name) for name in marks), "quota")
            for mark in marks.values():
                mark.unlink(missing_ok=True)

    def _record_clips(self, clips: list[Clip], why: str) -> None:
        ids, span = [clip.name.partition(".")[0] for clip in clips], (clips[0].at, clips[-1].at + 1)
        with self._store.transaction() as connection:
            record_deleted(connection, self._now, span, ids, {"why": why})

    def _used(self) -> int:
        return self._pages("page_count") - self._pages("freelist_count") + self.clip_bytes

    def _pages(self, count: str) -> int:
        """In bytes."""
        return int(self._store.one(f"PRAGMA {count}") * self._store.one("PRAGMA page_size"))

    def _outbox_size(self) -> float:
        """At most. The newest messages stand for the rest, and each is taken to fill whole pages."""
        page = self._store.one("PRAGMA page_size")
        newest = "SELECT payload FROM outbox ORDER BY number DESC LIMIT 5000"
        pages = self._store.one(f"SELECT avg((length(payload) + 100) / ? + 1) FROM ({newest})", page)
        return float((pages or 0) * page * self._store.outbox_depth())


def _files(directory: Path) -> Iterator[Clip]:
    """A clip's name begins with its time. The file's own time is the system's, which may be wrong."""
    with suppress(OSError), os.scandir(directory) as entries:
        for entry in entries:
            with suppress(OSError):
                if entry.is_file() and not entry.name.endswith(MARK):
                    named = re.fullmatch(r"([0-9a-f]{8})[0-9a-f]{16}\.flac", entry.name)
                    stat = entry.stat()
                    yield Clip(int(named[1], 16) if named else stat.st_mtime, stat.st_size, entry.name)
