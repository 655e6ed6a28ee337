"""Rows that have the same time."""

from collections.abc import Iterable, Iterator

from daemon.logs.rows import Row

# A logger that stamps whole seconds now and then gives two rows the same one. It does not do so at length.
_LONGEST_CLASH = 10


def without_repeats(rows: Iterable[Row], *, shared_stamps: bool) -> Iterator[Row]:
    """Drops a row that was saved twice, and joins the columns that different files give for one time."""
    held: list[Row] = []  # the rows of one time
    clashes = 0  # times in a row that had different levels
    for row in rows:
        if held and row.start != held[0].start:
            clashes = clashes if len(held) > 1 else 0
            yield from held
            held = []
        if not held or (shared_stamps and row.file is held[0].file and len(held) < 1000):
            held.append(row)
        elif any(row.values == other.values for other in held):
            row.file.remark("repeats an earlier row, and was left out", row.line)
        elif row.file is not held[0].file and not _disagree(held[0], row):
            held[0].levels_db |= row.levels_db
            held[0].laf_db, held[0].bands_db = held[0].laf_db or row.laf_db, held[0].bands_db or row.bands_db
            held[0].flags |= row.flags
        elif row.file is not held[0].file:
            other = f"{held[0].file.path}, line {held[0].line}"
            raise row.file.error(f"{other}, has other levels for this time; analyze each alone", row.line)
        elif row.duration_s <= 1 and (clashes := clashes + 1) <= _LONGEST_CLASH:
            row.file.remark("has the time of another row, and the two were averaged", row.line)
            held.append(row)
        else:
            raise row.file.error(
                f"line {held[0].line} has other levels for this time; remove one, or give --timezone if "
                "the clocks went back here",
                row.line,
            )
    yield from held


def _disagree(one: Row, other: Row) -> bool:
    if one.bands_db and other.bands_db and one.bands_db != other.bands_db:
        return True
    return any(one.levels_db.get(name, level_db) != level_db for name, level_db in other.levels_db.items())
