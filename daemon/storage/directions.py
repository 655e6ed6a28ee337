"""How a second's directions are packed, in little-endian bytes.

First come the bearing in tenths of a degree, the unlocated level, and the number of petals. Each petal is
its number and its level. Each sector is the length of its name, its level, and its name in UTF-8.
Levels are in hundredths of a decibel.
"""

import math
import struct
from dataclasses import replace

from daemon.measuring.record import PETALS, UNLOCATED, Record

_HEAD = struct.Struct("<hhB")
_ITEM = struct.Struct("<Bh")
_ABSENT = -32768


def pack_directions(record: Record) -> bytes | None:
    if record.sectors_db is None:
        return None
    bearing = _ABSENT if record.bearing_deg is None else round(record.bearing_deg * 10)
    unlocated = _hundredths(record.sectors_db.get(UNLOCATED, -math.inf))
    parts = [_HEAD.pack(bearing, unlocated, len(record.rose_db))]
    parts += [_ITEM.pack(petal, _hundredths(level_db)) for petal, level_db in record.rose_db.items()]
    for name, level_db in record.sectors_db.items():
        if name != UNLOCATED:
            parts += [_ITEM.pack(len(name.encode()), _hundredths(level_db)), name.encode()]
    return b"".join(parts)


def with_directions(record: Record, packed: bytes | None) -> Record:
    """Directions that are damaged count as not measured."""
    try:
        return record if packed is None else _unpacked(record, packed)
    except (struct.error, ValueError, TypeError):
        return record


def shifted_directions(packed: bytes, offset_db: float) -> bytes | None:
    record = with_directions(Record(0, 1), packed)
    if record.sectors_db is None:
        return None
    sectors_db = {name: level_db + offset_db for name, level_db in record.sectors_db.items()}
    rose_db = {petal: level_db + offset_db for petal, level_db in record.rose_db.items()}
    return pack_directions(replace(record, sectors_db=sectors_db, rose_db=rose_db))


def _unpacked(record: Record, packed: bytes) -> Record:
    bearing, unlocated, petals = _HEAD.unpack_from(packed)
    at = _HEAD.size + petals * _ITEM.size
    rose_db = {petal % PETALS: _level(level) for petal, level in _ITEM.iter_unpack(packed[_HEAD.size : at])}
    sectors_db = {}
    while at < len(packed):
        size, level = _ITEM.unpack_from(packed, at)
        at += _ITEM.size + size
        sectors_db[packed[at - size : at].decode()] = _level(level)
    sectors_db[UNLOCATED] = _level(unlocated)
    bearing_deg = None if bearing == _ABSENT else bearing / 10
    return replace(record, bearing_deg=bearing_deg, sectors_db=sectors_db, rose_db=rose_db)


def _hundredths(level_db: float) -> int:
    return _ABSENT if level_db == -math.inf else max(-32767, min(32767, round(level_db * 100)))


def _level(hundredths: int) -> float:
    return -math.inf if hundredths == _ABSENT else hundredths / 100
