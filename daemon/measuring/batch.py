"""A log's records in a row, as arrays. Most of what is done with them needs no single record."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from daemon.measuring.record import Record
from daemon.measuring.table import Table
from dsp.frame import LEVEL_NAMES, THIRD_OCTAVE_BANDS, Floats

_BANKS_AT = [len(LEVEL_NAMES), len(LEVEL_NAMES) + len(THIRD_OCTAVE_BANDS)]


@dataclass(frozen=True, slots=True)
class Batch:
    """They are in time order, and never overlap. NaN was not measured."""

    starts: Floats
    durations_s: Floats
    levels_db: Floats  # as from `level_table`; the bands may be left off
    others_db: dict[str, Floats]  # what else the rows bring, such as L90
    samples_db: Floats  # those for Ln, one record's after another's
    sample_edges: NDArray[np.intp]  # where each record's begin, and where the last one's end
    flags: list[frozenset[str]]
    is_measured: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.flags)

    @property
    def end(self) -> float:
        return float(self.starts[-1] + self.durations_s[-1])

    def part(self, first: int, last: int) -> "Batch":
        rows, edges = slice(first, last), self.sample_edges[first : last + 1]
        return Batch(
            self.starts[rows], self.durations_s[rows], self.levels_db[rows],
            {name: column[rows] for name, column in self.others_db.items()},
            self.samples_db[edges[0] : edges[-1]], edges - edges[0], self.flags[rows], self.is_measured[rows],
        )  # fmt: skip

    def measured(self) -> Table:
        rows, counts = self.is_measured, self.sample_edges[1:] - self.sample_edges[:-1]
        firsts_db = {name: float(column[rows.argmax()]) for name, column in self.others_db.items()}
        return Table(
            self.starts[rows], self.durations_s[rows], self.levels_db[rows],
            self.samples_db[rows.repeat(counts)], counts[rows], firsts_db,
        )  # fmt: skip

    def records(self) -> Iterator[Record]:
        broadband_db, *banks_db = np.hsplit(self.levels_db, _BANKS_AT)
        levels_db: list[dict[str, float]] = [{} for _ in self.flags]
        for name, column in (*zip(LEVEL_NAMES, broadband_db.T, strict=True), *self.others_db.items()):
            known = np.flatnonzero(~np.isnan(column))
            for place, level_db in zip(known.tolist(), column[known].tolist(), strict=True):
                levels_db[place][name] = level_db
        samples_db = tuple(self.samples_db.tolist())
        thirds_db, octaves_db = map(_rows_or_none, banks_db)
        return map(
            Record,
            self.starts.astype(int).tolist(),
            self.durations_s.tolist(),
            levels_db,
            [samples_db[first:last] for first, last in pairwise(self.sample_edges.tolist())],
            thirds_db,
            octaves_db,
            self.flags,
        )


def _rows_or_none(bank_db: Floats) -> list[Floats | None]:
    absent = np.asarray(np.isnan(bank_db).all(axis=1)).tolist()
    return [None if is_absent else bank_db[row] for row, is_absent in enumerate(absent)]
