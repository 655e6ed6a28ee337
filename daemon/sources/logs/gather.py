"""From rows in time order to records that start on a second and never overlap."""

import math
from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from daemon.decibels import energy_average
from daemon.measuring.record import EXCLUDED, LN_FROM_LEQ, NO_SIGNAL, Record
from daemon.sources.logs.rows import Row
from dsp.frame import OCTAVE_BANDS, THIRD_OCTAVE_BANDS, Floats

# The Leq of a longer row says too little of how the level moved within it.
LONGEST_STEP_FOR_LN_S = 10
_CLOCK_CORRECTION_S = 2.0
_THIRDS = len(THIRD_OCTAVE_BANDS)
_FROM_LEQ = frozenset({LN_FROM_LEQ})


def without_repeats(rows: Iterable[Row], *, shared_stamps: bool) -> Iterator[Row]:
    """Drops a row that was saved twice, and joins the columns that different files give for one time."""
    held: Row | None = None
    for row in rows:
        if held and row.start <= held.start:
            if row.start < held.start - _CLOCK_CORRECTION_S:
                raise row.file.error(
                    f"the time goes back {held.start - row.start:.0f} s; sort the rows by time, or give "
                    "--timezone if the clocks changed here",
                    row.line,
                )
            if row.start == held.start and row.values == held.values and not shared_stamps:
                row.file.remark("repeats an earlier row, and was left out", row.line)
                continue
            if row.start == held.start and row.file is not held.file:
                _join(held, row)
                continue
            row.start = held.start
        if held:
            yield held
        held = row
    if held:
        yield held


def _join(held: Row, row: Row) -> None:
    differs = any(held.levels_db.get(name, level_db) != level_db for name, level_db in row.levels_db.items())
    if differs or (held.bands_db and row.bands_db and held.bands_db != row.bands_db):
        raise row.file.error(
            f"{held.file.path}, line {held.line}, has other levels for this time; analyze each on its own",
            row.line,
        )
    held.levels_db |= row.levels_db
    held.laf_db, held.bands_db = held.laf_db or row.laf_db, held.bands_db or row.bands_db
    held.flags |= row.flags


def gather(
    rows: Iterable[Row], step_s: float, flags: frozenset[str], *, sum_octaves: bool
) -> Iterator[Record]:
    held: list[Row] = []
    held_start = 0
    for start, group in groupby(_evened(rows, step_s), lambda row: _second_of(row, step_s)):
        if held and start <= held_start:
            held += group
            continue
        if held:
            yield _record(held, held_start, start - held_start, step_s, flags, sum_octaves)
        held, held_start = list(group), start
    if held:
        yield _record(held, held_start, math.inf, step_s, flags, sum_octaves)


def _evened(rows: Iterable[Row], step_s: float) -> Iterator[Row]:
    """A row stamped a little early or late follows straight on from the last."""
    slack_s = min(step_s * 0.9, max(0.9, min(step_s / 20, 5)))
    expected = -math.inf
    for row in rows:
        if abs(row.start - expected) < slack_s:
            row.start = expected
        expected = row.start + row.duration_s
        yield row


def _second_of(row: Row, step_s: float) -> int:
    return math.floor(row.start + min(step_s, 1) / 2 - 1e-4)


def _record(
    rows: list[Row], start: int, room_s: float, step_s: float, flags: frozenset[str], sum_octaves: bool
) -> Record:
    row = rows[0] if len(rows) == 1 else _combined(rows, step_s)
    duration_s = row.duration_s
    if duration_s > room_s:
        if step_s >= 1 and step_s % 1 == 0:
            row.file.remark("the next row begins early, so this one was cut short", row.line)
        duration_s = room_s
    flags, laf_db = flags | row.flags, row.laf_db
    if row.empty:
        return Record(start, float(duration_s), flags=flags if EXCLUDED in flags else flags | {NO_SIGNAL})
    if step_s > LONGEST_STEP_FOR_LN_S:
        laf_db = ()
    elif not laf_db and "LAeq" in row.levels_db:
        laf_db = tuple([each.levels_db["LAeq"] for each in rows if "LAeq" in each.levels_db])
        flags |= _FROM_LEQ
    return Record(
        start,
        float(duration_s),
        {name: round(level_db, 2) for name, level_db in row.levels_db.items()},
        tuple([round(sample, 2) for sample in laf_db]),
        *(_banks(row, sum_octaves) if row.bands_db else (None, None)),
        flags,
    )


def _combined(rows: list[Row], step_s: float) -> Row:
    """The rows of one second as one."""
    first = rows[0]
    if step_s >= 1:
        first.file.remark("has the time of the row before it; their levels were averaged", rows[1].line)
    measured = [row for row in rows if not row.empty] or rows
    duration_s = min(round(sum(row.duration_s for row in measured), 3), max(1, first.duration_s))
    combined = Row(first.start, duration_s, first.file, first.line, {})
    for name in {name: None for row in rows for name in row.levels_db}:
        levels_db = [row.levels_db[name] for row in rows if name in row.levels_db]
        if name.endswith("eq"):
            combined.levels_db[name] = energy_average(levels_db)
        elif not name[1].isdigit():  # the Ln of the parts do not give that of the whole
            combined.levels_db[name] = min(levels_db) if name.endswith("min") else max(levels_db)
    combined.laf_db = tuple([sample for row in rows for sample in row.laf_db])
    bands = zip(*(row.bands_db for row in rows if row.bands_db), strict=True)
    known = ([level_db for level_db in band if level_db is not None] for band in bands)
    combined.bands_db = tuple(energy_average(band) if band else None for band in known)
    combined.flags = frozenset().union(*(row.flags for row in rows))
    return combined


def _banks(row: Row, sum_octaves: bool) -> tuple[Floats | None, Floats | None]:
    bands_db = np.array(row.bands_db, float)
    thirds_db, octaves_db = bands_db[:_THIRDS], bands_db[_THIRDS:]
    if sum_octaves:
        octaves_db = 10 * np.log10((10 ** (thirds_db / 10)).reshape(len(OCTAVE_BANDS), 3).sum(axis=1))
    return _bank(thirds_db), _bank(octaves_db)


def _bank(levels_db: Floats) -> Floats | None:
    return None if np.isnan(levels_db).all() else levels_db.round(2)
