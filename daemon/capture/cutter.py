"""Cuts a stream of blocks into the seconds of the station's clock.

A sound card's crystal is never exact. A second is given a few samples more or fewer, so that it keeps to
the clock and no sound is dropped for it.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from daemon.capture.capture import Block
from dsp.frame import Floats

SETTLING_S = 1.0  # discarded after each opening or loss: inputs thump, and late blocks come in a rush
_PAUSE_S = 0.75  # after so long between blocks, sound may be missing although nobody said so
_TIMED_BLOCKS = 200
_TOLERATED_S = 0.02
_ON_ITS_WAY_S = 0.02  # a block, from its stamp until it can be read
_MOST_STRETCH = 0.005
_STEP_S = 0.4  # further from the clock than this, the clock was set or sound was lost


@dataclass(frozen=True, slots=True)
class Second:
    start: int
    samples: Floats
    broken_by: str | None = None  # why it does not follow on from the second before
    array: NDArray[np.float32] | None = None  # the same second, with a column for each of its channels
    array_rate: int = 0


class Cutter:
    def __init__(self, sample_rate: int) -> None:
        self._rate = sample_rate
        self._last_at, self._block_size = -math.inf, 0
        self._held: deque[Block] = deque()
        self._origins: deque[float] = deque(maxlen=_TIMED_BLOCKS)
        self._offset_s = 0.0
        self.restart("input")

    def restart(self, cause: str) -> None:
        """Forgets the stream. What comes next does not follow on."""
        self._broken_by: str | None = cause
        self._settled_at: float | None = None
        self._next: int | None = None
        self._received = self._cut = 0
        self._held.clear()
        self._origins.clear()

    @property
    def wanted_at(self) -> float | None:
        """When the block that ends the next second should have come, in monotonic time."""
        if self._next is None or not self._block_size:
            return None
        missing = self._rate * (1 - _MOST_STRETCH) - (self._received - self._cut)
        blocks = math.ceil(missing / self._block_size)
        return self._last_at + blocks * self._block_size / self._rate + _ON_ITS_WAY_S

    def add(self, block: Block, offset_s: float) -> list[Second]:
        """`offset_s` is the station's time less monotonic time."""
        paused = self._settled_at is not None and block.at - self._last_at > _PAUSE_S
        if paused or block.after_loss or not np.isfinite(block.samples).all():
            self.restart(self._broken_by or "overflow")
        self._last_at, self._block_size = block.at, block.samples.size
        if self._settled_at is None:
            self._settled_at = block.at + SETTLING_S
        if block.at < self._settled_at:
            return []
        self._held.append(block)
        self._received += block.samples.size
        # A block is stamped late by a varying time, and never early: the least late one dates the stream.
        self._origins.append(block.at - self._received / self._rate)
        seconds = []
        while second := self._cut_second(offset_s):
            seconds.append(second)
        return seconds

    def _cut_second(self, offset_s: float) -> Second | None:
        if self._received - self._cut < self._rate * (1 - _MOST_STRETCH):
            return None
        begins = min(self._origins) + self._cut / self._rate + offset_s
        if self._next is not None and abs(begins - self._next) > _STEP_S:
            stepped = abs(offset_s - self._offset_s) > _STEP_S / 2
            self._next, self._broken_by = None, "clock" if stepped else "overflow"
        self._offset_s = offset_s
        if self._next is None:
            self._next = math.ceil(begins)
            self._take(min(round((self._next - begins) * self._rate), self._received - self._cut))
            return None
        late_s = begins - self._next
        stretch = 0.0 if abs(late_s) < _TOLERATED_S else math.copysign(_MOST_STRETCH, -late_s)
        size = round(self._rate * (1 + stretch))
        if self._received - self._cut < size:
            return None
        blocks = self._take(size)
        samples = np.concatenate([block.samples for block in blocks], dtype=np.float64)
        second = Second(self._next, samples, self._broken_by, _array_in(blocks), self._rate)
        self._next, self._broken_by = self._next + 1, None
        return second

    def _take(self, size: int) -> list[Block]:
        self._cut += size
        blocks = []
        while size > 0:
            blocks.append(block := self._held.popleft())
            if block.samples.size > size:
                blocks[-1] = block.part(slice(size))
                self._held.appendleft(block.part(slice(size, None)))
            size -= block.samples.size
        return blocks


def _array_in(blocks: list[Block]) -> NDArray[np.float32] | None:
    parts = [block.array.T for block in blocks if block.array is not None]
    if not parts:
        return None
    # Each channel lies in one piece from here on, which makes all later steps several times quicker.
    channels = np.empty((len(parts[0]), sum(part.shape[1] for part in parts)), np.float32)
    np.concatenate(parts, axis=1, out=channels)
    if not -1 <= channels.min() <= channels.max() <= 1:
        channels = np.nan_to_num(channels.clip(-1, 1))  # nonsense here must not stop the measuring
    return channels.T
