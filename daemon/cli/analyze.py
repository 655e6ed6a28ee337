"""noisepost analyze"""

import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Literal
from zoneinfo import ZoneInfo

import typer

from daemon.cli import log_options
from daemon.cli.common import AsJson, progress_bar, warn
from daemon.common.errors import InputError
from daemon.common.formats import printable
from daemon.common.zones import find_zone, system_zone

if TYPE_CHECKING:
    from daemon.analysis.job import Job
    from daemon.pipeline.bodies import SummaryBody
    from daemon.pipeline.messages import Message

_TOTALS_FROM_S = 14 * 86400


def analyze(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Audio files or level logs, or folders of them.")
    ],
    config: Annotated[
        Path | None, typer.Option(metavar="SITE.yaml", help="The calibration, time zone and rules.")
    ] = None,
    full_scale: Annotated[
        float | None, typer.Option(metavar="DB", help="The calibration: level = DB + 20 log10(rms).")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="When the first file began: '2026-03-31 22:15'.")
    ] = None,
    channel: Annotated[int | None, typer.Option(metavar="N", help="Counted from 1.")] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Of --start and the meter's clock, if not the site's.")
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None,
        typer.Option(case_sensitive=False, help="Settles dates such as 03/04/2026."),
    ] = None,
    stamp: Annotated[
        Literal["start", "end"] | None,
        typer.Option(case_sensitive=False, help="Which end of its step a log's time marks."),
    ] = None,
    sheets: log_options.Sheets = None,
    time_columns: log_options.TimeColumns = None,
    columns: log_options.Columns = None,
    where: log_options.Filters = None,
    step: log_options.Step = None,
    weather: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A table of times with wind and rain.")
    ] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write a report too.")] = None,
    store: Annotated[
        bool, typer.Option("--store", help="Add the results to the site file's storage.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Measure and judge audio files, or another meter's level logs."""
    from daemon.analysis.job import AudioOptions, Job
    from daemon.cli.summary import print_summary
    from daemon.common.json_text import to_json
    from daemon.common.typed_times import parse_time
    from daemon.logs.options import LogOptions
    from daemon.site.doubts import doubts_about
    from daemon.site.load import load_site

    if store and not config:
        raise InputError("--store: needs --config, whose storage.directory says where")
    if report and not report.absolute().parent.is_dir():
        raise InputError(f"--report: the folder {report.parent} does not exist")
    site = load_site(config) if config else None
    for doubt in doubts_about(site) if site else ():
        warn(doubt)
    zone = _zone(timezone) if timezone else site.settings.station.timezone if site else None
    began = parse_time(start, zone or system_zone(), "--start") if start else None
    options = LogOptions(
        timezone=zone if timezone else None,
        site_zone=zone,
        start=began,
        date_order=date_order,
        stamp=stamp,
        step_s=log_options.step_s(step),
        sheets=tuple(sheets or ()),
        time_columns=tuple(time_columns or ()),
        columns=log_options.column_meanings(columns),
        where=log_options.row_filters(where),
        weather=tuple(weather or ()),
    )
    job = Job(files, site, AudioOptions(full_scale, channel), options)
    with TemporaryDirectory() as scratch:
        summary = _run(job, store, Path(scratch) if report else None, as_json)
        if store:
            _keep_totals(job.site.settings.storage.directory)
        if report:
            from daemon.reports.report import write_report

            folder = job.site.settings.storage.directory if store else Path(scratch)
            write_report(folder, job.site, summary.start, summary.end, report)
    for warning in job.source.warnings:
        warn(warning)
    if as_json:
        print(to_json(summary.body))
    else:
        print_summary(summary.body, job.names, job.source.description)
    for note in (*job.source.assumed, *_what_was_kept(job, config, store, bool(report or as_json))):
        print(f"note: {printable(note)}", file=sys.stderr)


def _run(job: "Job", store: bool, scratch: Path | None, as_json: bool) -> "Message[SummaryBody]":
    from daemon.common.json_text import to_json

    shows_seconds = as_json and job.source.origin.step_s == 1
    with progress_bar() as progress:
        task = progress.add_task("Measuring", total=1)
        shown = count()  # the bar costs more than a second of sound does

        def show(seconds: Iterable[str], results: "list[Message]") -> None:
            if as_json:
                lines = [*(seconds if shows_seconds else ()), *(to_json(each.body) for each in results)]
                sys.stdout.write("\n".join([*lines, ""]))
            if not progress.disable and next(shown) % 20 == 0:
                progress.update(task, completed=job.source.share_read())

        if store:
            return job.add_to_store(show)
        return job.run(show, scratch) if scratch or as_json else job.sum_up(show)


def _keep_totals(directory: Path) -> None:
    """As a station does. They only save time, so the results stand without them."""
    from daemon.storage.store import open_store

    with suppress(OSError), open_store(directory) as store:
        if (span := store.span()) and span[1] - span[0] > _TOTALS_FROM_S:
            from daemon.reports.long_spans import keep_day_files

            keep_day_files(store)


def _what_was_kept(job: "Job", config: Path | None, store: bool, has_output: bool) -> Iterator[str]:
    settings, site_file = job.site.settings, shlex.quote(str(config))
    if store:
        yield f"Stored in {settings.storage.directory}. `noisepost report {site_file}` writes a report."
        if job.source.origin.has_events and not settings.events.clips:
            yield "No clips were kept, because the site file does not have `events: {clips: yes}`."
        elif settings.events.clips and not job.source.origin.has_events:
            yield "No clips were kept, because a log holds no sound."
    elif config and not has_output:
        yield "Nothing was stored. Add --report FILE.html for a report, or --store to review the results."


def _zone(name: str) -> ZoneInfo:
    try:
        return find_zone(name)
    except ValueError as error:
        raise InputError(f"--timezone: {error}") from None
