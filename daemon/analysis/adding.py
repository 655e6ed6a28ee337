"""Adds an analysis to a store that may hold others, earlier or later.

The analysis fills a store of its own first, which is then copied in one transaction. So one that fails or is
stopped leaves nothing behind, and can simply be run again.
"""

import math
import shutil
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from daemon.common.errors import InputError, StationError
from daemon.common.formats import clock
from daemon.common.localtime import DAY_S, HOUR_S, rfc3339
from daemon.compliance.judge import hour_of
from daemon.measuring.record import Origin, Record
from daemon.review.rework import affected, rework, rework_periods, rework_verdicts
from daemon.site.load import Site, site_from_texts
from daemon.storage import writing
from daemon.storage.lock import AlreadyRunning, hold_store
from daemon.storage.replay import stretches
from daemon.storage.schema import FILE_NAME
from daemon.storage.store import CLIPS, Store, open_store

_OWN_FOLDER = "give this analysis a storage.directory of its own"
_LONGEST_REACH_S = DAY_S + 2 * HOUR_S  # of a window, or of a day on which the clocks go back
_JOINTS = "joints"  # the state that lists those still to be worked out, in case that is interrupted
_MERGED_APART = ("settings", "state", "sqlite_sequence")


@dataclass
class _Insert:
    """New time that has no stored time inside it."""

    start: float
    end: float
    stored_to: float  # where the stored time before it ends
    stored_from: float  # where the stored time after it begins


class Addition:
    def __init__(self, store: Store, site: Site, origin: Origin) -> None:
        self.folder = store.directory / ".analysis"
        self._store = store
        self._zone = site.settings.station.timezone
        self._inserts: list[_Insert] = []
        self._is_first = store.span() is None
        if not self._is_first and (cause := _why_unmixable(store, site, origin)):
            raise InputError(f"{store.directory}: already holds measurements {cause}; {_OWN_FOLDER}")

    def admit(self, record: Record) -> None:
        """Takes the records in order, and refuses one whose time is already stored."""
        if self._inserts and record.end <= self._inserts[-1].stored_from:
            self._inserts[-1].end = record.end
            return
        stored_to = self._store.end_before(record.start) or -math.inf
        following = self._store.one("SELECT min(start_s) FROM seconds WHERE start_s >= ?", record.start)
        stored_from = math.inf if following is None else following
        if stored_to > record.start or stored_from < record.end:
            when = clock(rfc3339(record.start, self._zone))
            raise InputError(
                f"{self._store.directory}: already holds measurements at {when}, "
                f"so nothing was added; leave out the files that it has, or {_OWN_FOLDER}"
            )
        self._inserts.append(_Insert(record.start, record.end, stored_to, stored_from))

    def finish(self) -> None:
        store = self._store
        with open_store(self.folder) as new:
            origin, analyzed = new.state("data"), new.state("analyzed")
        if before := not self._is_first and store.state("analyzed"):
            analyzed = {
                "files": before["files"] + analyzed["files"],
                "description": " / ".join(
                    dict.fromkeys([*before["description"].split(" / "), analyzed["description"]])
                ),
                "warnings": before.get("warnings", []) + analyzed["warnings"],
            }
        store.connection.execute("ATTACH ? AS new", (str((self.folder / FILE_NAME).absolute()),))
        with store.transaction() as connection:
            self._copy_rows()
            self._place_settings()
            for each in self._inserts:
                writing.record_change(connection, time.time(), "analysis", (each.start, each.end), {})
            writing.set_state(connection, "data", origin)
            writing.set_state(connection, "analyzed", analyzed)
            joints = [
                joint
                for each in self._inserts
                for joint in ((each.stored_to, each.start), (each.end, each.stored_from))
                if joint[1] - joint[0] < _LONGEST_REACH_S
            ]
            writing.set_state(connection, _JOINTS, joints)
            # An exclusion may have been made before the time that it covers was added.
            query = "UPDATE reviews SET reworked = 0 WHERE start_s < ? AND end_s > ?"
            connection.executemany(query, [(each.end, each.start) for each in self._inserts])
        store.connection.execute("DETACH new")
        self._move_clips()
        _work_out_joints(store)

    def _copy_rows(self) -> None:
        """An interval or a day that both have a part of keeps the stored row, which is then revised."""
        connection = self._store.connection
        tables = connection.execute("SELECT name FROM new.sqlite_schema WHERE type = 'table'").fetchall()
        for (table,) in tables:
            query = f"INSERT OR IGNORE INTO main.{table} SELECT * FROM new.{table} AS added"
            if table in ("intervals", "days"):
                same = "end_s = added.end_s AND topic = added.topic"
                query += f" WHERE NOT EXISTS (SELECT 1 FROM main.{table} WHERE {same})"
            if table not in _MERGED_APART:
                connection.execute(query)

    def _place_settings(self) -> None:
        """Every time keeps the settings that it was analyzed under. Their rows must be in order of time."""
        connection, columns = self._store.connection, "at_s, version, full_scale_db, texts"
        new = connection.execute(f"SELECT {columns} FROM new.settings").fetchone()[1:]
        old = connection.execute(f"SELECT {columns} FROM main.settings ORDER BY rowid").fetchall()
        since = {row[0]: row[1:] for row in old}
        for each in self._inserts:
            start = each.start if each.stored_to > -math.inf else 0
            if each.stored_from < math.inf:
                since[each.stored_from] = since[max(at for at in since if at <= each.stored_from)]
            since = {at: row for at, row in since.items() if not start <= at < each.stored_from}
            since[start] = new
        connection.execute("DELETE FROM main.settings")
        for row, times in groupby(sorted(since), since.__getitem__):
            connection.execute(
                f"INSERT INTO main.settings ({columns}) VALUES (?, ?, ?, ?)", (next(times), *row)
            )

    def _move_clips(self) -> None:
        folder = self._store.directory / CLIPS
        try:
            for clip in (self.folder / CLIPS).glob("*.flac"):
                folder.mkdir(exist_ok=True)
                shutil.move(clip, folder / clip.name)
        except OSError as error:
            raise StationError(
                f"{folder}: the levels were stored, but not the clips: {error.strerror}"
            ) from error


