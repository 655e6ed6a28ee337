"""The collector's loop: take what has come, store it, and only then acknowledge it."""

import logging
import math
import time
from contextlib import suppress
from queue import Empty, Queue

from daemon.fleet.arrivals import Refusal
from daemon.fleet.crew import Crew
from daemon.fleet.database import Database, Unavailable
from daemon.fleet.engines import connect
from daemon.fleet.session import Delivery
from daemon.fleet.settings import Fleet
from daemon.fleet.storing import drop_old, store
from daemon.fleet.watch import Watch

log = logging.getLogger(__name__)

_BATCH = 250
_TURN_S = 0.1
_RETRY_S, _BEGIN_S = 1, 3
_LOOK_EVERY_S, _DROP_EVERY_S, _COMPLAIN_EVERY_S = 10, 3600, 60


class Collector:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._inbox: Queue[Delivery] = Queue(_BATCH)
        self._batch: list[Delivery] = []  # it outlasts a failure of the database
        self._crew = Crew(fleet.settings.mqtt, self._inbox)
        self._database: Database | None = None
        self._failure: str | None = None
        self._watch: Watch | None = None
        self._due: dict[str, float] = {}
        self._stopping = False

    @property
    def problem(self) -> str | None:
        """Why nothing is being stored."""
        deafness = self._crew.own.problem if self._crew.own else "not connected yet"
        return self._failure or (deafness and f"the broker: {deafness}")

    def stop(self) -> None:
        """From any thread, or a signal's handler."""
        self._stopping = True

    def begin(self) -> None:
        """Makes the tables and subscribes, if that can be done within a moment."""
        deadline = time.monotonic() + _BEGIN_S
        while self.problem and time.monotonic() < deadline and not self._stopping:
            self._try_turn()

    def run(self) -> None:
        try:
            while not self._stopping:
                self._try_turn()
        finally:
            for part in (self._crew, self._watch, self._database):
                if part:
                    part.close()

    def _try_turn(self) -> None:
        try:
            self._turn()
        except Unavailable as error:
            if self._fleet.settings.database is None and self._watch is None:
                raise  # a file that cannot be opened at the start will not mend itself
            self._fail(str(error))
        if self._watch:
            self._watch.note_own(self.problem)

    def _turn(self) -> None:
        if self._database is None or self._watch is None:
            self._database = connect(self._fleet)
            self._database.migrate()
            number = self._crew.join(self._database)
            self._watch = self._watch or Watch(self._fleet.settings, self._fleet.kept(f"-notices-{number}"))
        database, watch, settings = self._database, self._watch, self._fleet.settings
        self._crew.tend(database)
        self._store(database, watch)
        if self._is_due("look", min(_LOOK_EVERY_S, settings.silent_after / 4)):
            watch.look(database, time.time(), summarises=self._crew.leads)
        if self._is_due("drop", _DROP_EVERY_S):
            drop_old(database, settings, time.time())
        if self._failure:
            self._failure = None
            log.info("The database can be used again")

    def _store(self, database: Database, watch: Watch) -> None:
        with suppress(Empty):
            while len(self._batch) < _BATCH:
                self._batch.append(self._inbox.get(not self._batch, _TURN_S))
        if heard := [delivery.heard for delivery in self._batch if delivery.heard]:
            store(database, heard, watch.pass_on)
        for delivery in self._batch:
            delivery.acknowledge()
        self._batch.clear()
        refused = next((each for each in heard if isinstance(each, Refusal)), None)
        if refused and self._is_due("complaint", _COMPLAIN_EVERY_S):
            log.warning(
                "A message on %s was set aside: %s. See the table set_aside.", refused.topic, refused.reason
            )

    def _fail(self, cause: str) -> None:
        if cause != self._failure:
            log.warning("%s. Trying again; messages wait at the broker.", cause.rstrip("."))
        self._failure = cause
        if self._database:
            self._database.close()
            self._database = None
        self._crew.tend(None)
        time.sleep(_RETRY_S)

    def _is_due(self, job: str, every_s: float) -> bool:
        is_due = time.monotonic() >= self._due.get(job, -math.inf)
        if is_due:
            self._due[job] = time.monotonic() + every_s
        return is_due
