"""Which measurement periods that end now are admissible under 40 CFR 201.25 and 201.26."""

import math

import numpy as np
from numpy.typing import NDArray

from daemon.common.spans import joined
from daemon.compliance.conditions import MISSING, WEATHER_REASONS, Conditions
from daemon.compliance.rail.tables import rail_tables
from daemon.measuring.record import EXCLUDED
from dsp.frame import Floats


class Periods:
    """One with rain, a strong gust, too much wind on average or too much missing is not admissible."""

    def __init__(self, conditions: Conditions, min_coverage: float) -> None:
        table = rail_tables().sounds
        self._whole_minutes_s = np.arange(table.shortest, table.longest + 1, 60)
        self._shortest_s, self._longest_s = table.shortest, table.longest
        self._missing_share = 1 - min_coverage
        self._conditions = conditions
        self._read_to = -math.inf
        self._spoilt_until = -math.inf
        self._gap_edges: Floats = np.zeros(0)
        self._missing_at_edges_s: Floats = np.zeros(0)  # a running total

    def read_again(self) -> None:
        self._read_to = -math.inf

    def lengths_s(self, now: float, sounds_at: Floats | None = None) -> Floats:
        """Of the admissible ones: whole minutes, and those that just reach back to each of `sounds_at`."""
        self._read(now)
        lengths_s = self._whole_minutes_s
        if sounds_at is not None:
            first, last = sounds_at.searchsorted([now - self._longest_s, now - self._shortest_s])
            lengths_s = np.concatenate([lengths_s, np.ceil(now - sounds_at[first:last])])
        starts, edges = now - lengths_s, self._gap_edges
        admissible: NDArray[np.bool_] = (starts >= self._spoilt_until) & ~self._conditions.too_windy(
            starts, now
        )
        if edges.size and edges[-1] > now - self._longest_s:
            if edges[0] <= now - self._longest_s:
                admissible &= starts >= edges[1]  # no period begins before the measuring did
            totals_s = self._missing_at_edges_s
            admissible &= (
                totals_s[-1] - np.interp(starts, edges, totals_s) <= self._missing_share * lengths_s + 1e-6
            )
        return lengths_s[admissible]

    def _read(self, now: float) -> None:
        """Looks only at the time since the last call, unless that holds a gap."""
        oldest, spans = now - self._longest_s, self._conditions.spans
        # Records that arrive late may yet fill a gap that was open at the last call.
        was_open = self._gap_edges.size and self._gap_edges[-1] >= self._read_to
        since, self._read_to = oldest if was_open else max(oldest, min(self._read_to, now) - 1), now
        for fault in WEATHER_REASONS:
            for _, last in spans(fault, since, now)[:1]:
                self._spoilt_until = max(self._spoilt_until, last)
        if since == oldest or spans(MISSING, since, now) or spans(EXCLUDED, since, now):
            gaps = joined(spans(MISSING, oldest, now) + spans(EXCLUDED, oldest, now))
            self._gap_edges = np.ravel(gaps)
            self._missing_at_edges_s = np.cumsum([(0, last - first) for first, last in gaps])
