"""A sliding window whose cost a step does not depend on its length or on the length of the run."""

from array import array
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from dsp.frame import Floats

TagT = TypeVar("TagT", bound=Hashable)


@dataclass(slots=True)
class Sums(Generic[TagT]):
    """Of the records in a window that have one tag."""

    tag: TagT
    number: int
    valid_s: float = 0.0
    least: float = 0.0
    most: float = 0.0


class Window(Generic[TagT]):
    """Keeps, for each record: a tag, its duration, the least and the most of an amount, and some samples.

    Records lie in flat arrays, a fifth of the size of Python objects: a window may hold a day.
    """

    def __init__(self, length_s: float) -> None:
        self.length_s = length_s
        self._by_tag: dict[TagT, Sums[TagT]] = {}
        self._by_number: list[Sums[TagT]] = []
        self._starts = array("q")
        self._numbers = array("H")
        self._durations, self._least, self._most = array("d"), array("d"), array("d")
        self._samples = array("d")
        self._offsets = array("q")  # where each record's samples begin, counting those already dropped
        self._dropped_samples = 0
        self._head = 0

    def __len__(self) -> int:
        return len(self._starts) - self._head

    @property
    def sums(self) -> list[Sums[TagT]]:
        return [sums for sums in self._by_number if sums.valid_s > 1e-6]

    @property
    def valid_s(self) -> float:
        return sum(sums.valid_s for sums in self._by_number)

    def add(
        self,
        tag: TagT,
        start: int,
        duration_s: float,
        amount: tuple[float, float],
        samples: Sequence[float] = (),
    ) -> None:
        sums = self._by_tag.get(tag)
        if sums is None:
            sums = self._by_tag[tag] = Sums(tag, len(self._by_number))
            self._by_number.append(sums)
        self._starts.append(start)
        self._numbers.append(sums.number)
        self._durations.append(duration_s)
        self._least.append(amount[0])
        self._most.append(amount[1])
        self._offsets.append(self._dropped_samples + len(self._samples))
        self._samples.extend(samples)
        sums.valid_s += duration_s
        sums.least += amount[0]
        sums.most += amount[1]

    def slide(self, now: float) -> None:
        """Drops the records that began more than `length_s` ago."""
        starts, head, edge, inexact = self._starts, self._head, now - self.length_s, False
        while head < len(starts) and starts[head] < edge:
            sums, least, most = self._by_number[self._numbers[head]], self._least[head], self._most[head]
            sums.valid_s -= self._durations[head]
            sums.least -= least
            sums.most -= most
            # Taking a very loud second out of a running sum leaves its rounding error behind.
            inexact = inexact or abs(sums.least) < least * 1e-3 or abs(sums.most) < most * 1e-3
            head += 1
        self._head = head
        if inexact or head > 64 + len(starts) // 8:
            self._compact()

    def retract(self, since: float) -> None:
        keep = len(self._starts)
        while keep > self._head and self._starts[keep - 1] + self._durations[keep - 1] > since:
            keep -= 1
        del self._samples[self._sample_index(keep) :]
        self._delete(slice(keep, None))
        self._compact()

    def samples(self, of: Iterable[Sums[TagT]] | None = None) -> Floats:
        """Of all records, or of those with some tags."""
        samples = np.frombuffer(self._samples[self._sample_index(self._head) :])
        numbers = None if of is None else [sums.number for sums in of]
        if numbers is None or len(numbers) == len(self.sums):
            return samples
        counts = np.diff(self._offsets[self._head :], append=self._dropped_samples + len(self._samples))
        wanted = np.zeros(len(self._by_number), bool)
        wanted[numbers] = True
        return samples.compress(wanted[np.array(self._numbers[self._head :])].repeat(counts))

    def _sample_index(self, record: int) -> int:
        known = record < len(self._offsets)
        return self._offsets[record] - self._dropped_samples if known else len(self._samples)

    def _delete(self, records: slice) -> None:
        for column in (self._starts, self._numbers, self._durations, self._least, self._most, self._offsets):
            del column[records]

    def _compact(self) -> None:
        stale = self._sample_index(self._head)
        del self._samples[:stale]
        self._dropped_samples += stale
        self._delete(slice(self._head))
        self._head = 0
        numbers = np.array(self._numbers, np.intp)
        totals = [
            np.bincount(numbers, np.array(column), len(self._by_number)).tolist()
            for column in (self._durations, self._least, self._most)
        ]
        for sums, valid_s, least, most in zip(self._by_number, *totals, strict=True):
            sums.valid_s, sums.least, sums.most = valid_s, least, most
