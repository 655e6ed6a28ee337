"""Shares each answer among all clients, so that a hundred cost little more than one."""

import threading
import time
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

T = TypeVar("T")

_GRACE_S = 4  # how long past its time an answer will do while the next is being made
_PATIENCE_S = 0.05


class Busy(Exception):
    """Another client's answer is being made. Waiting for it would tie up one of a few threads."""


class Cache(Generic[T]):
    """Makes one answer at a time. The caller keeps the keys few."""

    def __init__(self) -> None:
        self._making = threading.Lock()
        self._held: dict[Hashable, tuple[float, T]] = {}  # with the time that it expires

    def get(self, key: Hashable, life_s: float, make: Callable[[], T]) -> T:
        if held := self._usable(key, 0):
            return held[1]
        if not self._making.acquire(timeout=_PATIENCE_S):
            if held := self._usable(key, _GRACE_S):
                return held[1]
            raise Busy
        try:
            if held := self._usable(key, 0):
                return held[1]
            answer, now = make(), time.monotonic()
            kept = {name: held for name, held in self._held.items() if now < held[0] + _GRACE_S}
            self._held = kept | {key: (now + life_s, answer)}
            return answer
        finally:
            self._making.release()

    def _usable(self, key: Hashable, grace_s: float) -> tuple[float, T] | None:
        held = self._held.get(key)
        return held if held and time.monotonic() < held[0] + grace_s else None
