"""The long jobs on a store. `python -m daemon.station.jobs FOLDER JOB NOW [publish]` does one of them."""

import logging
import os
import sqlite3
import sys
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from enum import IntEnum
from pathlib import Path

from daemon.common.errors import InputError
from daemon.storage import chores, salvage
from daemon.storage.schema import is_damage
from daemon.storage.set_aside import bring_back
from daemon.storage.store import Store

log = logging.getLogger(__name__)

CHECK, REVIEWS, TOTALS = "check", "reviews", "totals"  # any other job is the number of a chore
_REST_S = 0.05  # between transactions, so that the station gets its turn to write
_TOTALS_AT_ONCE = 14  # days; then more urgent jobs get their turn


class Outcome(IntEnum):
    DONE = 0
    FAILED = 1
    DAMAGED = 3
    UNFINISHED = 4


def do(directory: Path, job: str, now: float, publish: bool, rest: Callable[[], object]) -> Outcome:
    try:
        with closing(Store(directory, writable=True)) as store:
            if job == CHECK:
                return Outcome.DONE if salvage.check(store, now) else Outcome.DAMAGED
            if job == TOTALS:
                from daemon.reports.long_spans import keep_day_files

                is_done = keep_day_files(store, _TOTALS_AT_ONCE) < _TOTALS_AT_ONCE
                return Outcome.DONE if is_done else Outcome.UNFINISHED
            _work(store, job, now, publish, rest)
    except (sqlite3.Error, OSError, InputError) as error:
        if isinstance(error, sqlite3.Error) and is_damage(error):
            return Outcome.DAMAGED
        log.warning("Work on the store in %s is put off: %s", directory, error)
        return Outcome.FAILED
    return Outcome.DONE


def _work(store: Store, job: str, now: float, publish: bool, rest: Callable[[], object]) -> None:
    # The rules are imported only here, since a check needs none of them.
    from daemon.review.rework import rework
    from daemon.review.work_out import work_out

    if job == REVIEWS:
        rework(store, publish)
    for chore in chores.pending(store.connection):
        if str(chore.number) != job:
            continue
        if chore.kind == "salvage":
            salvage.carry_on(store, chore, now, rest)
        elif chore.kind == "bring_back":
            bring_back(store, chore, now, rest)
        else:
            work_out(store, chore, publish)


def _leave_with_the_station() -> None:
    os.read(0, 1)  # nothing is ever written to it
    os._exit(Outcome.FAILED)


if __name__ == "__main__":
    with suppress(OSError):
        os.nice(19)
    threading.Thread(target=_leave_with_the_station, daemon=True).start()
    folder, name, at, *options = sys.argv[1:]
    sys.exit(do(Path(folder), name, float(at), "publish" in options, lambda: time.sleep(_REST_S)))
