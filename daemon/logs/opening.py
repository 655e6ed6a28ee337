"""From the files that were given, and the options that name their sheets and columns, to sources."""

import shutil
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp

from daemon.common.errors import InputError
from daemon.logs.file import EmptyLog, LogFile, NotALog, quoted
from daemon.logs.finding import find_table
from daemon.logs.json_lines import is_json_lines, json_table
from daemon.logs.makers import MAIN_SHEET
from daemon.logs.options import LogOptions, pasteable
from daemon.logs.source import Source
from daemon.logs.spectrum_report import spectrum_table
from daemon.logs.table import Table
from daemon.logs.weather_columns import weather_kind
from daemon.logs.workbook import is_workbook, unpack_sheets


class Opener:
    """The sources of a workbook can be read for as long as this is kept."""

    def __init__(self, options: LogOptions, *, in_folder: bool) -> None:
        self.passed_over: list[NotALog] = []
        self._options = options
        self._in_folder = in_folder

    def sources(self, paths: Sequence[Path]) -> list[Source]:
        """Those of the files, and then those of the options' weather files."""
        options, found = self._options, []
        if options.sheets and not any(map(is_workbook, paths)):
            raise InputError("--sheet: none of the files is a workbook")
        for path, is_weather in [*((it, False) for it in paths), *((it, True) for it in options.weather)]:
            with self.passing_over(allowed=not is_weather):
                found.append((path, is_weather, self._tables(path, () if is_weather else options.sheets)))
        _check_references(options, [table for *_, tables in found for table in tables.values()])
        sources = []
        for path, is_weather, tables in found:
            with self.passing_over(allowed=not is_weather):
                sources += self._sources(path, tables, is_weather)
        return sources

    @contextmanager
    def passing_over(self, *, allowed: bool = True) -> Iterator[None]:
        """A file without rows is a gap, and a folder may hold other things than logs."""
        try:
            yield
        except NotALog as error:
            if not (allowed and (self._in_folder or isinstance(error, EmptyLog))):
                raise
            self.passed_over.append(error)

    def _tables(self, path: Path, sheets: Sequence[str]) -> dict[str, Table]:
        """By the name of each sheet that has a table; a file of text has the one name ``."""
        if not is_workbook(path):
            file = LogFile(path)
            table = json_table(file) if is_json_lines(file) else spectrum_table(file)
            return {"": table or find_table(file, self._options)}
        folder, tables, errors = Path(mkdtemp(prefix="noisepost-sheets-")), {}, []
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        for name, copy in unpack_sheets(path, folder, sheets).items():
            try:
                tables[name] = find_table(LogFile(copy, f"{path}, sheet {quoted(name)}"), self._options)
            except NotALog as error:
                errors.append(error)
        if errors and (sheets or not tables):
            raise min(errors, key=lambda error: isinstance(error, EmptyLog))
        return tables

    def _sources(self, path: Path, tables: dict[str, Table], is_weather: bool) -> list[Source]:
        options = self._options
        if is_weather:
            options = replace(options, columns=tuple(it for it in options.columns if weather_kind(it[0])))
        elif options.weather:
            options = replace(options, columns=tuple(it for it in options.columns if not _is_by_place(*it)))

        def source(table: Table) -> Source:
            return Source(_as_told(table, options), options, weather_only=is_weather)

        if len(tables) == 1 or (options.sheets and not is_weather):
            return [source(table) for table in tables.values()]
        found = {}
        for name, table in tables.items():
            with suppress(NotALog):
                found[name] = source(table)
        return _chosen_sheets(path, found, list(tables), is_weather)


def _is_by_place(heading: str, column: str) -> bool:
    """Whether it names the weather by a column's place, which can only mean the weather file's."""
    return bool(weather_kind(heading)) and column.lstrip("#").isdigit()


def _chosen_sheets(path: Path, found: dict[str, Source], names: list[str], is_weather: bool) -> list[Source]:
    """The one sheet that is a log and no mere summary, with any sheets of weather."""
    weather = [source for source in found.values() if not source.has_levels]
    if is_weather and weather:
        return weather
    logs = [name for name, source in found.items() if source.has_levels]
    likely = [name for name in logs if not found[name].is_one_row] or logs
    likely = [name for name in likely if MAIN_SHEET.fullmatch(name.strip())] or likely
    if not likely and not weather:
        raise NotALog(f"{path}: no sheet can be read; to be told why, give {pasteable('--sheet', names)}")
    if len(likely) > 1:
        raise InputError(
            f"{path}: {len(likely)} sheets hold logs; choose one with {pasteable('--sheet', likely)}. "
            "Give the option several times to read several sheets as one log"
        )
    if others := [name for name in logs if name not in likely]:
        found[likely[0]].file.remark(f"was read, and not what {pasteable('--sheet', others)} would give")
    return [found[name] for name in likely] + weather


def _check_references(options: LogOptions, tables: list[Table]) -> None:
    """A column need not be in every file, but it must be in one."""
    references = [("--time-column", name) for name in options.time_columns]
    references += [("--column", name) for _, name in options.columns]
    references += [("--where", name) for name, _ in options.where]
    for option, name in references if tables else ():
        if all(table.find(name) is None for table in tables):
            table = max(tables, key=lambda table: len(table.columns))
            known = ", ".join(quoted(table.reference(at)) for at in range(min(len(table.columns), 30)))
            raise table.file.error(f"has no column {quoted(name)} for {option}; it has {known}", table.line)


def _as_told(table: Table, options: LogOptions) -> Table:
    renamed = {at: heading for heading, name in options.columns if (at := table.find(name)) is not None}
    wanted: dict[int, list[str]] = {}
    for name, value in options.where:
        if (place := table.find(name)) is not None:
            wanted.setdefault(place, []).append(value)
    return replace(table, renamed=renamed).where(wanted)
