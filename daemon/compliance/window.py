"""A sliding window whose cost a step does not depend on its length or on the length of the run."""

import math
from array import array
from collections.abc import Sequence

import numpy as np

from dsp.frame import Floats


class Window:
    """Keeps, for each record: its duration, an amount that is summed, and optionally some samples.

    Records lie in flat arrays, a fifth of the size of Python objects: a window may hold a day.
    """

    def __init__(self, length_s: float) -> None:
        self.length_s = length_s
        self.valid_s = 0.0
        self.total = 0.0
        self._starts = array("q")
        self._durations = array("d")
        self._amounts = array("d")
        self._samples = array("d")
        self._offsets = array("q")  # where each record's samples begin, counting those already dropped
        self._dropped_samples = 0
        self._head = 0

    def __len__(self) -> int:
        return len(self._starts) - self._head

    def add(self, start: int, duration_s: float, amount: float = 0.0, samples: Sequence[float] = ()) -> None:
        self._starts.append(start)
        self._durations.append(duration_s)
        self._amounts.append(amount)
        self._offsets.append(self._dropped_samples + len(self._samples))
        self._samples.extend(samples)
        self.valid_s += duration_s
        self.total += amount

    def slide(self, now: float) -> None:
        """Drops the records that began more than `length_s` ago."""
        starts, head, edge = self._starts, self._head, now - self.length_s
        before = self.total
        while head < len(starts) and starts[head] < edge:
            self.valid_s -= self._durations[head]
            self.total -= self._amounts[head]
            head += 1
        self._head = head
        # Taking a very loud second out of a running sum leaves its rounding error behind.
        if head > 64 + len(starts) // 8 or abs(self.total) < before * 1e-3:
            self._compact()

    def retract(self, since: float) -> None:
        keep = len(self._starts)
        while keep > self._head and self._starts[keep - 1] + self._durations[keep - 1] > since:
            keep -= 1
        del self._samples[self._sample_index(keep) :]
        for column in (self._starts, self._durations, self._amounts, self._offsets):
            del column[keep:]
        self._compact()

    def samples(self) -> Floats:
        return np.frombuffer(self._samples[self._sample_index(self._head) :])

    def _sample_index(self, record: int) -> int:
        return (
            self._offsets[record] - self._dropped_samples
            if record < len(self._offsets)
            else len(self._samples)
        )

    def _compact(self) -> None:
        stale = self._sample_index(self._head)
        del self._samples[:stale]
        self._dropped_samples += stale
        for column in (self._starts, self._durations, self._amounts, self._offsets):
            del column[: self._head]
        self._head = 0
        self.valid_s = math.fsum(self._durations)
        self.total = math.fsum(self._amounts)
