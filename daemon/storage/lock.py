"""One writer of measurements for each store."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from daemon.common.errors import StationError

LOCK_NAME = "lock"


class AlreadyRunning(StationError):
    pass


@contextmanager
def hold_store(directory: Path) -> Iterator[None]:
    """Makes the folder and locks it. The kernel frees the lock however the process ends."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
        lock = _open_lock(directory)
    except OSError as error:
        raise StationError(f"storage.directory {directory} cannot be used: {error.strerror}") from error
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            holder = os.pread(lock, 16, 0).decode(errors="replace").strip() or "unknown"
            raise AlreadyRunning(f"noisepost is already running on {directory} (process {holder})") from None
        with suppress(OSError):  # a full disk must not stop the station
            os.pwrite(lock, f"{os.getpid():<16}".encode(), 0)
        yield
    finally:
        os.close(lock)


def is_held(directory: Path) -> bool:
    with suppress(OSError), (directory / LOCK_NAME).open("rb") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def _open_lock(directory: Path) -> int:
    try:
        return os.open(directory / LOCK_NAME, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError:
        with suppress(OSError):  # on a read-only card, the lock of an earlier run serves
            return os.open(directory / LOCK_NAME, os.O_RDONLY)
        raise


@contextmanager
def one_rework_at_a_time(directory: Path) -> Iterator[None]:
    """Waits its turn. Otherwise a slow process could store its verdicts over those of a later review."""
    folder = os.open(directory, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        yield
    finally:
        os.close(folder)
