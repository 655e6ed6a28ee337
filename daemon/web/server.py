"""Runs the status page in a background thread."""

import os
import socket
import threading
from typing import Any

from waitress import wasyncore
from waitress.server import create_server

from daemon.errors import StationError
from daemon.site.load import Site


class Server:
    def __init__(self, site: Site, listener: socket.socket) -> None:
        host, port = listener.getsockname()[:2]
        self.url = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
        self._closing = threading.Event()
        self._sockets: dict[int, Any] = {}

        def app(environ: Any, start_response: Any) -> list[bytes]:
            start_response("200 OK", [("Content-Type", "text/plain")])
            return [b"noisepost"]

        self._waitress = create_server(app, map=self._sockets, sockets=[listener])
        self._thread = threading.Thread(target=self._run, name="status page", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        while not self._closing.is_set():
            wasyncore.loop(timeout=0.2, map=self._sockets, use_poll=True, count=1)
        self._waitress.task_dispatcher.shutdown(timeout=1)
        wasyncore.close_all(self._sockets)


def start_server(site: Site, host: str, port: int) -> Server:
    """Port 0 means any free one."""
    try:
        listener = socket.create_server((host, port))
    except OSError as error:
        raise StationError(f"cannot serve on {host} port {port}: {os.strerror(error.errno or 0)}") from None
    return Server(site, listener)
