"""A collector's persistent session at the broker. A message stays the broker's until it is acknowledged."""

import logging
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from queue import Full, Queue
from typing import Any, Literal

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from daemon.fleet.arrivals import Heard, read
from daemon.mqtt.connection import KEEPALIVE_S, Connection
from daemon.mqtt.link import Link
from daemon.site.model import Mqtt

log = logging.getLogger(__name__)

Share = Literal["all", "part", "none"]  # of the stations' messages

_TOPICS = ("interval/#", "day", "event", "alert", "verdict/#", "health", "seal", "status")
_NEVER_EXPIRES = 2**32 - 1
# A broker drops what is past its queue's limit, but this many in flight do not count towards that.
_UNACKNOWLEDGED = 20_000
_RETRY_S = 0.2  # to be back before the stations are, if the broker has forgotten the session


@dataclass(frozen=True, slots=True)
class Delivery:
    heard: Heard | None
    connection: "_Listening"
    packet_id: int
    qos: int

    def acknowledge(self) -> None:
        self.connection.client.ack(self.packet_id, self.qos)
        self.connection.acknowledged += 1


class _Listening(Connection):
    def __init__(
        self,
        inbox: Queue[Delivery],
        settings: Mqtt,
        root: str,
        password: str | None,
        version: MQTTProtocolVersion,
    ) -> None:
        super().__init__(settings, root, password, version)
        self.delivered = self.acknowledged = 0
        self.active_at = time.monotonic()
        self.asked: Share | None = None
        self.granted: Share | None = None
        self.denial: str | None = None
        self.can_share = False
        self._inbox = inbox

    def ask(self, share: Share, group: str, number: int) -> None:
        """It gives up the old subscription only once it has the new, so that no message falls between."""
        topics = [f"{self._settings.prefix}/+/{topic}" for topic in _TOPICS]
        filters = {"all": topics, "part": [f"$share/{group}/{topic}" for topic in topics] * self.can_share}
        wanted = filters.pop(share, [])
        unwanted = [topic for others in filters.values() for topic in others]

        def on_unsubscribe(*_: Any) -> None:
            self.granted, self.denial, self.active_at = share, None, time.monotonic()
            log.info("Collector %d takes %s of the stations' messages", number, share)

        def on_subscribe(
            client: Client, _: Any, packet_id: int, reasons: list[ReasonCode], more: Any
        ) -> None:
            if any(reason.value != 1 for reason in reasons):
                self.denial = f"it does not let this user subscribe to {self._settings.prefix}/# at QoS 1"
                log.warning("The broker gives no messages: %s", self.denial)
            elif unwanted:
                client.unsubscribe(unwanted)
            else:
                on_unsubscribe()

        self.asked, self.granted = share, None
        self.client.on_subscribe, self.client.on_unsubscribe = on_subscribe, on_unsubscribe
        if not wanted:
            self.client.unsubscribe(unwanted)
        elif self.is_version_5:
            options = SubscribeOptions(1, retainHandling=SubscribeOptions.RETAIN_SEND_IF_NEW_SUB)
            self.client.subscribe([(topic, options) for topic in wanted])
        else:
            self.client.subscribe([(topic, 1) for topic in wanted])

    def say_goodbye(self) -> bool:
        return True

    def _new_client(self, name: str, version: MQTTProtocolVersion) -> Client:
        client = Client(
            CallbackAPIVersion.VERSION2, name, None if self.is_version_5 else False, protocol=version,
            reconnect_on_failure=False, manual_ack=True,
        )  # fmt: skip
        client.on_message = self._receive
        return client

    def _dial(self) -> None:
        if not self.is_version_5:
            super()._dial()
            return
        wishes = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        wishes.SessionExpiryInterval, wishes.ReceiveMaximum = _NEVER_EXPIRES, _UNACKNOWLEDGED
        self.client.connect(*self._settings.address, KEEPALIVE_S, clean_start=False, properties=wishes)

    def _greet(self, limits: Properties | None, subscriptions: object) -> None:
        self.can_share = self.is_version_5 and bool(getattr(limits, "SharedSubscriptionAvailable", True))

    def _receive(self, client: Client, userdata: Any, message: MQTTMessage) -> None:
        """While the inbox is full, this holds up the connection, and the messages wait at the broker."""
        self.delivered += 1
        self.active_at = time.monotonic()
        topic = message.topic.removeprefix(f"{self._settings.prefix}/")
        heard = read(topic, bytes(message.payload), bool(message.retain), time.time())
        while not self._ended.is_set():
            with suppress(Full):
                self._inbox.put(Delivery(heard, self, message.mid, message.qos), timeout=0.5)
                return


class Session:
    """The fleet's id and the collector's number name it, so that a collector finds it again."""

    def __init__(self, settings: Mqtt, fleet_id: str, number: int, inbox: Queue[Delivery]) -> None:
        self.fleet_id, self.number = fleet_id, number
        self._link = Link(
            settings, f"collector-{fleet_id}-{number}", {}, lambda connection: None, lambda: None,
            partial(_Listening, inbox), _RETRY_S,
        )  # fmt: skip

    @property
    def problem(self) -> str | None:
        """Why it is not subscribed."""
        if (connection := self._connection) is None:
            return self._link.problem or "not connected"
        return connection.denial or (None if connection.granted else "not subscribed yet")

    def take(self, share: Share) -> None:
        """Call it often: each new connection has to ask again."""
        if connection := self._connection:
            share = "all" if share == "part" and not connection.can_share else share
            if share != connection.asked and (connection.granted or not connection.asked):
                connection.ask(share, f"noisepost-{self.fleet_id}", self.number)

    def is_empty(self, quiet_s: float) -> bool:
        """It has no subscription, and the broker has had nothing more for it for this long."""
        connection = self._connection
        return (
            connection is not None
            and connection.granted == "none"
            and connection.acknowledged == connection.delivered
            and time.monotonic() - connection.active_at > quiet_s
        )

    def close(self) -> None:
        self._link.close()

    @property
    def _connection(self) -> _Listening | None:
        connection = self._link.connection
        return connection if isinstance(connection, _Listening) else None
