"""Stored levels as arrays: seconds where they are wanted and still kept, and intervals elsewhere."""

from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daemon.common.localtime import HOUR_S, instant, weekday_and_minute
from daemon.common.spans import Span
from daemon.compliance.level_bounds import sector_shares
from daemon.measuring.record import EXCLUDED, NO_SIGNAL, OCTAVE_KEYS, THIRD_OCTAVE_KEYS, Record
from daemon.pipeline.bodies import IntervalBody, level_in
from daemon.storage import seconds
from daemon.storage.directions import with_directions
from daemon.storage.store import Store
from dsp.frame import LEVEL_NAMES, Floats

Mask = NDArray[np.bool_]
Places = NDArray[np.intp]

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
        self._levels_db: dict[str, Floats] = {}
        self._local: dict[tzinfo, Places] = {}
        self._firsts: dict[float, Places] = {}

    @cached_property
    def measured_s(self) -> Floats:
        measured_s = self.ends - self.starts
        measured_s[self.coarse] = [each["seconds"] for each in self._intervals]
        return measured_s

    def level_db(self, name: str) -> Floats:
        """By a metric's name, such as `LAeq` or `octave_125`."""
        if name not in self._levels_db:
            self._levels_db[name] = self._read_level_db(name)
        return self._levels_db[name]

    def _read_level_db(self, name: str) -> Floats:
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
        fast_db, counts = self._fast_db
        above = (fast_db > limits_db[~self.coarse]).sum(axis=0, dtype=np.uint8)
        shares[~self.coarse] = np.where(counts, above / np.maximum(counts, 1), shares[~self.coarse])
        reached = self._ln_db > limits_db[self.coarse, None]
        shares[self.coarse] = (reached * np.array(_PERCENTS) / 100).max(axis=1)
        return shares

    @cached_property
    def _fast_db(self) -> tuple[Floats, Places]:
        """A column of samples for each second, and how many of them were measured."""
        fast_db = seconds.unpack_packed(np.ascontiguousarray(self._packed[:, seconds.LAF].T))
        return fast_db, np.isfinite(fast_db).sum(axis=0)

    @cached_property
    def _ln_db(self) -> Floats:
        ln_db = [[level_in(each, f"L{percent}") for percent in _PERCENTS] for each in self._intervals]
        return np.array(ln_db, float).reshape(-1, len(_PERCENTS))

    @cached_property
    def _minutes(self) -> tuple[Floats, Places]:
        """The Unix minutes that have rows, and each row's place among those."""
        minutes, places = np.unique(self.starts // 60, return_inverse=True)
        return minutes, places

    def local_minutes(self, zone: tzinfo) -> tuple[Places, Places, Places]:
        """The weekday and the minute of the day of the minutes that have rows, and each row's place."""
        minutes, places = self._minutes
        if zone not in self._local:
            local = [weekday_and_minute(minute * 60, zone) for minute in minutes.tolist()]
            self._local[zone] = np.array(local, int).reshape(-1, 2)
        return self._local[zone][:, 0], self._local[zone][:, 1], places

    def window_firsts(self, window_s: float) -> Places:
        """The first row of the window that ends with each row."""
        if window_s not in self._firsts:
            firsts = self.starts.searchsorted(self.ends - window_s)
            self._firsts[window_s] = np.minimum(firsts, np.arange(firsts.size))
        return self._firsts[window_s]

    def runs(self, places: Places) -> Floats:
        """As a piece holds them. They end at each minute, so that it can be cut without its loudest part."""
        starts, ends = self.starts[places], self.ends[places]
        apart = (starts[1:] > ends[:-1]) | (np.diff(self._minutes[1][places]) > 0)
        firsts = np.flatnonzero(np.append(True, apart))
        maxima_db = np.fmax.reduceat(self.level_db("LAFmax")[places], firsts)
        return np.column_stack(
            [starts[firsts], np.maximum.reduceat(ends, firsts), maxima_db, self.coarse[places[firsts]]]
        )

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

    def between(self, start: float, end: float) -> slice:
        """The rows that touch start..end."""
        return slice(self.ends.searchsorted(start, "right"), self.starts.searchsorted(end))

    def touching(self, spans: list[Span]) -> Mask:
        mask = np.zeros(self.starts.size, bool)
        for span in spans:
            mask[self.between(*span)] = True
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
