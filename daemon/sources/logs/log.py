"""One or more files as a single log."""

import heapq
import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, time, timedelta, tzinfo
from datetime import timezone as fixed_zone
from operator import itemgetter
from pathlib import Path
from zoneinfo import ZoneInfo

from daemon.errors import InputError
from daemon.localtime import rfc3339
from daemon.measuring.record import UNKNOWN_TIME, Record
from daemon.site.units import format_duration
from daemon.sources.logs.dates import DateOrder
from daemon.sources.logs.gather import gather, without_repeats
from daemon.sources.logs.rows import Row
from daemon.sources.logs.source import Source, StampAt


class LevelLog:
    def __init__(self, sources: list[Source], zone: tzinfo, start: datetime | None) -> None:
        self._sources = sources
        self._start = start
        self._step_s = sources[0].step_s
        self.step_s = math.ceil(self._step_s)  # of its records
        self.timezone = zone
        self.time_known = start is not None or not any(source.time_unknown for source in sources)
        self.size_bytes = sum(source.file.size_bytes for source in sources)
        self.columns: dict[str, str] = {}  # what each heading was taken to mean
        for source in sources:
            meanings = source.times.meanings | source.levels.meanings()
            first = min(source.times.meanings)
            meanings[first] += f" ({'end' if source.at_end else 'start'} of each row)"
            for column, meaning in sorted(meanings.items()):
                name = (
                    f"{source.table.group(column)} {source.table.names[column]}"
                    if source.times.end
                    else source.table.names[column]
                )
                self.columns["".join(filter(str.isprintable, name)).strip() or f"column {column + 1}"] = (
                    meaning
                )
            source.file.position_bytes = 0
        self.warnings: list[str] = []  # complete once the records have been read
        self._collect_warnings()

    @property
    def position_bytes(self) -> int:
        return sum(source.file.position_bytes for source in self._sources)

    def _collect_warnings(self) -> None:
        self.warnings[:] = [warning for source in self._sources for warning in source.file.warnings]

    def records(self) -> Iterator[Record]:
        """In time order, never overlapping. A bad row raises InputError when it is reached."""
        sources = self._sources
        rows = _merged(sources) if sources[0].times.dated or sources[0].origin_s else _end_to_end(sources)
        rows = without_repeats(rows, shared_stamps=any(source.shared_stamps for source in sources))
        if self._start and not sources[0].origin_s:
            rows = _moved(rows, self._start.timestamp(), self.timezone, remark=not sources[0].time_unknown)
        flags = frozenset(() if self.time_known else {UNKNOWN_TIME})
        sum_octaves = not any(name.startswith("octave") for source in sources for name in source.levels.bands)
        empty = True
        for record in gather(rows, self._step_s, flags, sum_octaves=sum_octaves):
            empty = False
            yield record
        self._collect_warnings()
        if empty:
            raise sources[0].file.error("none of its rows holds a level from 0 to 200 dB")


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
        if source.step_s != first.step_s:
            raise source.file.error(
                f"its step is {format_duration(source.step_s)} and that of {first.file.path} is "
                f"{format_duration(first.step_s)}; analyze each on its own"
            )
        if source.times.dated != first.times.dated:
            raise source.file.error(
                f"only one of it and {first.file.path} has dates; analyze each on its own"
            )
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
    if timezone is None and first.times.dated and first.times.counted_s:
        first.file.remark("Unix times were read as UTC; give --timezone for local days and nights")
    return LevelLog(sources, zone, start)


def _settle_date_order(sources: list[Source], given: DateOrder | None) -> None:
    """Files given together come from one meter, so one that shows its order speaks for the rest."""
    for source in sources:
        source.date_order = given or source.evident_date_order()
    shown = {source.date_order for source in sources} - {None}
    if len(shown) == 1:
        for source in sources:
            source.date_order = next(iter(shown))


def _own_zone(sources: list[Source]) -> tzinfo | None:
    offset_s = next((source.offset_s for source in sources if source.offset_s is not None), None)
    return None if offset_s is None else fixed_zone(timedelta(seconds=offset_s))


def _merged(sources: list[Source]) -> Iterator[Row]:
    if len(sources) == 1:
        return sources[0].rows()
    merged = heapq.merge(*map(_when_due, sources), key=itemgetter(0))
    return (row for _, row in merged if row)


def _when_due(source: Source) -> Iterator[tuple[float, Row | None]]:
    """Announces its first time and opens the file again only then, so a year of files is not open at once."""
    first = next(source.rows(), None)
    source.file.position_bytes = 0
    if first:
        yield first.start, None
        yield from ((row.start, row) for row in source.rows())


def _end_to_end(sources: list[Source]) -> Iterator[Row]:
    end = 0.0
    for source in sources:
        for row in _moved(source.rows(), end, UTC, remark=False):
            end = row.start + row.duration_s
            yield row


def _moved(rows: Iterator[Row], start: float, zone: tzinfo, *, remark: bool) -> Iterator[Row]:
    shift_s = None
    for row in rows:
        if shift_s is None:
            shift_s = start - row.start
            if remark and shift_s:
                row.file.remark(
                    f"begins at {rfc3339(row.start, zone)} by its own clock, and was moved to --start"
                )
        row.start += shift_s
        row.flags -= {UNKNOWN_TIME}
        yield row
