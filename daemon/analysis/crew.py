"""Hands each item of a stream to several workers, each in a process of its own.

A worker sees every item in order, so it may keep a state, and its results are the same as in one process.
"""

import mmap
import os
import pickle
import signal
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import cycle, islice
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import NoReturn, TypeVar

from daemon.common.errors import StationError

Item = TypeVar("Item")
Note = TypeVar("Note")
Result = TypeVar("Result")
_Places = list[slice]  # of one item in the shared memory: its pickle, and then its arrays

_BATCH = 10  # items that a worker takes in a row, while its tables are in the cache

# Batches travel through shared memory. Pages of a slot that are never filled take no room.
_SLOTS = 3
_BATCH_BYTES = 6_000_000
_SLOT_BYTES = 2**25


def has_spare_core() -> bool:
    """Only Linux says, and only there is it safe to fork after numpy has loaded."""
    return hasattr(os, "sched_getaffinity") and len(os.sched_getaffinity(0)) > 1


def one_by_one(
    workers: Sequence[Callable[[Item], Result]], items: Iterable[tuple[Item, Note]]
) -> Iterator[tuple[Item, Note, list[Result]]]:
    """Each item with its note, which stays here, and the result of each worker."""
    source = iter(items)
    while batch := list(islice(source, _BATCH)):
        results = [[work(item) for item, _ in batch] for work in workers]
        for (item, note), *found in zip(batch, *results, strict=True):
            yield item, note, found


def side_by_side(
    workers: Sequence[Callable[[Item], Result]], items: Iterable[tuple[Item, Note]]
) -> Iterator[tuple[Item, Note, list[Result]]]:
    """The same, a few batches ahead of the caller."""
    with ExitStack() as stack:
        try:
            memory = memoryview(mmap.mmap(-1, _SLOTS * _SLOT_BYTES))
            pipes: list[Connection] = []
            for work in workers:
                pipes.append(stack.enter_context(_process(work, memory, pipes)))
        except OSError:  # no room for more processes
            yield from one_by_one(workers, items)
            return
        sent: deque[list[tuple[Item, Note]]] = deque()
        source = iter(items)
        for slot in cycle(range(_SLOTS)):
            batch, places = _fill(memory, slot * _SLOT_BYTES, source)
            if batch:
                sent.append(batch)
            elif not sent:
                return
            with _still_there():
                for pipe in pipes if batch else ():
                    pipe.send(places)
                if batch and len(sent) < _SLOTS:
                    continue
                results = [pipe.recv() for pipe in pipes]
            for (item, note), *found in zip(sent.popleft(), *results, strict=True):
                yield item, note, found


def _fill(
    memory: memoryview, start: int, source: Iterator[tuple[Item, Note]]
) -> tuple[list[tuple[Item, Note]], list[_Places]]:
    batch, places, at = [], list[_Places](), start
    for item, note in islice(source, _BATCH):
        arrays: list[pickle.PickleBuffer] = []
        parts = [
            memoryview(pickle.dumps(item, 5, buffer_callback=arrays.append)),
            *(each.raw() for each in arrays),
        ]
        batch.append((item, note))
        places.append([])
        for part in parts:
            assert at + len(part) <= start + _SLOT_BYTES
            places[-1].append(slice(at, at + len(part)))
            memory[places[-1][-1]] = part
            at += len(part) + -len(part) % 64  # so that arrays stay aligned
        if at - start >= _BATCH_BYTES:
            break
    return batch, places


@contextmanager
def _still_there() -> Iterator[None]:
    try:
        yield
    except (EOFError, ConnectionError):
        raise StationError("a measuring process has stopped; the computer may be short of memory") from None


@contextmanager
def _process(
    work: Callable[[Item], Result], memory: memoryview, others: list[Connection]
) -> Iterator[Connection]:
    ours, theirs = Pipe()
    if not (child := os.fork()):
        for pipe in (ours, *others):
            pipe.close()
        _serve(work, memory.toreadonly(), theirs)
    theirs.close()
    try:
        yield ours
    finally:
        ours.close()
        os.waitpid(child, 0)


def _serve(work: Callable[[Item], Result], memory: memoryview, pipe: Connection) -> NoReturn:
    """Ends when the pipe closes, so also when the parent is killed. It leaves the parent's files alone."""
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        while True:
            batch = [[memory[place] for place in places] for places in pipe.recv()]
            pipe.send([work(pickle.loads(first, buffers=arrays)) for first, *arrays in batch])
    except (EOFError, ConnectionError):
        pass
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)
