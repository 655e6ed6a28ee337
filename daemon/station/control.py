"""How commands talk to a running station: lines of JSON on a Unix socket in its storage folder."""

import json
import logging
import os
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal, TypedDict, cast

from daemon.common.errors import StationError
from daemon.common.json_text import Json
from daemon.pipeline.bodies import (
    AlertBody,
    HealthBody,
    SecondBody,
    VerdictBody,
)

log = logging.getLogger(__name__)

FILE_NAME = "control.sock"
_LONGEST_REQUEST = 4096
_MOST_CLIENTS = 16

Reply = Json
# Gives the replies to a request. All but the last hold only "progress".
Answer = Callable[[Json], Iterator[Reply]]


class Snapshot(TypedDict):
    """How a running station stands."""

    now: float
    second: SecondBody | None
    verdicts: list[VerdictBody]
    alerts: list[AlertBody]
    health: HealthBody | None


@contextmanager
def _address(directory: Path) -> Iterator[str]:
    """A socket's path may have only 107 bytes, so a long one goes through a descriptor."""
    if len(os.fsencode(directory / FILE_NAME)) < 100:
        yield str(directory / FILE_NAME)
        return
    folder = os.open(directory, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{folder}/{FILE_NAME}"
    finally:
        os.close(folder)


class ControlServer:
    """Each client has a thread, so that a slow one holds up only itself. Hold the store's lock first."""

    def __init__(self, directory: Path, answer: Answer) -> None:
        self._path = directory / FILE_NAME
        self._answer = answer
        self._places = threading.Semaphore(_MOST_CLIENTS)
        self._socket = socket.socket(socket.AF_UNIX)
        try:
            self._path.unlink(missing_ok=True)
            with _address(directory) as address:
                self._socket.bind(address)
            self._socket.listen()
        except OSError as error:
            log.warning("%s: %s. Commands will not find this station.", self._path, error.strerror)
            return
        threading.Thread(target=self._accept, name="control", daemon=True).start()

    def close(self) -> None:
        with suppress(OSError):
            self._path.unlink()
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()

    def _accept(self) -> None:
        with suppress(OSError):
            while self._places.acquire():
                threading.Thread(target=self._serve, args=self._socket.accept()[:1], daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        try:
            with suppress(OSError, ValueError), client, client.makefile("rb") as lines:
                client.settimeout(5)
                request = json.loads(lines.readline(_LONGEST_REQUEST))
                for reply in self._answer(request) if isinstance(request, dict) else ():
                    client.sendall(json.dumps(reply).encode() + b"\n")
        finally:
            self._places.release()


def ask(
    directory: Path,
    command: str,
    *,
    timeout_s: float = 30,
    progress: Callable[[str], None] = lambda text: None,
    **arguments: float | None,
) -> Reply | None:
    """The station's reply, or None if it is not running."""
    with socket.socket(socket.AF_UNIX) as station:
        station.settimeout(timeout_s)
        try:
            with _address(directory) as address:
                station.connect(address)
            station.sendall(json.dumps({"command": command} | arguments).encode() + b"\n")
            with station.makefile("rb") as lines:
                for line in lines:
                    reply: Reply = json.loads(line)
                    if "progress" not in reply:
                        return reply
                    progress(reply["progress"])
        except (FileNotFoundError, NotADirectoryError, ConnectionRefusedError):
            return None
        except PermissionError as error:
            raise StationError(f"{directory}: {error.strerror}; run this as the station's user") from error
        except (OSError, ValueError) as error:
            raise StationError(f"the station on {directory} is running, but does not answer") from error
    raise StationError(f"the station on {directory} stopped before it answered")


def ask_snapshot(
    directory: Path, command: Literal["snapshot", "status"], timeout_s: float = 30
) -> Snapshot | None:
    """`status` waits for the main loop to bring its health up to date."""
    reply = ask(directory, command, timeout_s=timeout_s)
    if reply and "error" in reply:
        raise StationError(reply["error"])
    return cast(Snapshot | None, reply)
