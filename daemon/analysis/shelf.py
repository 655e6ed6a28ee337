"""Shows objects to forked processes in shared memory, so that their arrays are copied only once."""

import mmap
import pickle
from itertools import cycle
from typing import Any

Places = list[slice]  # of an object's pickle, and then of its arrays

_SLOT_BYTES = 2**25  # pages that are never filled take no room


class Shelf:
    """One process puts objects on it. Each stays until `slots` more have been put."""

    def __init__(self, slots: int) -> None:
        self._memory = memoryview(mmap.mmap(-1, slots * _SLOT_BYTES))
        self._starts = cycle(range(0, len(self._memory), _SLOT_BYTES))

    def put(self, thing: object) -> Places:
        arrays: list[pickle.PickleBuffer] = []
        pickled = pickle.dumps(thing, 5, buffer_callback=arrays.append)
        at = start = next(self._starts)
        places = []
        for part in (memoryview(pickled), *(each.raw() for each in arrays)):
            assert at + len(part) <= start + _SLOT_BYTES
            places.append(slice(at, at + len(part)))
            self._memory[places[-1]] = part
            at += len(part) + -len(part) % 64  # so that arrays stay aligned
        return places

    def view_of(self, places: Places) -> Any:
        """Its arrays are read-only, and last only while it stays."""
        pickled, *arrays = (self._memory[place].toreadonly() for place in places)
        return pickle.loads(pickled, buffers=arrays)
