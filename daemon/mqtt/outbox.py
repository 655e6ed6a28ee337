"""Goes through the outbox, in order. A message leaves it only when the broker has taken it."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from daemon.common.json_text import to_json
from daemon.mqtt.sender import Parcel, Sender
from daemon.pipeline.messages import Message
from daemon.storage import writing
from daemon.storage.journal import Journal

_ROWS = 20  # read at a time
_READS = 10  # before the main loop has its turn again
_PASSED_ROWS_PER_S = 100  # bounds the reading that a long backlog on a refused topic costs


class Outbox:
    """What the broker will not take is passed over, and met again after `rewind`."""

    def __init__(self, journal: Journal, sender: Sender, root: str) -> None:
        self.unread = False  # it stopped only to give the main loop its turn
        self._journal = journal
        self._sender = sender
        self._root = root
        self._generation = journal.generation
        self._offered_to = {True: 0, False: 0}  # the last row, by urgency
        self._delivered: list[int] = []
        self._rested_at = 0.0

    @property
    def delivered(self) -> int:
        """How many rows have been acknowledged and are yet to be removed."""
        return len(self._delivered)

    @property
    def rested(self) -> bool:
        return time.monotonic() >= self._rested_at

    def queue_removals(self) -> None:
        """Rides on the next commit. A crash before that only sends these again."""
        self._follow_generation()
        if self._delivered:
            self._journal.write(writing.remove_from_outbox, self._delivered)
            self._delivered = []

    def rewind(self) -> None:
        """Call it with nothing in flight."""
        self.queue_removals()
        self._journal.commit()
        self._offered_to, self._rested_at = {True: 0, False: 0}, time.monotonic()

    def send(self, *, urgent: bool) -> bool:
        """Offers the alerts, or the rest. True if all of them have been offered."""
        self._follow_generation()
        self.unread = False
        return self._send_stored(urgent) and (not self._journal.failure or self._send_unstored(urgent))

    def _send_stored(self, urgent: bool) -> bool:
        for _ in range(_READS):
            rows = self._journal.read(
                lambda store: store.outbox(urgent, self._offered_to[urgent], _ROWS), None
            )
            for number, topic, retain, payload in rows or ():
                taken = partial(self._row_taken, self._generation, number)
                # A spoilt row waits for the check of the store, which takes it out and raises an alert.
                outcome = payload and self._sender.offer(self._parcel(topic, payload, bool(retain), taken))
                if outcome == "later":
                    return False
                self._rested_at += (outcome == "held") / _PASSED_ROWS_PER_S
                self._offered_to[urgent] = number
            if len(rows or ()) < _ROWS:
                return True
        self.unread = True
        return False

    def _send_unstored(self, urgent: bool) -> bool:
        """On a full disk, messages go out from memory."""
        flying = {parcel.key for parcel in self._sender.flying.values()}
        for message in self._journal.unposted:
            if (message.type == "alert") == urgent:
                taken = partial(self._message_taken, message)
                parcel = self._parcel(message.topic, to_json(message.body), message.type == "day", taken)
                if parcel.key not in flying and self._sender.offer(parcel) == "later":
                    return False
        return True

    def _parcel(self, topic: str, payload: str, retain: bool, taken: Callable[[Parcel], None]) -> Parcel:
        topic = f"{self._root}/{topic}"
        return Parcel(topic, payload, retain, (topic, hash(payload)), taken)

    def _row_taken(self, generation: int, number: int, parcel: Parcel) -> None:
        self._follow_generation()
        if generation == self._generation:
            self._delivered.append(number)

    def _message_taken(self, message: Message, parcel: Parcel) -> None:
        with suppress(ValueError):  # the disk has taken it meanwhile
            self._journal.unposted.remove(message)

    def _follow_generation(self) -> None:
        """A new database numbers its outbox afresh."""
        if self._generation != self._journal.generation:
            self._generation = self._journal.generation
            self._offered_to, self._delivered = {True: 0, False: 0}, []
