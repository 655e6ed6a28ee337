"""Stored levels as arrays: seconds where they are wanted and still kept, and intervals elsewhere."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daemon.common.localtime import HOUR_S, instant
from daemon.common.spans import Span
from daemon.compliance.level_bounds import sector_shares
from daemon.measuring.record import EXCLUDED, NO_SIGNAL, OCTAVE_KEYS, THIRD_OCTAVE_KEYS, Record
from daemon.pipeline.bodies import IntervalBody, level_in
from daemon.storage import seconds
from daemon.storage.directions import with_directions
from daemon.storage.store import Store
from dsp.frame import LEVEL_NAMES, Floats

Mask = NDArray[np.bool_]

_COLUMNS = (
    *LEVEL_NAMES,
    *(f"third_octave_{key}" for key in THIRD_OCTAVE_KEYS),
    *(f"octave_{key}" for key in OCTAVE_KEYS),
)
_PERCENTS = (1, 5, 10, 50, 90, 95, 99)
_ROW_BYTES = 2 * seconds.COLUMNS
_UNMEASURED = seconds.flag_bits(frozenset({EXCLUDED, NO_SIGNAL}))


@dataclass
class Rows:
    """In order of time. A level that was not measured is NaN."""

    _seconds: list[seconds.Row]
    _intervals: list[IntervalBody]

    def __post_init__(self) -> None:
        starts = [row[0] for row in self._seconds] + [instant(each["start"]) for each in self._intervals]
        ends = [row[0] + (row[2] or 1) for row in self._seconds]
        ends += [instant(each["end"]) for each in self._intervals]
        self._order = np.argsort(starts, kind="stable")
        self.starts: Floats = np.array(starts, float)[self._order]
        self.ends: Floats = np.array(ends, float)[self._order]
        self.coarse: Mask = self._order >= len(self._seconds)
        self._packed = np.frombuffer(b"".join([row[3] or b"" for row in self._seconds]), "<i2").reshape(
            -1, seconds.COLUMNS
        )

    @cached_property
    def measured_s(self) -> Floats:
        measured_s = self.ends - self.starts
        measured_s[self.coarse] = [each["seconds"] for each in self._intervals]
        return measured_s

    def level_db(self, name: str) -> Floats:
        """By a metric's name, such as `LAeq` or `octave_125`."""
        bank, _, band = name.rpartition("_")
        in_intervals = [
            each["octave" if bank == "octave" else "third_octave"].get(band) if bank else level_in(each, name)
            for each in self._intervals
        ]
        in_seconds = seconds.unpack_packed(self._packed[:, _COLUMNS.index(name)])
        return np.concatenate([in_seconds, np.array(in_intervals, float)])[self._order]

    def share_above(self, limits_db: Floats) -> Floats:
        """Of each row's time, with FAST above its limit. A log's row without FAST goes by its Leq."""
        shares = (self.level_db("LAeq") > limits_db).astype(float)
        fast_db = seconds.unpack_packed(self._packed[:, seconds.LAF])
        counts = np.isfinite(fast_db).sum(axis=1)
        above = (fast_db > limits_db[~self.coarse, None]).sum(axis=1)
        shares[~self.coarse] = np.where(counts, above / np.maximum(counts, 1), shares[~self.coarse])
        ln_db = np.array([[level_in(each, f"L{n}") for n in _PERCENTS] for each in self._intervals], float)
        reached = ln_db.reshape(-1, len(_PERCENTS)) > limits_db[self.coarse, None]
        shares[self.coarse] = (reached * np.array(_PERCENTS) / 100).max(axis=1)
        return shares

    def located_db(self, sector: str, among: Mask) -> Floats:
        """What to add to the levels of these rows for that of a sector. The other rows get -inf."""
        shares, count = np.zeros(self.starts.size), len(self._seconds)
        levels_db = self.level_db("LAeq")
        for index, place in zip(np.flatnonzero(among).tolist(), self._order[among].tolist(), strict=True):
            total = {"LAeq": levels_db.item(index)}
            if place < count:
                record = with_directions(Record(0, 1.0, total), self._seconds[place][4])
            else:
                stored = self._intervals[place - count].get("sectors") or {}
                record = Record(
                    0, 1.0, total, sectors_db={k: db for k, db in stored.items() if db is not None}
                )
            shares[index] = sector_shares(record, sector)[0]
        with np.errstate(divide="ignore"):
            return 10 * np.log10(shares)

    def touching(self, spans: list[Span]) -> Mask:
        mask = np.zeros(self.starts.size, bool)
        for start, end in spans:
            mask[self.ends.searchsorted(start, "right") : self.starts.searchsorted(end)] = True
        return mask


class Source(NamedTuple):
    """What to read of a span: its seconds, and intervals of this length wherever it has none."""

    start: float
    end: float
    with_seconds: bool
    interval_s: float | None


def read_rows(store: Store, sources: list[Source]) -> Rows:
    """`sources` are in order, and do not overlap."""
    kept: list[seconds.Row] = []
    intervals: dict[str, IntervalBody] = {}
    for start, end, with_seconds, interval_s in sources:
        rows = (
            [row for chunk in store.second_rows(start, end, HOUR_S) for row in chunk] if with_seconds else []
        )
        kept += [row for row in rows if len(row[3] or b"") == _ROW_BYTES and not row[1] & _UNMEASURED]
        if interval_s is None:
            continue
        starts = np.array([start - interval_s * (not rows), *(row[0] for row in rows), end], float)
        for index in np.flatnonzero(np.diff(starts) >= interval_s).tolist():
            after = rows[index - 1][0] + (rows[index - 1][2] or 1) if index else start
            for each in store.messages("interval", after, starts[index + 1], f"interval/{interval_s:.0f}"):
                if each["seconds"] and (not index or instant(each["start"]) >= after):
                    intervals[each["end"]] = each
    return Rows(kept, list(intervals.values()))
