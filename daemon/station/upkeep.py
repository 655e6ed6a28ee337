"""Has the long jobs on the store done one at a time, by a process that cannot hold up measuring."""

import logging
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from daemon.common.localtime import DAY_S
from daemon.station import jobs
from daemon.station.jobs import CHECK, REVIEWS, Outcome
from daemon.storage import chores
from daemon.storage.journal import Journal
from daemon.storage.store import Store

log = logging.getLogger(__name__)

SMALL_STORE_BYTES = 1_000_000  # its jobs take less time than starting a process
_CHECK_EVERY_S = 7 * DAY_S
_RETRY_S = 600
_ORDER = ("salvage", "bring_back", REVIEWS, "work_out", CHECK)  # what is hidden comes first


class Upkeep:
    def __init__(self, journal: Journal, clock: Callable[[], float], done: Callable[[str], object]) -> None:
        """`done` is given the kind of each job that has been finished."""
        self._journal, self._clock, self._done = journal, clock, done
        self._running: tuple[str, str, subprocess.Popen[bytes]] | None = (
            None  # the job, its kind, its process
        )
        self._seconds = self._look_at = 0
        self._not_before: dict[str, float] = {}  # by job
        self._generation = journal.generation

    @property
    def idle(self) -> bool:
        return self._running is None and self._look_at > self._seconds + 1

    def wake(self) -> None:
        """Says that a chore or a review has been queued."""
        self._look_at = self._seconds

    def pass_second(self, publish: bool, commit: Callable[[], object]) -> None:
        self._seconds += 1
        journal = self._journal
        if journal.generation != self._generation:
            self._generation = journal.generation
            self.stop()
            self.wake()
        if self._running:
            job, kind, process = self._running
            if (status := process.poll()) is not None:
                self.stop()
                self._finished(job, kind, Outcome(status) if status in set(Outcome) else Outcome.FAILED)
        elif self._seconds >= self._look_at and not journal.failure:
            commit()
            self._look_at = self._seconds + (1 if journal.failure else _RETRY_S)
            if not journal.failure and (found := journal.read(self._next, None)):
                self._begin(*found, publish)

    def stop(self) -> None:
        """Every job can be cut short, and is taken up again later."""
        if self._running:
            with self._running[2] as process:
                process.kill()
            self._running = None

    def _next(self, store: Store) -> tuple[str, str, int] | None:
        """A job, its kind, and the size of what it works on."""
        waiting: list[tuple[str, str]] = [
            (str(chore.number), chore.kind) for chore in chores.pending(store.connection)
        ]
        waiting += [(CHECK, CHECK)] + [(REVIEWS, REVIEWS)] * store.one(
            "SELECT count(*) > 0 FROM reviews WHERE NOT reworked"
        )
        due = [
            each
            for each in waiting
            if each[1] in _ORDER and self._not_before.get(each[0], 0) <= self._seconds
        ]
        size = store.one("PRAGMA page_count") * store.one("PRAGMA page_size")
        return (*min(due, key=lambda each: _ORDER.index(each[1])), size) if due else None

    def _begin(self, job: str, kind: str, size: int, publish: bool) -> None:
        directory, now = self._journal.directory, self._clock()
        try:
            if size < SMALL_STORE_BYTES:
                outcome = jobs.do(directory, job, now, publish, lambda: None)
            else:
                command = [
                    sys.executable,
                    "-P",
                    "-m",
                    jobs.__name__,
                    directory,
                    job,
                    str(now),
                    "publish" * publish,
                ]
                # It imports what this process imported, wherever that is.
                search = os.pathsep.join(
                    [str(Path(jobs.__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
                )
                environment = os.environ | {
                    "PYTHONPATH": search.rstrip(os.pathsep),
                    "OPENBLAS_NUM_THREADS": "1",
                }
                process = subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, process_group=0)  # type: ignore[arg-type]
                self._running = job, kind, process
                return
        except Exception:  # whatever is wrong with old data, measuring goes on
            log.exception("Work on the store in %s failed", directory)
            outcome = Outcome.FAILED
        self._finished(job, kind, outcome)

    def _finished(self, job: str, kind: str, outcome: Outcome) -> None:
        self.wake()
        if outcome == Outcome.DAMAGED:
            self._journal.replace_damaged("a check found damage")
        if outcome != Outcome.DONE:
            self._not_before[job] = self._seconds + _RETRY_S
        elif job == CHECK:
            self._not_before[job] = self._seconds + _CHECK_EVERY_S
        else:
            self._not_before.pop(job, None)
        self._done(kind)
