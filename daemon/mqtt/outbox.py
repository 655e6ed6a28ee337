"""Sends the outbox, a small window at a time. A message leaves it only on the broker's acknowledgement."""

import time
from contextlib import suppress

from paho.mqtt.client import Client

from daemon.common.json_text import to_json
from daemon.pipeline.messages import Message
from daemon.storage import writing
from daemon.storage.journal import Journal

WINDOW = 20
# A broker drops what a subscriber cannot take in time, so a backlog is not sent as fast as it could be.
_MESSAGES_PER_S = 500


class Outbox:
    """Lasts for one connection."""

    def __init__(self, journal: Journal, client: Client, root: str) -> None:
        self.client = client
        self.paused = False  # there is more to send in a moment
        self._journal = journal
        self._root = root
        self._generation = journal.generation
        self._in_flight: dict[int, int | Message] = {}  # by packet id: a row, or a message with no row
        self._sent_to = {True: 0, False: 0}  # by urgency
        self._delivered: list[int] = []
        self._allowance, self._allowed_at = float(WINDOW), time.monotonic()

    @property
    def idle(self) -> bool:
        return not (self._in_flight or self.paused)

    @property
    def delivered(self) -> int:
        """How many rows have been acknowledged and are yet to be removed."""
        return len(self._delivered)

    def acknowledge(self, packet_id: int) -> bool:
        """False if the packet was not from the outbox."""
        self._follow_generation()
        sent = self._in_flight.pop(packet_id, None)
        if isinstance(sent, int):
            self._delivered.append(sent)
        elif sent is not None:
            with suppress(ValueError):  # the disk has taken it meanwhile
                self._journal.unposted.remove(sent)
        return sent is not None

    def queue_removals(self) -> None:
        """Rides on the next commit. A crash before that only sends these again."""
        self._follow_generation()
        if self._delivered:
            self._journal.write(writing.remove_from_outbox, self._delivered)
            self._delivered = []

    def send(self) -> None:
        self._follow_generation()
        now = time.monotonic()
        self._allowance = min(WINDOW, self._allowance + (now - self._allowed_at) * _MESSAGES_PER_S)
        self._allowed_at = now
        self.paused = False
        for urgent in (True, False):
            # Alerts have a window of their own on top, so that they never wait behind old intervals.
            room = WINDOW * (2 if urgent else 1) - len(self._in_flight)
            if room > 0 and self._send_stored(urgent, room) and self._journal.failure:
                self._send_unstored(urgent, WINDOW * (2 if urgent else 1))

    def _send_stored(self, urgent: bool, room: int) -> bool:
        """True if no stored message is left waiting."""
        rows = self._journal.read(lambda store: store.outbox(urgent, self._sent_to[urgent], room), None) or []
        for number, topic, retain, payload in rows:
            if self._allowance < 1 or not self._publish(topic, payload, bool(retain), number):
                self.paused = True
                return False
            self._sent_to[urgent] = number
        return len(rows) < room

    def _send_unstored(self, urgent: bool, window: int) -> None:
        """On a full disk, messages go out from memory."""
        flying = {id(sent) for sent in self._in_flight.values()}
        for message in self._journal.unposted:
            if len(self._in_flight) >= window:
                return
            if (message.type == "alert") == urgent and id(message) not in flying:
                self._publish(message.topic, to_json(message.body), message.type == "day", message)

    def _publish(self, topic: str, payload: str, retain: bool, sent: int | Message) -> bool:
        receipt = self.client.publish(f"{self._root}/{topic}", payload, qos=1, retain=retain)
        self._allowance -= 1
        if not receipt.rc:
            self._in_flight[receipt.mid] = sent
        return not receipt.rc

    def _follow_generation(self) -> None:
        """A new database numbers its outbox from 1 again."""
        if self._generation != self._journal.generation:
            self._generation = self._journal.generation
            self._in_flight = {
                mid: sent for mid, sent in self._in_flight.items() if not isinstance(sent, int)
            }
            self._sent_to, self._delivered = {True: 0, False: 0}, []
