"""The connection to the broker, made again for as long as it takes."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from functools import partial

from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTProtocolVersion

from daemon.common.errors import InputError
from daemon.mqtt.connection import ANSWER_S, Connection, Receiver
from daemon.mqtt.secrets import read_password
from daemon.site.model import Mqtt

log = logging.getLogger(__name__)

_FIRST_RETRY_S, _LAST_RETRY_S = 0.5, 30.0
_REMIND_S = 900
_FIRST_PATIENCE_S = 1.5


class Link:
    """Its callbacks, and the receivers of its subscriptions, are called from other threads."""

    def __init__(
        self,
        settings: Mqtt,
        station: str,
        subscriptions: Mapping[str, Receiver],
        on_connected: Callable[[Connection], None],
        on_answer: Callable[[], None],
        new_connection: Callable[[Mqtt, str, str | None, MQTTProtocolVersion], Connection] = Connection,
        last_retry_s: float = _LAST_RETRY_S,
    ) -> None:
        self.root = f"{settings.prefix}/{station}"
        self.connection: Connection | None = None  # while connected
        self.problem: str | None = "not connected yet"
        self._settings = settings
        self._subscriptions = subscriptions
        self._on_connected = on_connected
        self._on_answer = on_answer
        self._new_connection = new_connection
        self._last_retry_s = last_retry_s
        self._latest: Connection | None = None
        self._has_version_5 = False
        self._patience_s = _FIRST_PATIENCE_S  # for the answer to a new connection
        self._stopping = threading.Event()
        self._logged: tuple[str, float] | None = None
        self._thread = threading.Thread(target=self._keep_connected, name="mqtt", daemon=True)
        self._thread.start()

    @property
    def client(self) -> Client | None:
        connection = self.connection
        return connection.client if connection else None

    def close(self) -> None:
        self._stopping.set()
        if connection := self.connection:
            try:
                if connection.say_goodbye():
                    connection.client.disconnect()
                    self._thread.join(1)
            except (RuntimeError, ValueError):
                log.debug("The broker will send the last will instead")
        if self._latest:
            self._latest.end("the station has stopped")
        self._thread.join(1)

    def _keep_connected(self) -> None:
        retry_s = _FIRST_RETRY_S
        while not self._stopping.is_set():
            began, self._latest = time.monotonic(), None
            try:
                problem = self._log_in()
            except (OSError, InputError, ValueError) as error:
                problem = getattr(error, "strerror", None) or str(error)
            if self._stopping.is_set():
                return
            self._report(problem)
            # A connection that is dropped at once, as when two stations share an id, backs off too.
            if time.monotonic() - began > _LAST_RETRY_S + ANSWER_S or (
                self._latest and self._latest.on_trial
            ):
                retry_s = _FIRST_RETRY_S
            self._stopping.wait(min(retry_s, self._last_retry_s))
            retry_s = min(retry_s * 1.5, _LAST_RETRY_S)

    def _log_in(self) -> str:
        """Returns when the connection has ended, with the cause."""
        try:
            password = read_password(self._settings.password_file) if self._settings.password_file else None
        except InputError as error:
            return f"{error}; without a password, {self._negotiate(None)}"
        return self._negotiate(password)

    def _negotiate(self, password: str | None) -> str:
        """Only MQTT 5 tells of a refused message, so it is always tried first.

        An older broker may refuse it, hang up, or stay silent. But a broker that is restarting hangs up too,
        and a slow one is silent. So it must hang up twice, or else answer 3.1.1 much sooner.
        """
        patience_s = ANSWER_S if self._has_version_5 else self._patience_s
        connection, cause = self._connect(password, MQTTProtocolVersion.MQTTv5, patience_s)
        if connection.hung_up:
            connection, cause = self._connect(password, MQTTProtocolVersion.MQTTv5, patience_s)
        if connection.hung_up or connection.refusal == "unsupported protocol version":
            return self._connect(password, MQTTProtocolVersion.MQTTv311, ANSWER_S)[1]
        if connection.was_silent and not self._has_version_5:
            connection, cause = self._connect(password, MQTTProtocolVersion.MQTTv311, patience_s / 3)
            if connection.was_silent:
                self._patience_s = min(2 * patience_s, ANSWER_S)
        return cause

    def _connect(
        self, password: str | None, version: MQTTProtocolVersion, patience_s: float
    ) -> tuple[Connection, str]:
        self._latest = connection = self._new_connection(self._settings, self.root, password, version)
        if self._stopping.is_set():
            return connection, ""
        try:
            accepted = partial(self._accepted, connection)
            return connection, connection.run(self._subscriptions, accepted, self._on_answer, patience_s)
        finally:
            self.connection = None

    def _accepted(self, connection: Connection) -> None:
        self.connection, self.problem, self._logged = connection, None, None
        self._has_version_5 |= connection.is_version_5
        version = "5" if connection.is_version_5 else "3.1.1"
        log.info("Connected to the broker at %s:%d, by MQTT %s", *self._settings.address, version)
        self._on_connected(connection)

    def _report(self, problem: str) -> None:
        self.problem = problem
        if self._logged is None or self._logged[0] != problem or time.monotonic() > self._logged[1]:
            self._logged = problem, time.monotonic() + _REMIND_S
            log.warning("No broker at %s:%d: %s. Trying again.", *self._settings.address, problem)
