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
    """Periods of whole minutes. One with any bad weather, or with too much missing, is not admissible."""

    def __init__(self, conditions: Conditions, min_coverage: float) -> None:
        table = rail_tables().sounds
        self._lengths_s = np.arange(table.shortest, table.longest + 1, 60)
        self._longest_s = table.longest
        self._allowed_s = (1 - min_coverage) * self._lengths_s + 1e-6
        self._conditions = conditions
        self._read_to = -math.inf
        self._spoilt_until = -math.inf
        self._gap_edges: Floats = np.zeros(0)
        self._missing_at_edges_s: Floats = np.zeros(0)  # a running total

    def read_again(self) -> None:
        self._read_to = -math.inf

    def lengths_s(self, now: float) -> Floats:
        """The admissible ones, the shortest first."""
        self._read(now)
        starts, edges = now - self._lengths_s, self._gap_edges
        admissible: NDArray[np.bool_] = starts >= self._spoilt_until
        if edges.size and edges[-1] > starts[-1]:
            if edges[0] <= starts[-1]:
                admissible &= starts >= edges[1]  # no period begins before the measuring did
            totals_s = self._missing_at_edges_s
            admissible &= totals_s[-1] - np.interp(starts, edges, totals_s) <= self._allowed_s
        return self._lengths_s[admissible]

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
