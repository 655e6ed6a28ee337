"""The level that is there between events."""

from bisect import bisect_left, insort
from collections import deque

WINDOW_S = 120
NEAR_DB = 3.0  # a level so near the background is part of it

# A source has stopped when the level stays this far under the background for this long.
_STOPPED_DB, _STOPPED_S = 10.0, 3


class Background:
    """The L90 of the last two minutes of one-second levels: quick to fall, slow to rise."""

    def __init__(self) -> None:
        self._by_age: deque[float] = deque()
        self._by_level: list[float] = []
        self.level_db = float("inf")

    def add(self, level_db: float) -> None:
        if len(self._by_age) == WINDOW_S:
            del self._by_level[bisect_left(self._by_level, self._by_age.popleft())]
        self._by_age.append(level_db)
        insort(self._by_level, level_db)
        self.level_db = self._by_level[len(self._by_level) // 10]
        if level_db < self.level_db - _STOPPED_DB:
            lately_db = max(self._by_age[-back] for back in range(1, _STOPPED_S + 1))
            if lately_db < self.level_db - _STOPPED_DB:
                self.restart(lately_db)

    def restart(self, level_db: float) -> None:
        self._by_age.clear()
        self._by_level.clear()
        self.add(level_db)
