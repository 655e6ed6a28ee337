"""One file of a log: what its first rows show it to be, and then all its rows in time order."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import islice

import numpy as np

from daemon.common.dates import take_apart
from daemon.logs.agreement import remark_on_rows
from daemon.logs.candidates import find_candidates
from daemon.logs.cells import number
from daemon.logs.file import EmptyLog, NotALog, quoted
from daemon.logs.level_columns import FirstRows, choose_level_columns, could_be_levels
from daemon.logs.options import LogOptions, pasteable
from daemon.logs.ordering import sorted_on_disk
from daemon.logs.rows import (
    DURATION,
    FIRST_VALUE,
    FLAG_BITS,
    LINE,
    SOURCE,
    START,
    LevelCells,
    LevelReader,
    Note,
    Rows,
    is_empty,
)
from daemon.logs.stations import Labels
from daemon.logs.table import Block, Cells, Table
from daemon.logs.time_columns import choose_time_columns
from daemon.logs.timeline import Timeline
from daemon.logs.weather_columns import WEATHER_NAMES, WeatherColumns
from daemon.measuring.record import UNKNOWN_TIME
from dsp.frame import Floats

_SAMPLED_ROWS = 200
# Enough for a running total to show itself after a quiet start, yet little memory however wide the table.
_SURVEYED_ROWS, _SURVEYED_CELLS = 20_000, 500_000
IGNORE = "ignore"  # the heading that the user gives to a column that is not to be read


class Source:
    """Call `survey` and then `scan` before asking for rows."""

    def __init__(self, table: Table, options: LogOptions, *, weather_only: bool = False) -> None:
        self.table, self.file = table, table.file
        sample = list(islice(_filled_rows(table), _SAMPLED_ROWS))
        if not sample:
            cause = "has no rows that --where keeps" if table.filtered else "has no rows under its headings"
            raise self.file.error(cause, table.line, EmptyLog)
        given = {place for name in options.time_columns if (place := table.find(name)) is not None}
        times = choose_time_columns(table, sample, given)
        timed = times.meanings if times else {}
        self.weather = WeatherColumns(table, sample, timed)
        self._candidates = found = find_candidates(table, sample, {*timed, *self.weather.found})
        self.has_levels = not weather_only and (found.names_sound or not self.weather.found)
        self._levels = [*found.broadband, *found.bands, *found.samples] if self.has_levels else []
        valued = self._levels if self.has_levels else list(self.weather.found)
        others = [
            at for at, it in found.broadband.items() if it.statistic not in ("", "eq") or it.weighting > "A"
        ]
        taken = {*timed, *others, *found.bands, *self.weather.found, *table.renamed}
        self._could_be_laeq = could_be_levels(
            sample, [at for at in range(len(table.columns)) if at not in taken]
        )
        self.places: dict[str, int] = {}  # of each level, FAST sample and band
        if not given <= set(timed) or not (times or (options.step_s and self.has_levels)):
            raise _no_time(table, sample, given - set(timed), valued)
        if not valued:
            self._check_renamed(timed)
            raise self.nothing_usable()
        self.timeline = Timeline(table, times, valued, options)
        self.labels = Labels(table, sample, {*timed, *self._levels, *self.weather.found, *found.markers})
        flags = [place for place, kind in found.markers.items() if kind == "flags"]
        self.time_unknown = not self.timeline.dated or any(UNKNOWN_TIME in sample[0][at] for at in flags)
        self.is_one_row = len(sample) == 1
        self.earliest, self.latest_end = math.inf, -math.inf
        self.offset_changes = False
        self.shift_s = 0.0  # is added to every row's time
        self._ordered = True

    @property
    def laeq_options(self) -> str:
        """How to name each unused column whose numbers could be LAeq, or nothing if there is none."""
        places = (place for place in self._could_be_laeq if place not in self.places.values())
        return pasteable("--column", (f"LAeq={self.table.reference(place)}" for place in places))

    def nothing_usable(self) -> Exception:
        names = ", ".join(quoted(column.name) for column in self.table.written[:12] if column.name)
        if not self.has_levels:
            example = pasteable("--column", ["wind m/s=#2"])
            cause = f"none of {names or 'its columns'} is wind or rain; name the columns as in {example}"
        elif self.table.maker.marks_row_levels:
            cause = "has only running totals or weighted bands; log LAeq_dt as well"
        else:
            way_out = self.laeq_options or pasteable("--column", ["LAeq=#2"])
            cause = f"none of {names or 'its columns'} is a level that can be used; name one with {way_out}"
        return self.file.error(cause, self.table.line, NotALog)

    def survey(self) -> None:
        """Settles the step and the meaning of each column by the first rows."""
        cells, blocks = LevelCells(exported=bool(self._candidates.samples)), []
        first, count, places = None, 0, [*self._levels, *self.weather.readable]
        for stamped in self.labels.watch(self.timeline.stamped()):
            block, first = stamped.block, first or stamped
            levels = [cells.read(block, at, band=at in self._candidates.bands) for at in self._levels]
            instants = (stamped.readings_s - np.nan_to_num(stamped.offsets_s)).round(3)
            table = np.column_stack([instants, *levels, *self.weather.values(block)])
            blocks.append(table)
            if (count := count + len(table)) > min(_SURVEYED_ROWS, _SURVEYED_CELLS / table.shape[1]):
                break
        if first is None:
            raise self.file.error("has no rows under its headings", self.table.line, EmptyLog)
        table = np.concatenate(blocks)
        is_marker = (table.imag == Note.WORD).any(axis=1)
        table = table if is_marker.all() else table[~is_marker]
        instants, values = table.real[:, 0], table.real[:, 1:]
        by_place = dict(zip(places, values[instants.argsort(kind="stable")].T, strict=True))
        if self.has_levels:
            self.timeline.survey(first, instants, values)
            rows = FirstRows(
                list(islice(first.block.rows(), _SAMPLED_ROWS)), by_place, self.timeline.step_s or 1
            )
            self.places = choose_level_columns(self.table, self._candidates, rows)
        else:
            self.timeline.survey_reports(first, instants)
        self.weather.choose(by_place, self.timeline.step_s)
        self._check_choice()

    def scan(self) -> None:
        """Goes through all the times, so that a bad one stops the log before any result."""
        latest, offsets_s = -math.inf, set()
        for stamped, starts, durations_s in self.timeline.timed(self.labels.watch(self.timeline.stamped())):
            early = np.flatnonzero(np.diff(starts, prepend=latest) < 0)
            self._ordered &= not early.size
            if early.size and not self.timeline.newest_first:
                text = "earlier than the row before it; the rows were sorted"
                self.file.remark(text, *(stamped.block.lines[at] for at in early.tolist()))
            latest, self.earliest = starts[-1], min(self.earliest, float(starts.min()))
            self.latest_end = max(self.latest_end, float((starts + durations_s).max()))
            offsets_s |= set(np.unique(stamped.offsets_s[~np.isnan(stamped.offsets_s)]))
        self.offset_changes = len(offsets_s) > 1
        self.file.position_bytes = 0

    def meanings(self) -> dict[int, str]:
        """What each column that is used was taken to be."""
        meanings = dict(self.timeline.times.meanings) if self.timeline.times else {}
        if meanings and self.has_levels and not (self.timeline.times and self.timeline.times.end):
            meanings[min(meanings)] += f" ({'end' if self.timeline.at_end else 'start'} of each row)"
        bands = {place: name for name, place in self.places.items() if "octave" in name}
        for name, place in self.places.items():
            if name.startswith("LAF sample"):
                meanings[place] = f"LAF and {meanings[place]}" if place in meanings else "LAF"
            elif place not in bands:
                meanings[place] = name
        return (
            meanings | self.weather.meanings | (self._candidates.markers if self.has_levels else {}) | bands
        )

    def level_rows(self, number: int, names: Sequence[str]) -> Iterator[Rows]:
        """`number` is this file's among those of the log, and `names` those of all their values."""
        exported = bool(self._candidates.samples)
        reader = LevelReader(self.table, self.places, self._candidates.markers, exported=exported)

        def fill(rows: Rows, block: Block) -> None:
            reader.fill(rows, block, names)
            if not exported:
                remark_on_rows(self.table, rows, names, self.timeline.step_s)

        return self._in_order(self._rows(number, len(names), fill))

    def weather_rows(self, number: int) -> Iterator[Rows]:
        return self._in_order(self._rows(number, len(WEATHER_NAMES), self.weather.fill))

    def labels_of(self, line: float, unlike: float) -> Iterator[str]:
        """The filters that would keep only one of two lines."""
        rows = (row for block in self.table.blocks() for row in zip(block.lines, block.rows(), strict=True))
        return self.labels.filters(*islice((cells for at, cells in rows if at in (line, unlike)), 2))

    def _check_choice(self) -> None:
        if self.weather.unit_missing and not self.has_levels:
            raise self.file.error(self.weather.unit_missing, self.table.line)
        if self.weather.unit_missing:
            self.file.remark(f"the wind was not used: {self.weather.unit_missing}")
        self._check_renamed(self.meanings())
        if self.has_levels and not self.places:
            raise self.nothing_usable()

    def _check_renamed(self, used: Collection[int]) -> None:
        for place, heading in self.table.renamed.items():
            if place not in used and heading.casefold() != IGNORE:
                raise self.file.error(
                    f"{self.table.shown(place)} cannot be read as {quoted(heading)}; --column takes a "
                    f"heading such as LAeq, LAFmax, L90, 'LZeq 63 Hz', 'wind m/s', rain, end or {IGNORE}"
                )

    def _in_order(self, rows: Iterator[Rows]) -> Iterator[Rows]:
        return rows if self._ordered else sorted_on_disk(rows, self.file)

    def _rows(self, number: int, width: int, fill: Callable[[Rows, Block], None]) -> Iterator[Rows]:
        for stamped, starts, durations_s in self.timeline.timed(self.timeline.stamped()):
            rows: Floats = np.full((len(starts), FIRST_VALUE + width), np.nan)
            rows[:, START], rows[:, DURATION] = starts + self.shift_s, durations_s
            rows[:, SOURCE], rows[:, LINE], rows[:, FLAG_BITS] = number, stamped.block.lines, 0
            fill(rows, stamped.block)
            kept = ((durations_s > 0) | (not self.has_levels)) & (~is_empty(rows) | (rows[:, FLAG_BITS] > 0))
            if kept.any():
                yield rows[kept]


def _filled_rows(table: Table) -> Iterator[Cells]:
    for block in table.blocks():
        yield from (
            row for row in block.rows() if any(number(it) is not None or take_apart(it) for it in row)
        )


def _no_time(table: Table, sample: list[Cells], given: Collection[int], valued: Collection[int]) -> Exception:
    for place in given:
        return table.file.error(
            f"{table.shown(place)} holds {quoted(sample[0][place])}, which does not give a time that can be "
            "read. A date and its time of day in two columns need --time-column for each",
            table.line,
        )
    counts = [
        table.reference(place)
        for place in range(len(table.columns))
        if place not in valued and all(number(row[place]) is not None for row in sample[:20])
    ]
    named = f"name it with {pasteable('--time-column', counts)}, or " if counts else ""
    return table.file.error(
        f"no column holds a date with a time of day, or the time elapsed; {named}say how long each row is, "
        "as in --step 1s",
        table.line,
        NotALog,
    )
