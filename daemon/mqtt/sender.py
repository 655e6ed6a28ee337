"""Gives messages to the broker, as fast as it takes them, and finds out which ones it has taken."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from daemon.mqtt.connection import Connection
from daemon.mqtt.holds import Holds, Key

DEADLINE_S = 10
# Messages a second. A broker drops what a subscriber cannot take in time, so even the first pace is a limit.
# The second is under the 100 above which AWS IoT drops messages without an answer.
_PACES = (500, 80, 20, 5)
_SLOWED_S = 600
_BURST_S = 0.04
_TRIALS = 2
_HEADER_BYTES = 10  # the most that a PUBLISH packet adds to its topic and payload


@dataclass(frozen=True, slots=True, eq=False)
class Parcel:
    topic: str
    payload: str
    retain: bool
    key: Key  # knows it again on another connection
    on_taken: Callable[["Parcel"], None] = lambda parcel: None

    @property
    def size(self) -> int:
        return len(self.topic.encode()) + len(self.payload.encode()) + _HEADER_BYTES


class Sender:
    """A connection can end over one message, with no word of which.

    So what was unanswered at the end of one is sent alone on the next, as a trial. A message that ends
    its trials the same way is set aside.
    """

    def __init__(self) -> None:
        self.connection: Connection | None = None
        self.holds = Holds()
        self.flying: dict[int, Parcel] = {}  # by packet id, the oldest first
        self.out_of_breath = False  # only the pace holds back the next message
        self._too_large: dict[Key, str] = {}  # with the topic
        self._failed_trials: dict[Key, int] = {}
        self._unconfirmed: set[Key] = set()  # sent at QoS 0 on this connection
        self._waiting_since = self._allowed_at = self._slowed_at = time.monotonic()
        self._slowed, self._allowance = 0, 0.0

    @property
    def problem(self) -> str | None:
        causes = self.holds.causes
        if self._too_large and self.connection:
            topic, limit = min(self._too_large.values()), self.connection.largest_packet
            causes.append(f"a message on {topic} is over the broker's max_packet_size of {limit} bytes")
        more = f"; and {len(causes) - 2} more" if len(causes) > 2 else ""
        return "; ".join(causes[:2]) + more or None

    def begin(self, connection: Connection, greeting: Parcel) -> None:
        """Goes over to a new connection, which has sent its greeting already."""
        self.take_answers()
        if self.connection:
            self._suspect_unanswered(self.connection)
        self.connection, self._too_large, self._unconfirmed = connection, {}, set()
        self.flying = {connection.greeting: greeting}
        self._waiting_since = time.monotonic()

    def take_answers(self) -> None:
        while self.connection and self.connection.answers:
            packet_id, refusal = self.connection.answers.popleft()
            if packet_id not in self.flying:
                continue
            now = time.monotonic()
            if packet_id == next(iter(self.flying)):  # a slow line is not late while it keeps to the order
                self._waiting_since = now
            parcel, self.connection.on_trial = self.flying.pop(packet_id), False
            self.connection.expects_answer = bool(self.flying)
            self._failed_trials.pop(parcel.key, None)
            if refusal:
                self.holds.refused(parcel.topic, parcel.key, refusal, now)
            else:
                self.holds.taken(parcel.topic, parcel.key)
                parcel.on_taken(parcel)

    def keep_time(self) -> None:
        """MQTT lets a message be sent again only on a new connection, so a missed deadline ends this one."""
        now = time.monotonic()
        if self.connection and self.flying and now - self._waiting_since > DEADLINE_S:
            self._waiting_since = now
            self.connection.end(f"it did not acknowledge a message within {DEADLINE_S} s")
            if len(self.flying) > 1:
                self._slowed, self._slowed_at = min(self._slowed + 1, len(_PACES) - 1), now
        elif self._slowed and now - self._slowed_at > _SLOWED_S:
            self._slowed, self._slowed_at = self._slowed - 1, now
        pace = _PACES[self._slowed]
        self._allowance = min(max(1, pace * _BURST_S), self._allowance + (now - self._allowed_at) * pace)
        self._allowed_at, self.out_of_breath = now, False

    def offer(self, parcel: Parcel) -> Literal["sent", "held", "later"]:
        """Sends at QoS 1. After `later`, nothing else is to be offered before it."""
        connection = self.connection
        if connection is None or len(self.flying) >= connection.window or connection.on_trial:
            return "later"
        if self._keeps_back(connection, parcel):
            return "held"
        suspect = parcel.key in self._failed_trials
        if suspect and self.flying:
            return "later"
        if self._allowance < 1:
            self.out_of_breath = True
            return "later"
        self._allowance -= 1
        if not self.flying:
            self._waiting_since = time.monotonic()
        connection.on_trial, connection.expects_answer = suspect, True
        self.flying[connection.client.publish(parcel.topic, parcel.payload, 1, parcel.retain).mid] = parcel
        return "sent"

    def toss(self, parcel: Parcel) -> None:
        """Sends a message that may be lost, at QoS 0, or else drops it."""
        connection = self.connection
        if parcel.key in self._failed_trials:
            self.offer(parcel)
        elif connection and not self._keeps_back(connection, parcel):
            if not connection.is_version_5:  # which would have told its largest packet
                if connection.on_trial:
                    return
                self._unconfirmed.add(parcel.key)
            connection.client.publish(parcel.topic, parcel.payload)

    def _keeps_back(self, connection: Connection, parcel: Parcel) -> bool:
        if self.holds.keep_back(parcel.topic, parcel.key):
            return True
        if parcel.size > connection.largest_packet:
            self._too_large[parcel.key] = parcel.topic
            return True
        self._too_large.pop(parcel.key, None)
        return False

    def _suspect_unanswered(self, ended: Connection) -> None:
        self.flying.pop(ended.greeting, None)
        for key in self._unconfirmed.union(parcel.key for parcel in self.flying.values()):
            self._failed_trials.setdefault(key, 0)
        for parcel in self.flying.values() if ended.on_trial else ():
            self._failed_trials[parcel.key] += 1
            if self._failed_trials[parcel.key] >= _TRIALS:
                cause = f"the broker never acknowledges a message of {parcel.size} bytes on {parcel.topic}"
                self.holds.set_aside(parcel.topic, parcel.key, cause, time.monotonic())
