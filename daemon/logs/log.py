"""One or more files as a single log."""

import heapq
import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, time, timedelta, tzinfo
from datetime import timezone as fixed_zone
from operator import itemgetter
from pathlib import Path
from zoneinfo import ZoneInfo

from daemon.common.dates import DateOrder
from daemon.common.errors import InputError
from daemon.common.localtime import rfc3339
from daemon.logs.gather import LONGEST_STEP_FOR_LN_S, Gatherer
from daemon.logs.repeats import without_repeats
from daemon.logs.rows import Row
from daemon.logs.source import Source, StampAt
from daemon.measuring.record import UNKNOWN_TIME, Record
from daemon.yaml_files.units import format_duration


class LevelLog:
    def __init__(self, sources: list[Source], step_s: float, zone: tzinfo, start: datetime | None) -> None:
        self._sources = sources
        self._start = start
        self._step_s = step_s
        self.step_s = math.ceil(step_s)  # of its records
        self.timezone = zone
        self.time_known = start is not None or not any(source.time_unknown for source in sources)
        self.size_bytes = sum(source.file.size_bytes for source in sources)
        self.columns = {name: meaning for source in sources for name, meaning in _meanings(source)}
        self.warnings: list[str] = []  # complete once the records have been read
        self._collect_warnings()

    @property
    def position_bytes(self) -> int:
        return sum(source.file.position_bytes for source in self._sources)

    def records(self) -> Iterator[Record]:
        """In time order, never overlapping. A bad level raises InputError when it is reached."""
        sources, first = self._sources, self._sources[0]
        rows = _merged(sources) if first.times.dated or first.origin_s else _end_to_end(sources)
        if self._start and not first.origin_s:
            rows = self._moved(rows, self._start.timestamp())
        rows = without_repeats(rows, shared_stamps=any(source.shared_stamps for source in sources))
        totals_only = self._step_s > 1 and all(source.single_row for source in sources)
        gatherer = Gatherer(
            self._step_s,
            frozenset(() if self.time_known else {UNKNOWN_TIME}),
            with_ln=self._step_s <= LONGEST_STEP_FOR_LN_S and not totals_only,
            sum_octaves=not any(name.startswith("octave") for each in sources for name in each.levels.bands),
        )
        record = None
        for record in gatherer.records(rows):
            yield record
        self._collect_warnings()
        if record is None:
            raise first.file.error("none of its rows holds a level between 0 and 200 dB")

    def _collect_warnings(self) -> None:
        self.warnings[:] = [warning for source in self._sources for warning in source.file.warnings]

    def _moved(self, rows: Iterator[Row], start: float) -> Iterator[Row]:
        first = min(self._sources, key=lambda source: source.earliest)
        shift_s = start - (first.earliest if first.times.dated else 0)
        if shift_s and not first.time_unknown:
            own = rfc3339(first.earliest, self.timezone)
            first.file.remark(f"begins at {own} by its own clock, and was moved to --start")
        for row in rows:
            row.start += shift_s
            row.flags -= {UNKNOWN_TIME}
            yield row


def open_logs(
    paths: Sequence[Path],
    *,
    timezone: ZoneInfo | None,
    date_order: DateOrder | None = None,
    stamp: StampAt | None = None,
    start: datetime | None = None,
) -> LevelLog:
    """Reads enough of each file to know its layout. `start` moves the first row to that time."""
    if not paths:
        raise InputError("no log was given")
    sources = [Source(path) for path in paths]
    _settle_date_order(sources, date_order)
    first = sources[0]
    for source in sources:
        source.survey(stamp)
        source.file.position_bytes = 0
        if source.times.dated != first.times.dated:
            raise source.file.error(f"only one of it and {first.file.path} has dates; analyze each alone")
    step_s = _settle_step_s(sources)
    zone = timezone or _own_zone(sources) or (start.tzinfo if start else None) or UTC
    start = start and start.replace(tzinfo=start.tzinfo or zone)
    for source in sources:
        if source.times.dated:
            source.zone = zone
        elif start is None:
            source.file.remark("has no dates, so rules that depend on the hour need --start")
        elif start.time() == time() and len(sources) == 1 and not source.times.elapsed:
            # A date alone dates the clock times as they are written.
            source.zone, source.origin_s = zone, start.replace(tzinfo=UTC).timestamp()
    if timezone is None and zone.utcoffset(None) == timedelta() and first.times.offset_s == 0:
        first.file.remark("its times are in UTC; give --timezone for local days and nights")
    return LevelLog(sources, step_s, zone, start)


def _settle_date_order(sources: list[Source], given: DateOrder | None) -> None:
    """Files given together come from one meter, so one that shows its order speaks for the rest."""
    for source in sources:
        source.date_order = given or source.evident_date_order()
    shown = {source.date_order for source in sources} - {None}
    if len(shown) == 1:
        for source in sources:
            source.date_order = next(iter(shown))


def _settle_step_s(sources: list[Source]) -> float:
    logged = [source for source in sources if not source.single_row]
    for source in logged:
        if source.step_s != logged[0].step_s:
            raise source.file.error(
                f"its step is {format_duration(source.step_s)} and that of {logged[0].file.path} is "
                f"{format_duration(logged[0].step_s)}; analyze each alone"
            )
    step_s = max(source.step_s for source in logged or sources)
    if not step_s:
        raise sources[0].file.error("does not say how long its levels lasted; add an End or Duration column")
    for source in sources:
        source.step_s = step_s
    return step_s


def _own_zone(sources: list[Source]) -> tzinfo | None:
    offset_s = next((source.offset_s for source in sources if source.offset_s is not None), None)
    return None if offset_s is None else fixed_zone(timedelta(seconds=offset_s))


def _meanings(source: Source) -> Iterator[tuple[str, str]]:
    """Each heading that was used, fit to print, with what it was taken to mean."""
    table, times = source.table, source.times.meanings
    for column, meaning in (times | source.levels.meanings()).items():
        name = f"{table.group(column)} {table.names[column]}" if column in times else table.names[column]
        if column == min(times) and not source.times.end:
            meaning += f" ({'end' if source.at_end else 'start'} of each row)"
        yield "".join(filter(str.isprintable, name[:60])).strip() or f"column {column + 1}", meaning


def _merged(sources: list[Source]) -> Iterator[Row]:
    if len(sources) == 1:
        return sources[0].rows()
    return (row for _, row in heapq.merge(*map(_when_due, sources), key=itemgetter(0)) if row)


def _when_due(source: Source) -> Iterator[tuple[float, Row | None]]:
    """Opens the file only when its first time comes, so that a year of files is not open at once."""
    yield source.earliest, None
    yield from ((row.start, row) for row in source.rows())


def _end_to_end(sources: list[Source]) -> Iterator[Row]:
    end = 0.0
    for source in sources:
        shift_s = end - source.earliest
        for row in source.rows():
            row.start += shift_s
            end = row.start + row.duration_s
            yield row
