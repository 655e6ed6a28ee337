"""One reading beside its limits."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Margin:
    clause: str  # "IEC 61672-1 5.5"
    test: str  # "A weighting"
    case: str  # "31.5 Hz"
    value: float  # mostly the deviation from the design goal
    low: float
    high: float
    unit: str = "dB"

    @property
    def margin(self) -> float:
        """The distance to the nearer limit; below zero if the limit is broken."""
        if not math.isfinite(self.value):
            return -math.inf
        return min(self.value - self.low, self.high - self.value)

    @property
    def passed(self) -> bool:
        return self.margin >= 0
