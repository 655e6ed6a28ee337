"""Slows down the guessing of passwords."""

from collections.abc import Hashable, Iterable

_FREE_GUESSES = 5
_LONGEST_WAIT_S = 300
_FORGOTTEN_AFTER_S = 3600


class Guesses:
    """After a few wrong guesses under one key, such as a name or an address, each doubles the wait."""

    def __init__(self) -> None:
        self._wrong: dict[Hashable, tuple[int, float]] = {}  # how many, and when the last was made

    def wait_s(self, keys: Iterable[Hashable], now: float) -> float:
        waits_s = [
            last + min(2 ** min(count - _FREE_GUESSES + 1, 16), _LONGEST_WAIT_S) - now
            for count, last in filter(None, map(self._wrong.get, keys))
            if count >= _FREE_GUESSES
        ]
        return max([0.0, *waits_s])

    def note_wrong(self, keys: Iterable[Hashable], now: float) -> None:
        self._wrong = {key: held for key, held in self._wrong.items() if now < held[1] + _FORGOTTEN_AFTER_S}
        for key in keys:
            self._wrong[key] = self._wrong.get(key, (0, now))[0] + 1, now

    def forgive(self, keys: Iterable[Hashable]) -> None:
        for key in keys:
            self._wrong.pop(key, None)
