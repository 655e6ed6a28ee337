"""Statistical levels from readings taken by hand (NPCS-1 4.6.1)."""

import math
from collections import Counter
from collections.abc import Iterable
from functools import cache

from daemon.common.decibels import round_half_up
from daemon.compliance.proof import TINY
from daemon.compliance.shipped import read_table
from daemon.yaml_files.section import Section
from daemon.yaml_files.units import Duration


class HandSampleTable(Section):
    clause: str
    shortest_step: Duration
    least_samples: dict[int, int]

    def least_for(self, range_db: float) -> int | None:
        """None for a range beyond the form's."""
        return self.least_samples.get(max(math.ceil(range_db), min(self.least_samples)))


@cache
def hand_sample_table() -> HandSampleTable:
    return read_table(HandSampleTable, "hand-samples")


def tally(levels_db: Iterable[float]) -> dict[int, int]:
    """The number of readings at each whole decibel, the loudest first."""
    return dict(sorted(Counter(int(round_half_up(level_db)) for level_db in levels_db).items(), reverse=True))


def level_exceeded(counts: dict[int, int], percent: float) -> float:
    """Where the curve of "percent greater than", drawn straight between whole decibels, meets `percent`."""
    wanted, greater = sum(counts.values()) * percent / 100, 0
    for level_db in sorted(counts, reverse=True):
        if greater + counts[level_db] >= wanted - TINY:
            return level_db - (wanted - greater) / counts[level_db]
        greater += counts[level_db]
    raise ValueError(f"{percent} is not a percentage")
