"""Has the long jobs on the store done one at a time, by a process that cannot hold up measuring."""

import logging
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from daemon.common.localtime import DAY_S, HOUR_S
from daemon.station import jobs
from daemon.station.jobs import CHECK, REVIEWS, TOTALS, Outcome
from daemon.storage import chores
from daemon.storage.journal import Journal
from daemon.storage.store import Store

log = logging.getLogger(__name__)

SMALL_STORE_BYTES = 1_000_000  # its jobs take less time than starting a process
_EVERY_S = {CHECK: 7 * DAY_S, TOTALS: 6 * HOUR_S}
_LEAST_FOR_TOTALS_S = 2 * DAY_S
_RETRY_S = 600
_ORDER = ("salvage", "bring_back", REVIEWS, "work_out", CHECK, TOTALS)  # what is hidden comes first


class _Job(NamedTuple):
    name: str
    kind: str


class Upkeep:
    def __init__(self, journal: Journal, clock: Callable[[], float], done: Callable[[str], object]) -> None:
        """`done` is given the kind of each job that has been finished."""
        self._journal, self._clock, self._done = journal, clock, done
        self._running: tuple[_Job, subprocess.Popen[bytes]] | None = None
        self._seconds = self._look_at = 0
        self._not_before: dict[_Job, float] = {_Job(TOTALS, TOTALS): _RETRY_S}
        self._generation = journal.generation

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
            job, process = self._running
            if (status := process.poll()) is not None:
                self.stop()
                self._finished(job, Outcome(status) if status in set(Outcome) else Outcome.FAILED)
        elif self._seconds >= self._look_at and not journal.failure:
            commit()
            self._look_at = self._seconds + (1 if journal.failure else _RETRY_S)
            if not journal.failure and (found := journal.read(self._next, None)):
                self._begin(found, publish)

    def stop(self) -> None:
        """Every job can be cut short, and is taken up again later."""
        if self._running:
            with self._running[1] as process:
                process.kill()
            self._running = None

    def _next(self, store: Store) -> _Job | None:
        waiting = [_Job(str(chore.number), chore.kind) for chore in chores.pending(store.connection)]
        waiting.append(_Job(CHECK, CHECK))
        if (span := store.span()) and span[1] - span[0] > _LEAST_FOR_TOTALS_S:
            waiting.append(_Job(TOTALS, TOTALS))
        if store.one("SELECT 1 FROM reviews WHERE NOT reworked"):
            waiting.append(_Job(REVIEWS, REVIEWS))
        due = [job for job in waiting if job.kind in _ORDER and self._not_before.get(job, 0) <= self._seconds]
        return min(due, key=lambda job: _ORDER.index(job.kind), default=None)

    def _begin(self, job: _Job, publish: bool) -> None:
        directory, now = self._journal.directory, self._clock()
        try:
            if self._journal.read(_size, 0) >= SMALL_STORE_BYTES:
                self._running = job, _spawn(str(directory), job.name, str(now), "publish" * publish)
                return
            outcome = jobs.do(directory, job.name, now, publish, lambda: None)
        except Exception:  # whatever is wrong with old data, measuring goes on
            log.exception("Work on the store in %s failed", directory)
            outcome = Outcome.FAILED
        self._finished(job, outcome)

    def _finished(self, job: _Job, outcome: Outcome) -> None:
        self.wake()
        if outcome == Outcome.DAMAGED:
            self._journal.replace_damaged("a check found damage")
        if outcome == Outcome.UNFINISHED:
            return
        if outcome != Outcome.DONE:
            self._not_before[job] = self._seconds + _RETRY_S
        elif job.kind in _EVERY_S:
            self._not_before[job] = self._seconds + _EVERY_S[job.kind]
        else:
            self._not_before.pop(job, None)
        self._done(job.kind)


def _size(store: Store) -> int:
    return int(store.one("PRAGMA page_count") * store.one("PRAGMA page_size"))


def _spawn(*arguments: str) -> subprocess.Popen[bytes]:
    """The process imports the same code as this one, wherever that lies, and does not hear Ctrl-C."""
    search = os.pathsep.join(
        filter(None, [str(Path(jobs.__file__).parents[2]), os.environ.get("PYTHONPATH")])
    )
    environment = os.environ | {"PYTHONPATH": search, "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", "-m", jobs.__name__, *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, process_group=0)
