"""How a record is packed: 64 little-endian 16-bit integers, in hundredths of a decibel.

They are the ten LEVEL_NAMES, the 33 one-third-octave bands, the 11 octave bands and ten LAF samples.
"""

import json
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from daemon.measuring.record import FLAGS, Record
from daemon.measuring.table import level_table
from daemon.storage.directions import pack_directions, shifted_directions, with_directions
from dsp.frame import LEVEL_NAMES, Floats

LEVELS, THIRD_OCTAVES, OCTAVES, LAF = slice(0, 10), slice(10, 43), slice(43, 54), slice(54, 64)
COLUMNS = 64
_ABSENT = -32768
_NOTHING = np.full(COLUMNS, _ABSENT, "<i2").tobytes()

FIELDS = "start_s, flags, duration_s, levels, directions, own_ln"  # the columns that make a Row
Row = tuple[int, int, float | None, bytes | None, bytes | None, str | None]  # a duration of 1 s is None


def flag_bits(flags: frozenset[str]) -> int:
    return sum(1 << FLAGS.index(flag) for flag in flags)


@cache
def flag_names(bits: int) -> frozenset[str]:
    return frozenset(flag for place, flag in enumerate(FLAGS) if bits >> place & 1)


def pack(records: list[Record]) -> list[Row]:
    if not records:
        return []
    traces = [(*record.laf_db[:10], *[np.nan] * (10 - len(record.laf_db))) for record in records]
    table = np.hstack([level_table(records), np.array(traces)])
    packed = np.where(np.isnan(table), _ABSENT, np.rint(table * 100).clip(-32767, 32767)).astype("<i2")
    rows: list[Row] = []
    for record, levels in zip(records, map(np.ndarray.tobytes, packed), strict=True):
        duration_s = None if record.duration_s == 1 else record.duration_s
        measured = None if levels == _NOTHING else levels
        extras = pack_directions(record), _own_ln(record)
        rows.append((record.start, flag_bits(record.flags), duration_s, measured, *extras))
    return rows


def _own_ln(record: Record) -> str | None:
    """The Ln that a log's row brought with it, as JSON."""
    ln_db = {name: level_db for name, level_db in record.levels_db.items() if name[1].isdigit()}
    return json.dumps(ln_db, separators=(",", ":")) if ln_db else None


def unpack_table(rows: Sequence[Row]) -> Floats:
    """Levels in dB, a row for each record, with NaN for what was not measured."""
    return unpack_levels(joined_levels(rows))


def joined_levels(rows: Sequence[Row]) -> bytes:
    return b"".join([row[3] or _NOTHING for row in rows])


def unpack_levels(joined: bytes, columns: slice | list[int] = slice(None)) -> Floats:
    return unpack_packed(np.frombuffer(joined, "<i2").reshape(-1, COLUMNS)[:, columns])


def unpack_packed(packed: NDArray[np.int16]) -> Floats:
    table: Floats = np.divide(packed, 100, dtype=np.float64)
    table[packed == _ABSENT] = np.nan
    return table


def unpack_laeq(rows: Sequence[Row]) -> list[Record]:
    """Records with no level but LAeq and its directions."""
    levels_db = unpack_table(rows)[:, LEVEL_NAMES.index("LAeq")].tolist()
    return [
        with_directions(
            Record(start, duration_s or 1.0, {"LAeq": db} if db == db else {}, flags=flag_names(flags)),
            directions,
        )
        for (start, flags, duration_s, _, directions, _), db in zip(rows, levels_db, strict=True)
    ]


def unpack(rows: Sequence[Row]) -> list[Record]:
    table = unpack_table(rows)
    absent = np.isnan(table)
    partial = np.ravel((absent[:, LEVELS] | absent[:, LAF]).any(axis=1)).tolist()
    no_thirds = np.ravel(absent[:, THIRD_OCTAVES].all(axis=1)).tolist()
    no_octaves = np.ravel(absent[:, OCTAVES].all(axis=1)).tolist()
    columns = table[:, LEVELS].tolist(), table[:, LAF].tolist(), table[:, THIRD_OCTAVES], table[:, OCTAVES]
    records = []
    for index, (levels, laf, thirds, octaves) in enumerate(zip(*columns, strict=True)):
        start, flags, duration_s, _, directions, own_ln = rows[index]
        levels_db = dict(zip(LEVEL_NAMES, levels, strict=True))
        if partial[index]:
            levels_db = {name: level_db for name, level_db in levels_db.items() if level_db == level_db}
            laf = [sample for sample in laf if sample == sample]
        if own_ln:
            levels_db |= json.loads(own_ln)
        record = Record(
            start, duration_s or 1.0, levels_db, tuple(laf), None if no_thirds[index] else thirds,
            None if no_octaves[index] else octaves, flag_names(flags),
        )  # fmt: skip
        records.append(with_directions(record, directions))
    return records


def shifted_row(row: Row, offset_db: float) -> Row:
    if not offset_db:
        return row
    start, flags, duration_s, levels, directions, own_ln = row
    if levels:
        packed = np.frombuffer(levels, "<i2")
        moved = (packed + np.int32(round(offset_db * 100))).clip(-32767, 32767).astype("<i2")
        levels = np.where(packed == _ABSENT, packed, moved).tobytes()
    if own_ln:
        own_ln = json.dumps({name: round(db + offset_db, 2) for name, db in json.loads(own_ln).items()})
    return start, flags, duration_s, levels, directions and shifted_directions(directions, offset_db), own_ln
