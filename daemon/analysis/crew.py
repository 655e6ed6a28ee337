"""Hands each item of a stream to several workers, each in a process of its own.

A worker sees every item in order, so it may keep a state, and its results are the same as in one process.
It takes `in_a_row` items at a time, while its tables are in the cache.
"""

import os
import pickle
import signal
import sys
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import islice
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import NoReturn, TypeVar

from daemon.analysis.shelf import Shelf
from daemon.common.cores import usable_cores
from daemon.common.errors import StationError

Item = TypeVar("Item")
Note = TypeVar("Note")
Result = TypeVar("Result")

_AHEAD = 4  # batches, so that the workers go on while the caller is busy with a long event


def has_spare_core() -> bool:
    """Only on Linux is it safe to fork after numpy has loaded."""
    return sys.platform == "linux" and usable_cores() > 1


def one_by_one(
    workers: Sequence[Callable[[Item], Result]], items: Iterable[tuple[Item, Note]], in_a_row: int
) -> Iterator[tuple[Item, Note, list[Result]]]:
    """Each item with its note, which stays here, and the result of each worker."""
    source = iter(items)
    while batch := list(islice(source, in_a_row)):
        yield from _joined(batch, [[work(item) for item, _ in batch] for work in workers])


def side_by_side(
    workers: Sequence[Callable[[Item], Result]], items: Iterable[tuple[Item, Note]], in_a_row: int
) -> Iterator[tuple[Item, Note, list[Result]]]:
    """The same, a few batches ahead of the caller."""
    with ExitStack() as stack:
        try:
            shelf, pipes = Shelf(_AHEAD), list[Connection]()
            for work in workers:
                pipes.append(stack.enter_context(_process(work, shelf, pipes)))
        except OSError:  # no room for more processes
            yield from one_by_one(workers, items, in_a_row)
            return
        sent: deque[list[tuple[Item, Note]]] = deque()
        source = iter(items)
        while True:
            while len(sent) < _AHEAD and (batch := list(islice(source, in_a_row))):
                sent.append(batch)
                places = shelf.put([item for item, _ in batch])
                with _still_there():
                    for pipe in pipes:
                        pipe.send(places)
            if not sent:
                return
            with _still_there():
                results = [pipe.recv() for pipe in pipes]
            yield from _joined(sent.popleft(), results)


def _joined(
    batch: list[tuple[Item, Note]], results: list[list[Result]]
) -> Iterator[tuple[Item, Note, list[Result]]]:
    for (item, note), *found in zip(batch, *results, strict=True):
        yield item, note, found


@contextmanager
def _still_there() -> Iterator[None]:
    try:
        yield
    except (EOFError, ConnectionError):
        raise StationError("a measuring process has stopped; the computer may be short of memory") from None


@contextmanager
def _process(work: Callable[[Item], Result], shelf: Shelf, others: list[Connection]) -> Iterator[Connection]:
    ours, theirs = Pipe()
    if not (child := os.fork()):
        for pipe in (ours, *others):
            pipe.close()
        _serve(work, shelf, theirs)
    theirs.close()
    try:
        yield ours
    finally:
        ours.close()
        os.waitpid(child, 0)


def _serve(work: Callable[[Item], Result], shelf: Shelf, pipe: Connection) -> NoReturn:
    """Ends when the pipe closes, so also when the parent is killed. It leaves the parent's files alone."""
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        os.nice(5)  # the parent has the most to do, and all wait for it
        sender = ThreadPoolExecutor(1)  # a full pipe would hold up the work
        while True:
            results = [work(item) for item in shelf.view_of(pipe.recv())]
            sender.submit(pipe.send_bytes, pickle.dumps(results, 5))
    except (EOFError, ConnectionError):
        pass
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)
