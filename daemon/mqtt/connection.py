"""One connection to the broker, from its first packet to the cause of its end."""

import logging
import socket
import ssl
import threading
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from daemon.mqtt.secrets import explain_tls, tls_context
from daemon.site.model import Mqtt

log = logging.getLogger(__name__)

Receiver = Callable[[bytes, bool], None]  # takes a payload, and whether it was retained

ANSWER_S = 15
KEEPALIVE_S = 30
_WINDOW = 20
_LARGEST_PACKET = 2**28


class Connection:
    """A station's. It has its own paho client, so paho holds no queue from one connection to the next."""

    def __init__(self, settings: Mqtt, root: str, password: str | None, version: MQTTProtocolVersion) -> None:
        self.status_topic = f"{root}/status"
        self.is_version_5 = version == MQTTProtocolVersion.MQTTv5
        self.accepted = False
        self.refusal: str | None = None  # of the connection itself
        self.hung_up = False  # without a word, before accepting it
        self.was_silent = False
        self.window = _WINDOW  # how many messages may wait for an answer
        self.largest_packet = _LARGEST_PACKET
        self.greeting = 0  # the packet id of `online`
        self.answers: deque[tuple[int, str | None]] = deque()  # a packet id, and why it was refused
        self.expects_answer = True  # paho also reports each message that needs none, once it is sent
        self.on_trial = False  # a message is in flight that may be what ended the last connection
        self._settings = settings
        self._causes: list[str] = []
        self._ended = threading.Event()
        self._socket_error = ""
        self.client = client = self._new_client(root.replace("/", "-"), version)
        client.suppress_exceptions = True
        client.max_inflight_messages = 0  # paho is to hold nothing back: `window` is kept by the sender
        if settings.username:
            client.username_pw_set(settings.username, password)
        if settings.tls:
            client.tls_set_context(tls_context(settings.tls))

    def run(
        self,
        subscriptions: Mapping[str, Receiver],
        on_accepted: Callable[[], None],
        on_answer: Callable[[], None],
        patience_s: float,
    ) -> str:
        """Returns when the connection has ended, with the cause. The callbacks come from another thread."""

        def on_connect(
            client: Client, _: Any, flags: Any, reason: ReasonCode, limits: Properties | None
        ) -> None:
            if reason.is_failure:
                self.refusal = str(reason).lower()
                self.end(f"it refused the connection: {self.refusal}")
            elif not self._causes:
                client.on_log = None
                self._greet(limits, subscriptions)
                self.accepted = True
                on_accepted()

        def on_publish(client: Client, _: Any, packet_id: int, reason: ReasonCode, properties: Any) -> None:
            if self.expects_answer:
                self.answers.append((packet_id, str(reason).lower() if reason.is_failure else None))
                on_answer()

        client = self.client
        client.on_connect, client.on_publish = on_connect, on_publish
        client.on_disconnect, client.on_log = self._on_disconnect, self._on_log
        try:
            self._dial()
        except (ssl.SSLError, ConnectionResetError) as error:
            return explain_tls(getattr(error, "verify_message", None), str(error), self._settings.tls)
        if isinstance(connection := client.socket(), socket.socket):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        before = set(threading.enumerate())
        client.loop_start()
        network = [thread for thread in set(threading.enumerate()) - before if thread.name.startswith("paho")]
        while not self._ended.wait(ANSWER_S if self.accepted else patience_s):
            if not self.accepted:
                self.was_silent = True
                self.end("it does not answer")
            elif not all(thread.is_alive() for thread in network):
                self.end("the network thread ended")
        return self._causes[0]

    def end(self, cause: str) -> None:
        """Hangs up without a goodbye, so that the broker publishes the will."""
        self._causes.append(cause)
        self._ended.set()
        if isinstance(connection := self.client.socket(), socket.socket):
            with suppress(OSError):
                socket.socket.shutdown(connection, socket.SHUT_RDWR)  # under TLS, which is paho's thread's

    def say_goodbye(self) -> bool:
        """Whether the connection may now be closed in good order."""
        goodbye = self.client.publish(self.status_topic, "offline", qos=1, retain=True)
        goodbye.wait_for_publish(1.5)
        return goodbye.is_published()

    def _new_client(self, name: str, version: MQTTProtocolVersion) -> Client:
        # The same id each time: the broker then ends a stale connection, and sends its will, before ours.
        client = Client(CallbackAPIVersion.VERSION2, name, protocol=version, reconnect_on_failure=False)
        client.will_set(self.status_topic, "offline", qos=1, retain=True)
        return client

    def _dial(self) -> None:
        self.client.connect(*self._settings.address, KEEPALIVE_S)

    def _greet(self, limits: Properties | None, subscriptions: Mapping[str, Receiver]) -> None:
        self.window = min(getattr(limits, "ReceiveMaximum", _WINDOW), _WINDOW)
        self.largest_packet = getattr(limits, "MaximumPacketSize", _LARGEST_PACKET)
        self.greeting = self.client.publish(self.status_topic, "online", qos=1, retain=True).mid
        for topic, receiver in subscriptions.items():
            self.client.message_callback_add(topic, _as_callback(receiver))
            self.client.subscribe(topic)

    def _on_log(self, client: Client, userdata: Any, level: int, text: str) -> None:
        """TLS 1.3 refuses a client's certificate after the handshake, and paho only logs that."""
        if "SSL" in text:
            self._socket_error = text

    def _on_disconnect(self, client: Client, _: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        if flags.is_disconnect_packet_from_server:
            self.end(f"it ended the connection: {str(reason).lower()}")
        elif self.accepted or self._causes:
            self.end("the connection was lost")
        else:
            self.hung_up = True
            self.end(explain_tls(None, self._socket_error, self._settings.tls))


def _as_callback(receiver: Receiver) -> Callable[[Client, Any, MQTTMessage], None]:
    def callback(client: Client, userdata: Any, message: MQTTMessage) -> None:
        try:
            receiver(bytes(message.payload), bool(message.retain))
        except Exception:
            log.exception("A message from the broker could not be used")

    return callback
