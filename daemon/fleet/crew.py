"""How the collectors of one database share its stations, with nothing to set up.

Each holds a number, by a lock in the database, and the broker's session of that number. A broker goes on
giving messages to a session whose collector has gone, so another collector empties it and strikes it off.
"""

import itertools
import time
from queue import Queue

from daemon.fleet.database import Database
from daemon.fleet.session import Delivery, Session, Share
from daemon.site.model import Mqtt

_LOOK_EVERY_S = 1
_RETURN_S = 5  # after the database has been away, the others get this long to take their numbers again
_QUIET_S = 3


class Crew:
    def __init__(self, settings: Mqtt, inbox: Queue[Delivery]) -> None:
        self.own: Session | None = None
        self.leads = False  # it has the lowest number
        self._settings, self._inbox = settings, inbox
        self._adopted: Session | None = None
        self._share: Share = "all"
        self._joined_at = self._looked_at = 0.0

    def join(self, database: Database) -> int:
        """Call it for each new connection. Returns this collector's number."""
        fleet_id = database.one("SELECT id FROM fleet")
        if not (self.own and self.own.fleet_id == fleet_id and database.take_number(self.own.number)):
            number = next(filter(database.take_number, itertools.count(1)))
            self.close()
            self.own = Session(self._settings, fleet_id, number, self._inbox)
        database.run("INSERT INTO collectors VALUES (?) ON CONFLICT DO NOTHING", self.own.number)
        self._joined_at = time.monotonic()
        self._look(database, self.own)
        return self.own.number

    def tend(self, database: Database | None) -> None:
        """Call it often."""
        if self.own is None:
            return
        if database is None:
            self._let_go()  # the lock on its number went with the connection
        elif time.monotonic() - self._looked_at > _LOOK_EVERY_S:
            self._look(database, self.own)
        self.own.take(self._share)
        if self._adopted and not self.own.problem:
            self._adopted.take("none")

    def close(self) -> None:
        self._let_go()
        if self.own:
            self.own.close()

    def _look(self, database: Database, own: Session) -> None:
        self._looked_at = time.monotonic()
        if (adopted := self._adopted) and adopted.is_empty(_QUIET_S):
            self._let_go()
            database.run("DELETE FROM collectors WHERE number = ?", adopted.number)
            database.free_number(adopted.number)
        others = [
            row[0] for row in database.run("SELECT number FROM collectors WHERE number <> ?", own.number)
        ]
        self.leads = all(own.number < other for other in others)
        # Alone, it does not share: mosquitto forgets a shared subscription when it restarts.
        self._share = "part" if others else "all"
        may_adopt = not self._adopted and self._looked_at - self._joined_at > _RETURN_S
        if may_adopt and (number := next(filter(database.take_number, others), None)):
            self._adopted = Session(self._settings, own.fleet_id, number, self._inbox)

    def _let_go(self) -> None:
        if self._adopted:
            self._adopted.close()
            self._adopted = None
