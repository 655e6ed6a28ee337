"""One or more files as a single log, and the weather that comes with it."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import tzinfo
from pathlib import Path

from daemon.common.errors import InputError
from daemon.common.formats import printable
from daemon.logs.aligning import log_zone, place_dated, place_logs, settle_date_order, settle_step_s
from daemon.logs.band_columns import BAND_NAMES, bands_give_laeq
from daemon.logs.file import EmptyLog, NotALog
from daemon.logs.gather import LONGEST_STEP_FOR_LN_S, Gatherer, with_laeq_from_bands
from daemon.logs.opening import Opener
from daemon.logs.options import LogOptions, pasteable
from daemon.logs.ordering import merged
from daemon.logs.repeats import without_repeats
from daemon.logs.rows import BIT, FLAG_BITS, Rows
from daemon.logs.source import Source
from daemon.logs.table import Table
from daemon.logs.weather import WeatherLog
from daemon.measuring.batch import Batch
from daemon.measuring.record import UNKNOWN_TIME, Record


class Logs:
    """Level logs and weather files, of which enough has been read to know their layout and their times."""

    def __init__(
        self, paths: Sequence[Path], options: LogOptions, *, in_folder: bool = False, time_known: bool = True
    ) -> None:
        """`in_folder` passes over what is no log.

        Without `paths` there is only the options' weather, for a recording whose time may not be known.
        """
        self._opener = opener = Opener(options, in_folder=in_folder)  # and with it the copies of sheets
        found = opener.sources(paths)
        settle_date_order(found, options)
        self._sources: list[Source] = []
        for source in found:
            with opener.passing_over(allowed=source.has_levels):
                source.survey()
                self._sources.append(source)
        self._passed_over = opener.passed_over
        self._levels = [source for source in self._sources if source.has_levels]
        self.timezone: tzinfo = log_zone(self._levels, options)
        self.time_known, self._step_s = time_known, 1.0
        if paths:
            self._join(options, in_folder)
        self.step_s = math.ceil(self._step_s)  # of its records
        self.size_bytes = sum(source.file.size_bytes for source in self._levels)
        self._names = list({name: None for source in self._levels for name in source.places})
        self._sums_bands = bool(paths) and "LAeq" not in self._names and self._explain_no_laeq()
        self._moved = options.start is not None
        for source in (source for source in self._sources if not source.has_levels):
            if not (source.timeline.dated and self.time_known):
                cause = (
                    "the levels have no date; give --start" if source.timeline.dated else "it has no dates"
                )
                raise source.file.error(f"cannot be matched with the levels, because {cause}")
            place_dated(source, self.timezone, options)

    @property
    def warnings(self) -> list[str]:
        """Complete once the records and the weather have been read."""
        passed_over = [f"{error}. It was passed over" for error in self._passed_over]
        return passed_over + [warning for source in self._sources for warning in source.file.warnings]

    @property
    def has_weather(self) -> bool:
        return any(source.weather.places for source in self._sources)

    def weather(self, stale_s: float) -> WeatherLog:
        """A report stands for `stale_s`, or longer if its file has them more seldom."""
        return WeatherLog([source for source in self._sources if source.weather.places], stale_s)

    @property
    def position_bytes(self) -> int:
        return sum(source.file.position_bytes for source in self._levels)

    @property
    def columns(self) -> dict[str, str]:
        """Each heading that is used, fit to print, with what it was taken to mean."""
        meanings: dict[str, str] = {}
        for source in self._sources:
            headings = _headings(source.table)
            meanings |= {headings[place]: meaning for place, meaning in source.meanings().items()}
        return meanings

    @property
    def description(self) -> str:
        columns = self.columns
        shown = [
            name if name == meaning else f"{name} as {meaning}"
            for name, meaning in columns.items()
            if meaning not in BAND_NAMES and not name.startswith("LAF_sample")
        ]
        if bands := sum(meaning in BAND_NAMES for meaning in columns.values()):
            shown.append(f"{bands} bands")
        return f"level log in steps of {self.step_s} s; read {', '.join(shown)}"

    def records(self) -> Iterator[Record]:
        return (record for batch in self.batches() for record in batch.records())

    def batches(self) -> Iterator[Batch]:
        """In time order, never overlapping. A bad level raises InputError when it is reached."""
        totals_only = self._step_s > 1 and all(source.timeline.single_row for source in self._levels)
        gatherer = Gatherer(
            [*self._names, *["LAeq"] * self._sums_bands],
            self._step_s,
            [source.file for source in self._levels],
            with_ln=self._step_s <= LONGEST_STEP_FOR_LN_S and not totals_only,
        )
        blocks = gatherer.gathered(self._rows())
        if (first := next(blocks, None)) is None:
            raise self._levels[0].file.error("none of its rows holds a level between 0 and 200 dB")
        yield first
        yield from blocks

    def _rows(self) -> Iterator[Rows]:
        files = [
            (source.earliest + source.shift_s, source.level_rows(number, self._names))
            for number, source in enumerate(self._levels)
        ]
        for rows in merged(files):
            if self._moved or not self.time_known:
                bits = rows[:, FLAG_BITS].astype(int) | BIT[UNKNOWN_TIME]
                rows[:, FLAG_BITS] = bits - BIT[UNKNOWN_TIME] * self._moved
            rows = without_repeats(rows, self._levels)
            yield with_laeq_from_bands(rows, self._names) if self._sums_bands else rows

    def _join(self, options: LogOptions, in_folder: bool) -> None:
        if not self._levels:
            raise self._no_levels()
        first = self._levels[0]
        for source in self._levels:
            if source.timeline.dated != first.timeline.dated:
                raise source.file.error(f"only one of it and {first.file.name} has dates; analyze each alone")
        for error in () if first.timeline.dated or in_folder else self._passed_over:
            raise InputError(f"{error}, and without dates the length of that gap is not known")
        for source in self._summaries(options) if in_folder and first.timeline.dated else ():
            self._passed_over.append(NotALog(f"{source.file.name}: other logs have its time in more detail"))
            self._levels.remove(source)
            self._sources.remove(source)
        self._step_s = settle_step_s(self._levels)
        self.time_known = place_logs(self._levels, self.timezone, options)
        stations = {each.casefold(): each for source in self._levels for each in source.labels.stations()}
        if len(stations) > len({each.partition("=")[0] for each in stations}):
            choices = pasteable("--where", stations.values())
            raise first.file.error(f"it and the other files are from several stations; choose with {choices}")

    def _summaries(self, options: LogOptions) -> list[Source]:
        """A meter's folder may hold its reports, beside the logs that they sum up."""
        steps_s = [source.timeline.step_s for source in self._levels if not source.timeline.single_row]
        coarse = [
            source for source in self._levels if source.timeline.step_s > min(steps_s, default=math.inf)
        ]
        if not coarse:
            return []
        for source in self._levels:
            place_dated(source, self.timezone, options)
        fine = [source for source in self._levels if source not in coarse]
        start, end = min(each.earliest for each in fine), max(each.latest_end for each in fine)
        return [each for each in coarse if start - 1 <= each.earliest and each.latest_end <= end + 1]

    def _no_levels(self) -> Exception:
        for source in self._sources:
            way_out = f". To read a column as levels, give {source.laeq_options}" * bool(source.laeq_options)
            cause = "holds weather but no level that can be used; give it beside a log or a recording"
            return self._passed_over[0] if self._passed_over else source.file.error(cause + way_out)
        return min(self._passed_over, key=lambda error: isinstance(error, EmptyLog))

    def _explain_no_laeq(self) -> bool:
        """Warns, and tells whether the bands can stand in for it."""
        for source in self._levels:
            if bands_give_laeq(source.places):
                source.file.remark("has no LAeq, so that was worked out from its bands")
                return True
        first = self._levels[0]
        way_out = f". If a column holds it, give {first.laeq_options}" * bool(first.laeq_options)
        first.file.remark(f"has no LAeq, so no time counts as measured for it{way_out}")
        return False


def _headings(table: Table) -> list[str]:
    """A name for each column that no other has."""
    names = Counter(column.name for column in table.written)
    texts = [it.name if names[it.name] == 1 else f"{it.group} {it.name}" for it in table.written]
    texts = [" ".join(printable(text[:60]).split()) for text in texts]
    counts = Counter(texts)
    return [text if text and counts[text] == 1 else f"column {at}" for at, text in enumerate(texts, 1)]