def _work_out_joints(store: Store) -> None:
    """Works out again the windows and periods that span one analysis's end and the next's start."""
    for end, start in store.state(_JOINTS, []):
        reach = affected(store, end - 1, end, True, store.end_before(math.inf) or start)[1]
        for stretch in stretches(store, hour_of(start + 1), reach) if reach > start else ():
            rework_verdicts(store, stretch, False, lambda share: None)
        for stretch in stretches(store, start, start + 1):
            rework_periods(store, stretch, False)
    rework(store, publish=False)
    writing.set_state(store.connection, _JOINTS, [])


def _why_unmixable(store: Store, site: Site, origin: Origin) -> str | None:
    stored, new = store.origin(), site.settings.station
    if store.state("data") is None:
        return "of a running station"
    if not stored.time_known:
        return "of unknown date"
    if not origin.time_known:
        return "with their dates, and these files have none without --start"
    if stored.has_events != origin.has_events:
        return "from recordings, not logs" if stored.has_events else "from logs, not recordings"
    if stored.step_s != origin.step_s:
        return f"in steps of {stored.step_s} s, not {origin.step_s} s"
    old = site_from_texts(store.settings(-math.inf, -math.inf)[0].texts).settings.station
    if (old.id, old.timezone.key) != (new.id, new.timezone.key):
        return f"of the station {old.id} in {old.timezone}, not {new.id} in {new.timezone}"
    return None


def _opened(directory: Path) -> AbstractContextManager[Store]:
    with suppress(OSError):  # which opening it reports
        (directory / FILE_NAME).touch(0o666, exist_ok=False)
    return open_store(directory, writable=True)


@contextmanager
def adding(site: Site, origin: Origin) -> Iterator[Addition]:
    """The analysis is to be written to the addition's `folder`."""
    directory = site.settings.storage.directory
    try:
        with hold_store(directory), _opened(directory) as store:
            if store.state(_JOINTS):
                _work_out_joints(store)
            addition = Addition(store, site, origin)
            shutil.rmtree(addition.folder, ignore_errors=True)
            addition.folder.mkdir()
            try:
                yield addition
                addition.finish()
            finally:
                shutil.rmtree(addition.folder, ignore_errors=True)
    except AlreadyRunning as error:
        raise AlreadyRunning(f"{error}; wait for it, or {_OWN_FOLDER}") from None
