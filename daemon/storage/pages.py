"""Reads rows straight from the pages of a damaged database, where SQLite stops at the first bad one.

It follows SQLite's "Database File Format", and writes nothing.
"""

import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Value = int | float | str | bytes | None

_INDEX_BRANCH, _TABLE_BRANCH, _INDEX_LEAF, _TABLE_LEAF = 2, 5, 10, 13
_INTEGER_BYTES = (0, 1, 2, 3, 4, 6, 8)  # by serial type
_PAGE_SIZES = [512 << power for power in range(7)]
_USUAL_PAGE_SIZE = 1024
_BELOW_A_ROOT = 5  # in the pointer map
_LOCK_BYTE = 2**30  # its page holds nothing
_LOG_HEADER, _FRAME_HEADER = 32, 24
_DEEPEST = 12
_LARGEST_ROW = 50_000_000
_UNREADABLE = (ValueError, IndexError, struct.error)


@dataclass(frozen=True, slots=True)
class Row:
    rowid: int | None  # None in a table WITHOUT ROWID
    values: list[Value]


@dataclass(frozen=True, slots=True)
class _Cell:
    child: int
    rowid: int | None
    size: int
    local: bytes
    overflow: int


class Pages:
    """A database as its write-ahead log leaves it. No connection of this process may have it open."""

    def __init__(self, path: Path) -> None:
        self._file = os.open(path, os.O_RDONLY)
        stated = int.from_bytes(self._read(16, 2))
        self._size = stated if stated in _PAGE_SIZES else _USUAL_PAGE_SIZE
        frames = _frames(_read_log(path))
        committed = max((place + 1 for place, frame in enumerate(frames) if any(frame[4:8])), default=0)
        self._logged = {int.from_bytes(frame[:4]): frame[_FRAME_HEADER:] for frame in frames[:committed]}
        self._map_is_whole = True  # as far as is known
        self._leaf_depth: dict[int, int] = {}  # by root; all the leaves of a tree are equally deep

    def close(self) -> None:
        os.close(self._file)

    def rows(self, root: int) -> Iterator[Row | None]:
        """A table's rows, the last first, with None wherever some may be lost."""
        return self._walk(root, root, 0, set())

    def _walk(self, root: int, number: int, depth: int, branches: set[int]) -> Iterator[Row | None]:
        if number in branches or depth > _DEEPEST:
            return
        try:
            last_child, cells = self._cells(number)
        except _UNREADABLE:
            orphans = [] if depth == self._leaf_depth.get(root) else self._children_by_map(number)
            branches.add(number)
            if not orphans or not self._map_is_whole:
                yield None
            for child in orphans:
                yield from self._walk(root, child, depth + 1, branches)
                if not self._map_is_whole:
                    yield None
            return
        if last_child:
            branches.add(number)
            yield from self._walk(root, last_child, depth + 1, branches)
        else:
            self._leaf_depth[root] = depth
        for cell in reversed(cells):
            if cell.size:
                yield self._row(cell)
            if cell.child:
                yield from self._walk(root, cell.child, depth + 1, branches)

    def _cells(self, number: int) -> tuple[int, list[_Cell]]:
        """A page's last child, if it is a branch, and its cells. One bad cell puts them all in doubt."""
        page, at = self._page(number), 100 if number == 1 else 0
        kind, count = page[at], int.from_bytes(page[at + 3 : at + 5])
        if len(page) != self._size or kind not in (_INDEX_BRANCH, _TABLE_BRANCH, _INDEX_LEAF, _TABLE_LEAF):
            raise ValueError
        is_branch = kind in (_INDEX_BRANCH, _TABLE_BRANCH)
        pointers_at = at + (12 if is_branch else 8)
        places = struct.unpack_from(f">{count}H", page, pointers_at)
        cells = [self._cell(page, kind, place) for place in places]
        last_child = int.from_bytes(page[at + 8 : at + 12]) if is_branch else 0
        rowids = [cell.rowid for cell in cells if cell.rowid is not None]
        if (
            min(places, default=self._size) < pointers_at + 2 * count
            or rowids != sorted(set(rowids))
            or (is_branch and min([last_child, *(cell.child for cell in cells)]) < 2)
        ):
            raise ValueError
        return last_child, cells

    def _cell(self, page: bytes, kind: int, at: int) -> _Cell:
        child, rowid = 0, None
        if kind in (_INDEX_BRANCH, _TABLE_BRANCH):
            child, at = int.from_bytes(page[at : at + 4]), at + 4
        if kind == _TABLE_BRANCH:
            return _Cell(child, _rowid(page, at)[0], 0, b"", 0)
        size, at = _varint(page, at)
        if kind == _TABLE_LEAF:
            rowid, at = _rowid(page, at)
        most = self._size - 35 if kind == _TABLE_LEAF else (self._size - 12) * 64 // 255 - 23
        least = (self._size - 12) * 32 // 255 - 23
        local = size if size <= most else least + (size - least) % (self._size - 4)
        end = at + (local if local <= most else least)
        if not 0 < size < _LARGEST_ROW or end > self._size:
            raise ValueError
        return _Cell(child, rowid, size, page[at:end], int.from_bytes(page[end : end + 4]))

    def _row(self, cell: _Cell) -> Row | None:
        payload, following = bytearray(cell.local), cell.overflow
        while len(payload) < cell.size:
            page = self._page(following)
            if len(page) != self._size:
                return None
            payload += page[4:]
            following = int.from_bytes(page[:4])
        try:
            return Row(cell.rowid, _values(bytes(payload[: cell.size])))
        except _UNREADABLE:
            return None

    def _children_by_map(self, parent: int) -> list[int]:
        """The children of a lost branch, the last first. The pointer map names each page's parent."""

        def first_rowid(number: int) -> float:
            with suppress(*_UNREADABLE):
                return self._cells(number)[1][0].rowid or 0
            return -np.inf

        return sorted(np.flatnonzero(self._parents == parent).tolist(), key=first_rowid, reverse=True)

    @cached_property
    def _parents(self) -> NDArray[np.uint32]:
        count = max([os.fstat(self._file).st_size // self._size, *self._logged])
        entries = self._size // 5
        parents = np.zeros(count + entries + 3, np.uint32)
        for first in range(2, count + 1, entries + 1):
            number = first + (first == _LOCK_BYTE // self._size + 1)
            page = self._page(number).ljust(self._size, b"\0")
            found = np.frombuffer(page, [("kind", "u1"), ("parent", ">u4")], entries - (number - first))
            self._map_is_whole &= 0 < found["kind"][0] <= _BELOW_A_ROOT or number >= count
            below = np.where(found["kind"] == _BELOW_A_ROOT, found["parent"], 0)
            parents[number + 1 : number + 1 + below.size] = below
        return parents

    def _page(self, number: int) -> bytes:
        return self._logged.get(number) or self._read((number - 1) * self._size, self._size)

    def _read(self, at: int, size: int) -> bytes:
        try:
            return os.pread(self._file, size, at)
        except OSError:
            return b""


def log_is_damaged(path: Path) -> bool:
    """Whether the write-ahead log has commits beyond a bad frame. SQLite would drop them without a word.

    A power cut can tear the last commit alone, and that one was never announced.
    """
    log = _read_log(path)
    frames, before = _frames(log), _checksum(log[:24].ljust(24), bytes(8))
    for place, frame in enumerate(frames):
        if not _follows(frame, before):
            return sum(any(later[4:8]) for later in frames[place:]) > 1
        before = frame[16:24]
    return False


def _read_log(path: Path) -> bytes:
    try:
        return Path(f"{path}-wal").read_bytes()
    except OSError:
        return b""


def _frames(log: bytes) -> list[bytes]:
    """Those of the log's present round. Frames with another salt are left over from an earlier one."""
    stated, salt = int.from_bytes(log[8:12]), log[16:24]
    size = _FRAME_HEADER + (stated if stated in _PAGE_SIZES else _USUAL_PAGE_SIZE)
    frames = [log[at : at + size] for at in range(_LOG_HEADER, len(log) - size + 1, size)]
    if frames and (not any(log[:4]) or _checksum(log[:24], bytes(8)) != log[24:32]):  # its header is damaged
        salt = next((frame[8:16] for last, frame in pairwise(frames) if _follows(frame, last[16:24])), b"")
    return [frame for frame in frames if frame[8:16] == salt]


def _follows(frame: bytes, checksum_before: bytes) -> bool:
    return any(frame[:4]) and _checksum(frame[:8] + frame[_FRAME_HEADER:], checksum_before) == frame[16:24]


def _checksum(data: bytes, before: bytes) -> bytes:
    first, second = struct.unpack(">2I", before)
    for even, odd in struct.iter_unpack("=2I", data):
        first = (first + even + second) & 0xFFFFFFFF
        second = (second + odd + first) & 0xFFFFFFFF
    return struct.pack(">2I", first, second)


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """A number, and the place after it."""
    number = 0
    for place in range(at, at + 8):
        number = number << 7 | data[place] & 0x7F
        if data[place] < 0x80:
            return number, place + 1
    return number << 8 | data[at + 8], at + 9


def _rowid(data: bytes, at: int) -> tuple[int, int]:
    number, at = _varint(data, at)
    return number - (number >> 63 << 64), at


def _values(record: bytes) -> list[Value]:
    header_end, at = _varint(record, 0)
    values: list[Value] = []
    begin = header_end
    while at < header_end:
        kind, at = _varint(record, at)
        size = (kind - 12) // 2 if kind >= 12 else 8 if kind == 7 else _INTEGER_BYTES[kind] if kind < 7 else 0
        field, begin = record[begin : begin + size], begin + size
        if kind >= 12:
            values.append(field.decode() if kind % 2 else field)
        elif kind == 7:
            values.append(struct.unpack(">d", field)[0])
        else:
            values.append(int.from_bytes(field, signed=True) if size else {8: 0, 9: 1}.get(kind))
    if begin != len(record):
        raise ValueError
    return values
