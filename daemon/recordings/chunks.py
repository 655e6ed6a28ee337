"""The chunks of a WAV or AIFF file: where its sound really ends, and the notes around it.

A recorder writes the length last. After a power cut the header holds an old length or none, and past 4 GiB
the length starts again from zero. libsndfile believes the header, so the length is checked here.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, Literal

ByteOrder = Literal["little", "big"]

_ORDERS: dict[bytes, ByteOrder] = {b"RIFF": "little", b"RF64": "little", b"RIFX": "big", b"FORM": "big"}
_NOTES = (b"bext", b"guan", b"wamd", b"LIST")
_AFTER_SOUND = re.compile(rb"bext|guan|wamd|LIST|iXML|cue |id3 |ID3[ \2\3\4]|JUNK|junk|PAD |_PMX|RIFF")
_NAME = re.compile(rb"[\w ]{4}")
_WRAP = 2**32
_NO_LENGTH = (0xFFFFFFFF, 0x7FFFFFFF, 0x7FFFF000)  # as written to a pipe
_MOST_CHUNKS = 1000
_LONGEST_NOTE = 256 * 1024
_PADDING = 1024  # a tail this short is a sector's padding or a tag, not sound


@dataclass(frozen=True)
class Chunks:
    order: ByteOrder
    sound_at: int
    sound_bytes: int  # as many as the file holds
    stated_bytes: int | None
    notes: dict[bytes, bytes]  # by the name of their chunk, or of their entry in a list
    holds_another: bool  # a second file was appended to it


def read_chunks(file: BinaryIO) -> Chunks | None:
    """None for another kind of file, or one that ends before its sound begins."""
    head = file.read(36)
    if head[:4] not in _ORDERS:
        return None
    walk = _Walk(file, _ORDERS[head[:4]])
    notes: dict[bytes, bytes] = {}
    for name, at, size in walk.chunks(12):
        if name in (b"data", b"SSND"):
            break
        notes |= walk.notes(name, at, size)
    else:
        return None
    if head[12:16] == b"ds64":
        size = int.from_bytes(head[28:36], "little")
    stated = None if size in _NO_LENGTH else size
    end = walk.end_of_sound(at, stated)
    after = list(walk.chunks(walk.next_chunk(end) or walk.size))
    for chunk in after:
        notes |= walk.notes(*chunk)
    lead = 8 + int.from_bytes(walk.read(at, 4), "big") if name == b"SSND" else 0
    stated = None if stated is None else max(stated - lead, 0)
    holds_another = any(chunk[0] == b"RIFF" for chunk in after)
    return Chunks(walk.order, at + lead, max(end - at - lead, 0), stated, notes, holds_another)


class _Walk:
    def __init__(self, file: BinaryIO, order: ByteOrder) -> None:
        self._file = file
        self.order = order
        self.size = file.seek(0, 2)

    def read(self, at: int, count: int) -> bytes:
        self._file.seek(min(at, self.size))
        return self._file.read(count)

    def chunks(self, at: int) -> Iterator[tuple[bytes, int, int]]:
        """The name of each from `at` on, where its content begins, and its stated size."""
        for _ in range(_MOST_CHUNKS):
            head = self.read(at, 8)
            if len(head) < 8 or not _NAME.match(head):
                return
            size = int.from_bytes(head[4:], self.order)
            yield head[:4], at + 8, size
            at += 8 + size
            at += size % 2 and self.read(at, 1) == b"\0"  # not every recorder pads to an even length

    def notes(self, name: bytes, at: int, size: int) -> dict[bytes, bytes]:
        if name not in _NOTES:
            return {}
        if name != b"LIST":
            return {name: self.read(at, min(size, _LONGEST_NOTE))}
        entries = self.chunks(at + 4) if self.read(at, 4) == b"INFO" else ()
        return {
            key: self.read(begin, min(length, 1024)) for key, begin, length in entries if begin < at + size
        }

    def end_of_sound(self, at: int, stated: int | None) -> int:
        if stated is not None:
            for end in range(at + stated, self.size + 1, _WRAP):
                if self.size - end <= _PADDING * bool(stated) or self.next_chunk(end):
                    return end
        # Notes may still follow the sound, and must not be heard as a click.
        tail_at = max(at, self.size - _LONGEST_NOTE)
        places = (
            tail_at + match.start() for match in _AFTER_SOUND.finditer(self.read(tail_at, _LONGEST_NOTE))
        )
        return next(filter(self._chunks_fill, places), self.size)

    def next_chunk(self, end: int) -> int | None:
        """Where a chunk begins, if one follows sound that ends there."""
        for at in (end, end + 1):
            if _AFTER_SOUND.match(self.read(at, 4)) or self._chunks_fill(at):
                return at
        return None

    def _chunks_fill(self, at: int) -> bool:
        return any(0 <= self.size - begin - size <= _PADDING for _, begin, size in self.chunks(at))
