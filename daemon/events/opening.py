"""Finds a sound that is already there when a recording begins, so that its rise was not heard."""

import math

from daemon.events.stretch import TRUNCATED, Stretch, Tenth

_LONGEST_TENTHS = 100  # a sound that lasts longer was the background
_SETTLED_TENTHS = 5
_SETTLED_DB = 1.0


class Opening:
    """The level that such a sound falls back to stands in for the level before it.

    It is for the very start alone. After a gap, a fall may be the doing of the splice.
    """

    def __init__(self, threshold_db: float) -> None:
        self._threshold_db = threshold_db
        self._tenths: list[Tenth] = []
        self._claimed_from = math.inf
        self.is_open = True

    def close(self) -> None:
        self.is_open, self._tenths = False, []

    def add(self, tenths: list[Tenth], claimed_from: float) -> list[Stretch]:
        """The sound, once it is over, if that was before another event began at `claimed_from`."""
        self._claimed_from = min(self._claimed_from, claimed_from)
        self._tenths += tenths
        heard = [tenth for tenth in self._tenths if tenth.start < self._claimed_from]
        for end in range(1, len(heard) - _SETTLED_TENTHS):
            last, after = heard[end], heard[end + _SETTLED_TENTHS]
            fallen = heard[0].laf_max_db - after.laf_db >= self._threshold_db
            if fallen and abs(last.laf_db - after.laf_db) < _SETTLED_DB:
                self.close()
                quiet = min((tenth.record for tenth in heard), key=lambda record: record.levels_db["LAeq"])
                return [Stretch(after, heard[: end + 1], quiet, after.laf_db, sharp=True).flagged(TRUNCATED)]
        if len(self._tenths) > _LONGEST_TENTHS:
            self.close()
        return []
