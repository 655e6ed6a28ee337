"""Decides what goes to the broker next: alerts, then the present state, then the backlog."""

import time
from collections import deque

from daemon.mqtt.connection import Connection
from daemon.mqtt.outbox import Outbox
from daemon.mqtt.sender import Parcel, Sender
from daemon.storage.journal import Journal

_WAITING_ON_A_TOPIC = 10


class Delivery:
    def __init__(self, journal: Journal, root: str) -> None:
        self.sender = Sender()
        self.outbox = Outbox(journal, self.sender, root)
        self._retained: dict[str, deque[Parcel]] = {}  # by topic, until the broker has taken them

    @property
    def paused(self) -> bool:
        """There is more to send in a moment."""
        return self.sender.out_of_breath or self.outbox.unread

    @property
    def idle(self) -> bool:
        return not (self.sender.flying or self.paused)

    def begin(self, connection: Connection) -> None:
        status = connection.status_topic
        greeting = Parcel(status, "online", True, status, self._retained_taken)
        self.sender.begin(connection, greeting)
        self.sender.holds.lift(time.monotonic())
        self.outbox.rewind()
        self._retained = {status: deque([greeting])}

    def retain(self, topic: str, payload: str) -> None:
        """Queues a message of which only the latest must arrive."""
        waiting = self._retained.setdefault(topic, deque(maxlen=_WAITING_ON_A_TOPIC))
        waiting.append(Parcel(topic, payload, True, topic, self._retained_taken))

    def send(self) -> None:
        self.sender.take_answers()
        self.sender.keep_time()
        # Holds are lifted only between passes, so that each topic's messages stay in their order.
        if (
            self._offer_all()
            and self.idle
            and self.outbox.rested
            and self.sender.holds.lift(time.monotonic())
        ):
            self.outbox.rewind()
            self._offer_all()

    def _offer_all(self) -> bool:
        return self.outbox.send(urgent=True) and self._offer_retained() and self.outbox.send(urgent=False)

    def _offer_retained(self) -> bool:
        flying = set(self.sender.flying.values())
        parcels = (
            parcel for waiting in self._retained.values() for parcel in waiting if parcel not in flying
        )
        return all(self.sender.offer(parcel) != "later" for parcel in parcels)

    def _retained_taken(self, parcel: Parcel) -> None:
        """What was older than this one is out of date."""
        waiting = self._retained.get(parcel.topic, deque())
        while parcel in waiting:
            waiting.popleft()
        if not waiting:
            self._retained.pop(parcel.topic, None)
