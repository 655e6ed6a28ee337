"""The worst measurement period of a set of retarder or coupling sounds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daemon.compliance.identity import Standing
from daemon.compliance.rail.periods import Periods
from daemon.compliance.rail.sounds import adjustment_db
from daemon.compliance.rail.tables import rail_tables


class Sound(NamedTuple):
    at: float
    max_db: float
    standing: Standing
    reviewed: bool
    event_id: str
    understated: tuple[str, ...]  # why its level, or the count, may be too low


class Worst(NamedTuple):
    level_db: float  # the adjusted average
    average_db: float
    sounds: int
    length_s: float
    understated: tuple[str, ...]  # in any admissible period, since that could have made it the worst


class Tally:
    """Sums from the latest sound back, so that every period is a few look-ups however many there are."""

    def __init__(self, sounds: Sequence[Sound]) -> None:
        self.sounds = sounds
        self._times = np.array([sound.at for sound in sounds])
        energies = 10 ** (np.array([sound.max_db for sound in reversed(sounds)]) / 10)
        self._average_db = 10 * np.log10(energies.cumsum() / np.arange(1, len(sounds) + 1))
        self._latest = {cause: sound.at for sound in sounds for cause in sound.understated}
        self._found: tuple[float, Worst | None] | None = None

    def worst(self, periods: Periods, now: float) -> Worst | None:
        """None if no admissible period that ends now has sounds enough."""
        if self._found is None or self._found[0] != now:
            self._found = now, self._search(periods, now)
        return self._found[1]

    def _search(self, periods: Periods, now: float) -> Worst | None:
        table, times = rail_tables().sounds, self._times
        if times.size < table.min_count or times[-table.min_count] < now - table.longest:
            return None
        lengths_s = periods.lengths_s(now, times)
        counts = times.size - times.searchsorted(now - lengths_s)
        enough = counts >= table.min_count
        counts, lengths_s = counts[enough], lengths_s[enough]
        if not counts.size:
            return None
        levels_db = self._average_db[counts - 1] + adjustment_db(counts, lengths_s / 60)
        at = (levels_db.round(6) - lengths_s * 1e-11).argmax()  # of equals, the shortest
        understated = tuple(
            cause for cause, latest in self._latest.items() if latest >= now - lengths_s.max()
        )
        average_db = float(self._average_db[counts[at] - 1])
        return Worst(float(levels_db[at]), average_db, int(counts[at]), float(lengths_s[at]), understated)
