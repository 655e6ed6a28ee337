"""The connection to the broker, made again for as long as it takes.

Each connection has a new paho client, so paho never holds a queue of its own from one to the next.
"""

import logging
import socket
import ssl
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from daemon.common.errors import InputError
from daemon.mqtt.secrets import read_password, tls_context
from daemon.site.model import Mqtt

log = logging.getLogger(__name__)

Receiver = Callable[[bytes, bool], None]  # takes a payload, and whether it was retained

_KEEPALIVE_S = 30
_ANSWER_S = 15
_FIRST_RETRY_S, _LAST_RETRY_S = 0.5, 30.0
_REMIND_S = 900
_MOST_QUEUED = 500


class Link:
    """Its callbacks, and the receivers of its subscriptions, are called from other threads."""

    def __init__(
        self,
        settings: Mqtt,
        station: str,
        subscriptions: Mapping[str, Receiver],
        on_connected: Callable[[Client], None],
        on_acknowledged: Callable[[Client, int], None],
    ) -> None:
        self.root = f"{settings.prefix}/{station}"
        self.client: Client | None = None  # while connected
        self.problem: str | None = "not connected yet"
        self._settings = settings
        self._subscriptions = subscriptions
        self._on_connected = on_connected
        self._on_acknowledged = on_acknowledged
        self._stopping = False
        self._wake = threading.Event()
        self._logged: tuple[str, float] | None = None
        self._thread = threading.Thread(target=self._keep_connected, name="mqtt", daemon=True)
        self._thread.start()

    def close(self) -> None:
        if client := self.client:
            try:
                client.publish(f"{self.root}/status", "offline", qos=1, retain=True).wait_for_publish(1.5)
            except (RuntimeError, ValueError):
                log.debug("The broker will send the last will instead")
        self._stopping = True
        self._wake.set()
        self._thread.join(1)

    def _keep_connected(self) -> None:
        retry_s = _FIRST_RETRY_S
        while not self._stopping:
            began = time.monotonic()
            try:
                problem = self._connect_once()
            except ssl.SSLCertVerificationError as error:
                problem = f"its certificate was not accepted: {error.verify_message}"
            except (OSError, InputError, ValueError) as error:
                problem = getattr(error, "strerror", None) or str(error)
            if self._stopping:
                return
            self._report(problem)
            # A connection that is dropped at once, as when two stations share an id, backs off too.
            if time.monotonic() - began > _LAST_RETRY_S + _ANSWER_S:
                retry_s = _FIRST_RETRY_S
            self._wake.clear()
            self._wake.wait(0 if self._stopping else retry_s)
            retry_s = min(retry_s * 1.5, _LAST_RETRY_S)

    def _connect_once(self) -> str:
        """Returns when the connection has ended, with the cause."""
        causes: list[str] = []
        client = self._new_client(causes)
        self._wake.clear()
        client.connect(*self._settings.address, _KEEPALIVE_S)
        if isinstance(connection := client.socket(), socket.socket):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        before = set(threading.enumerate())
        client.loop_start()
        network = [thread for thread in set(threading.enumerate()) - before if thread.name.startswith("paho")]
        try:
            while not (causes or self._stopping or self._wake.wait(_ANSWER_S)):
                if self.client is None:
                    causes.append("it does not answer")
                elif not all(thread.is_alive() for thread in network):
                    causes.append("the network thread ended")
        finally:
            self.client = None
            client.disconnect()
        return causes[0] if causes else ""

    def _new_client(self, causes: list[str]) -> Client:
        def ended(cause: str) -> None:
            if not causes:
                causes.append(cause)
                self._wake.set()

        def on_connect(client: Client, userdata: Any, flags: Any, reason: Any, properties: Any) -> None:
            if reason.is_failure:
                ended(f"it refused the connection: {str(reason).lower()}")
            elif not causes:
                self._greet(client)

        settings = self._settings
        # The same id each time: the broker then ends a stale connection, and sends its will, before ours.
        client = Client(CallbackAPIVersion.VERSION2, self.root.replace("/", "-"), reconnect_on_failure=False)
        client.suppress_exceptions = True
        client.max_inflight_messages = client.max_queued_messages = _MOST_QUEUED
        client.will_set(f"{self.root}/status", "offline", qos=1, retain=True)
        if settings.username:
            password = read_password(settings.password_file) if settings.password_file else None
            client.username_pw_set(settings.username, password)
        if settings.tls:
            client.tls_set_context(tls_context(settings.tls))
        client.on_connect = on_connect
        client.on_disconnect = lambda *_: ended("the connection was lost")
        client.on_publish = lambda client, userdata, mid, *_: self._on_acknowledged(client, mid)
        for topic, receiver in self._subscriptions.items():
            client.message_callback_add(topic, _as_callback(receiver))
        return client

    def _greet(self, client: Client) -> None:
        client.publish(f"{self.root}/status", "online", qos=1, retain=True)
        for topic in self._subscriptions:
            client.subscribe(topic)
        self.client, self.problem, self._logged = client, None, None
        log.info("Connected to the broker at %s:%d", *self._settings.address)
        self._on_connected(client)

    def _report(self, problem: str) -> None:
        self.problem = problem
        if self._logged is None or self._logged[0] != problem or time.monotonic() > self._logged[1]:
            self._logged = problem, time.monotonic() + _REMIND_S
            log.warning("No broker at %s:%d: %s. Measuring goes on.", *self._settings.address, problem)


def _as_callback(receiver: Receiver) -> Callable[[Client, Any, MQTTMessage], None]:
    def callback(client: Client, userdata: Any, message: MQTTMessage) -> None:
        try:
            receiver(bytes(message.payload), bool(message.retain))
        except Exception:
            log.exception("A message from the broker could not be used")

    return callback
