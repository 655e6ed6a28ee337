"""Works out verdicts again in the background, once for a run of reviews."""

import logging
import math
import threading
import time
from collections.abc import Callable

from daemon.common.errors import InputError, StationError

log = logging.getLogger(__name__)

_PAUSE_S = 5  # a reviewer who stops for this long has finished for now
_LONGEST_WAIT_S = 120


class Reworker:
    """A review stays marked in the store until this is done, so a failure or a restart loses nothing."""

    def __init__(self, work: Callable[[], object]) -> None:
        self._work = work
        self._lock = threading.Lock()
        self._asked_at: float | None = None
        self._idle = threading.Event()
        self._idle.set()
        self.problem: str | None = None

    @property
    def busy(self) -> bool:
        return not self._idle.is_set()

    def finish(self) -> None:
        """Begins at once, and waits."""
        with self._lock:
            self._asked_at = self._asked_at and -math.inf
        self._idle.wait(_LONGEST_WAIT_S)

    def ask(self) -> None:
        with self._lock:
            self._asked_at = time.monotonic()
            if not self.busy:
                self._idle.clear()
                threading.Thread(target=self._run, name="rework", daemon=True).start()

    def _run(self) -> None:
        while self._wait_for_turn():
            try:
                self._work()
                self.problem = None
            except Exception as error:  # the next review tries again
                expected = isinstance(error, InputError | StationError | OSError)
                log.warning("The verdicts were not worked out again: %s", error, exc_info=not expected)
                self.problem = str(error)

    def _wait_for_turn(self) -> bool:
        """False if nothing more was asked for."""
        at_latest = time.monotonic() + _LONGEST_WAIT_S
        while True:
            with self._lock:
                if self._asked_at is None:
                    self._idle.set()
                    return False
                if (wait_s := min(self._asked_at + _PAUSE_S, at_latest) - time.monotonic()) <= 0:
                    self._asked_at = None
                    return True
            time.sleep(min(wait_s, 0.2))
