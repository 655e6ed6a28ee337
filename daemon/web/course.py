"""The levels over any span, from a bounded number of stored rows: seconds, intervals or days."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from daemon.common.localtime import DAY_S, HOUR_S, clock_span
from daemon.common.spans import Span
from daemon.measuring.record import OVERLOAD, THIRD_OCTAVE_KEYS
from daemon.pipeline.bodies import as_json
from daemon.site.model import Settings
from daemon.storage import seconds
from daemon.storage.soundness import read_message
from daemon.storage.store import PRUNED_TO, Store
from daemon.web.tape import read_stretch
from dsp.frame import LEVEL_NAMES, Floats

# The columns of a course. NaN stands for a level that is not known.
START, END, MEASURED_S, CLIPPED, LAFMAX, LAEQ = range(6)
BANDS = slice(6, 6 + len(THIRD_OCTAVE_KEYS))

_PACKED = (
    LEVEL_NAMES.index("LAFmax"),
    LEVEL_NAMES.index("LAeq"),
    *range(seconds.COLUMNS)[seconds.THIRD_OCTAVES],
)
_MOST_SECONDS, _MOST_PERIODS = 6 * HOUR_S, 1600
_BY_DAY_FROM_S = 42 * DAY_S


@dataclass(frozen=True, slots=True)
class Course:
    rows: Floats  # in order of time; only those with an LAeq
    is_whole: bool  # False if some time has no intervals, and too many seconds to read

    @property
    def grain_s(self) -> float:
        """How long the rows are that most of the time is known from."""
        lengths_s = np.sort(self.rows[:, END] - self.rows[:, START])
        return float(lengths_s[lengths_s.cumsum().searchsorted(lengths_s.sum() / 2)]) if lengths_s.size else 1

    def in_steps(self, edges: Floats) -> Floats:
        """One row for each step that has any: energy averages, and the highest maximum."""
        rows = self.rows
        firsts = np.flatnonzero(np.diff(edges.searchsorted(rows[:, START], "right"), prepend=-1))
        if not firsts.size:
            return rows
        steps = rows[firsts]
        steps[:, MEASURED_S] = np.add.reduceat(rows[:, MEASURED_S], firsts)
        for column in (END, CLIPPED, LAFMAX):
            steps[:, column] = np.maximum.reduceat(rows[:, column], firsts)
        energies = np.add.reduceat(10 ** (rows[:, LAEQ:] / 10) * rows[:, [MEASURED_S]], firsts)
        steps[:, LAEQ:] = 10 * np.log10(energies / steps[:, [MEASURED_S]])
        return steps

    def total(self) -> Floats | None:
        return self.in_steps(np.zeros(0))[0] if self.rows.size else None


def read_course(store: Store, settings: Settings, span: Span, step_s: float) -> Course:
    """From the longest rows that fit in a step. Where those are missing or too many, from the next best."""
    reader = _Reader(store, settings)
    lengths_s = sorted({1, *map(int, settings.intervals), DAY_S})
    fitting = [length_s for length_s in lengths_s if length_s <= step_s]
    # Whole intervals, so that a short span still shows something once its seconds have been deleted.
    grain_s = min(HOUR_S, lengths_s[1]) if span[0] < store.state(PRUNED_TO, -np.inf) else 1
    start, end = span[0] // grain_s * grain_s, -(-span[1] // grain_s) * grain_s
    rows = np.vstack([_table([]), *reader.fill(start, end, fitting[::-1] + lengths_s[len(fitting) :])])
    shown = (rows[:, END] > span[0]) & (rows[:, START] < span[1])
    rows = rows[shown & (rows[:, MEASURED_S] > 0) & ~np.isnan(rows[:, LAEQ])]
    return Course(rows[rows[:, START].argsort()], reader.is_whole)


class _Reader:
    def __init__(self, store: Store, settings: Settings) -> None:
        self._store, self._zone = store, settings.station.timezone
        self._seconds_left, self._periods_left = _MOST_SECONDS, _MOST_PERIODS
        self.is_whole = True

    def fill(self, start: float, end: float, lengths_s: Sequence[int]) -> Iterator[Floats]:
        for length_s in lengths_s:
            rows = self._seconds(start, end) if length_s == 1 else self._periods(start, end, length_s)
            if rows is None:
                continue
            yield rows
            finer = sorted((each for each in lengths_s if each < length_s), reverse=True)
            others = finer + sorted(each for each in lengths_s if each > length_s)
            holes = np.column_stack([np.append(start, rows[:, END]), np.append(rows[:, START], end)])
            for first, last in holes[holes[:, 1] - holes[:, 0] >= min(others, default=np.inf)].tolist():
                yield from self.fill(first, last, [each for each in others if each <= last - first])
            return
        self.is_whole = False

    def _seconds(self, start: float, end: float) -> Floats | None:
        """None if they are too many."""
        query = "SELECT count(*) FROM (SELECT 1 FROM seconds WHERE start_s >= ? AND start_s < ? LIMIT ?)"
        if (count := self._store.one(query, start, end, self._seconds_left + 1)) > self._seconds_left:
            return None
        self._seconds_left -= count
        if not count:
            return _table([])
        read = read_stretch(self._store, start, end, _PACKED)
        times = read.starts, read.starts + read.durations_s, read.durations_s
        return np.column_stack([*times, read.flagged(OVERLOAD), read.levels_db])

    def _periods(self, start: float, end: float, length_s: int) -> Floats | None:
        """Those that lie wholly in start..end. Looking each up by its end passes over shorter ones."""
        kind, topic = ("day", "day") if length_s == DAY_S else ("interval", f"interval/{length_s}")
        within = f"FROM {kind}s WHERE end_s > ?1 AND end_s <= ?2"
        query = f"SELECT (SELECT min(end_s) {within}), (SELECT max(end_s) {within})"
        first, last = self._store.connection.execute(query, (start, end)).fetchone()
        if first is None:
            return _table([])
        if (last - first) / length_s > self._periods_left or (
            length_s < DAY_S and last - first > _BY_DAY_FROM_S
        ):
            return None
        ends = [clock_span(first - 1, length_s, self._zone)[1]]
        while ends[-1] < last:
            ends.append(clock_span(ends[-1], length_s, self._zone)[1])
        query = (
            f"SELECT start_s, end_s, body FROM {kind}s WHERE end_s IN (SELECT value FROM json_each(?)) "
            "AND topic = ? AND start_s >= ? AND +end_s <= ? AND NOT superseded ORDER BY end_s"
        )
        found = self._store.connection.execute(query, (json.dumps(ends), topic, start, end)).fetchall()
        self._periods_left -= len(found)
        return _table([row for each in found if (row := _row(kind, *each))])


def _row(kind: str, start: float, end: float, text: str) -> list[float | None] | None:
    if not (message := read_message(kind, text)):
        return None
    body = as_json(message)
    bands = body.get("third_octave") or {}
    measured_s = body.get("seconds", end - start) * body["coverage"]
    levels_db = body.get("LAFmax"), body["LAeq"], *map(bands.get, THIRD_OCTAVE_KEYS)
    return [start, end, measured_s, OVERLOAD in body["flags"], *levels_db]


def _table(rows: list[list[float | None]]) -> Floats:
    return np.array(rows, float).reshape(-1, BANDS.stop)
