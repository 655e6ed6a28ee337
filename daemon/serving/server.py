"""Runs a page in a background thread."""

import logging
import os
import socket
import threading
from ipaddress import ip_address
from typing import Any

from flask import Flask
from waitress import wasyncore
from waitress.server import create_server

from daemon.common.errors import InputError, StationError
from daemon.serving.app import LOCAL_NAME

# Waitress reads requests and sends replies in one loop, so a slow client holds a socket and no thread.
_BOUNDS: dict[str, Any] = {
    "threads": 6,
    "connection_limit": 200,
    "channel_timeout": 15,
    "cleanup_interval": 5,
    "max_request_header_size": 32_768,
    "max_request_body_size": 32_768,
    "outbuf_overflow": 262_144,
}


class Server:
    def __init__(self, app: Flask, listener: socket.socket, host: str) -> None:
        address, port = listener.getsockname()[:2]
        self.url = f"http://[{address}]:{port}/" if ":" in address else f"http://{address}:{port}/"
        self.on_loopback = ip_address(address).is_loopback
        # Raspberry Pi OS announces this name, and phones look it up.
        announced = f"http://{socket.gethostname().partition('.')[0]}.local:{port}/"
        self.name_on_network = announced if ip_address(address).is_unspecified else None
        self._closing = threading.Event()
        self._sockets: dict[int, Any] = {}
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # it warns of every request that waits
        app.config[LOCAL_NAME] = host if self.on_loopback else None
        self._waitress = create_server(app, self._sockets, sockets=[listener], ident="noisepost", **_BOUNDS)
        self._thread = threading.Thread(target=self._run, name="page", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        while not self._closing.is_set():
            wasyncore.loop(timeout=0.2, map=self._sockets, use_poll=True, count=1)
        self._waitress.task_dispatcher.shutdown(timeout=3)
        wasyncore.close_all(self._sockets)


def serve(app: Flask, host: str, port: int) -> Server:
    """Port 0 means any free one."""
    try:
        # IPv4 first: `localhost` should be reachable as 127.0.0.1.
        family, *_, address = min(socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM))
    except (OSError, UnicodeError):
        raise InputError(
            f"'{host}' is not an address to listen on; write 127.0.0.1, or 0.0.0.0 for all"
        ) from None
    try:
        listener = socket.create_server(address, family=family)
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise StationError(
            f"cannot serve on {host} port {port}: {cause}; choose another --host or --port"
        ) from None
    return Server(app, listener, host)
