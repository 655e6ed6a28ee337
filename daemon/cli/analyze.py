"""noisepost analyze"""

import os
from contextlib import ExitStack
from datetime import datetime, tzinfo
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Literal
from zoneinfo import ZoneInfo

import typer

from daemon.cli.common import AsJson, progress_bar, warn
from daemon.common.errors import InputError
from daemon.common.zones import find_zone, parse_time, system_zone, zone_with_offset

if TYPE_CHECKING:
    from daemon.analysis.importing import Import
    from daemon.analysis.inputs import Input
    from daemon.pipeline.bodies import SummaryBody
    from daemon.pipeline.messages import Message, Messages
    from daemon.site.load import Site

_BATCH = 600  # records between commits


def analyze(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Audio files or level logs, read as one.")
    ],
    config: Annotated[
        Path | None, typer.Option(metavar="SITE.yaml", help="The calibration, time zone and rules.")
    ] = None,
    full_scale: Annotated[
        float | None, typer.Option(metavar="DB", help="The calibration: level = DB + 20 log10(rms).")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="When the recording began: '2026-03-31 22:15'.")
    ] = None,
    channel: Annotated[int | None, typer.Option(metavar="N", help="Counted from 1.")] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Of --start and a log's clock, if not the site's.")
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy"] | None,
        typer.Option(case_sensitive=False, help="Settles a log's dates such as 03/04/2026."),
    ] = None,
    stamp: Annotated[
        Literal["start", "end"] | None,
        typer.Option(case_sensitive=False, help="Which end of its step a log's time marks."),
    ] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write a report too.")] = None,
    store: Annotated[
        bool, typer.Option("--store", help="Keep the results in the site file's storage, which must be new.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Measure and judge audio files, or another meter's level logs."""
    from daemon.analysis.inputs import audio_input, holds_audio, log_input
    from daemon.cli.summary import print_summary
    from daemon.common.json_text import to_json
    from daemon.pipeline.messages import Messages
    from daemon.site.load import load_site

    if store and not config:
        raise InputError("--store: needs --config, whose storage.directory says where")
    if report and not report.absolute().parent.is_dir():
        raise InputError(f"--report: the folder {report.parent} does not exist")
    site = load_site(config) if config else None
    zone = _zone(timezone) if timezone else site.settings.station.timezone if site else None
    began = parse_time(start, zone or system_zone(), "--start") if start else None
    if holds_audio(files):
        site = site or _plain_site(zone or (began.tzinfo if began else None))
        channel = site.settings.input.channel if channel is None else channel
        source = audio_input(files, site, full_scale, began, channel)
    else:
        source, log_zone = log_input(files, zone, began, date_order, stamp)
        site = site or _plain_site(log_zone)
    names = ", ".join(map(str, files)) if len(files) <= 3 else f"{files[0]} and {len(files) - 1} more files"
    messages = Messages.unique(site.settings.station)
    with ExitStack() as stack:
        kept = None
        if store or report:
            from daemon.analysis.importing import importing

            directory = (
                site.settings.storage.directory if store else Path(stack.enter_context(TemporaryDirectory()))
            )
            kept = stack.enter_context(importing(directory, messages))
            kept.begin(source.full_scale_db, site.texts, source.origin)
        summary = _measure(source, site, messages, kept, as_json, names)
        if kept:
            kept.finish([path.name for path in files], source.description, source.warnings)
        if report:
            from daemon.reports.report import write_report

            write_report(directory, site, summary.start, summary.end, report)
    for warning in source.warnings:
        warn(warning)
    if as_json:
        print(to_json(summary.body))
    else:
        print_summary(summary.body, names, source.description)


def _measure(
    source: "Input", site: "Site", messages: "Messages", kept: "Import | None", as_json: bool, names: str
) -> "Message[SummaryBody]":
    from daemon.analysis.analysis import Analysis
    from daemon.common.json_text import to_json

    def show(results: "list[Message]") -> None:
        for message in results if as_json else ():
            print(to_json(message.body))

    analysis = Analysis(site, messages, source.origin)
    shows_seconds = as_json and source.origin.step_s == 1
    count = 0
    with progress_bar() as progress:
        task = progress.add_task("Measuring", total=1)
        for count, record in enumerate(source.records, start=1):
            results = analysis.add(record)
            show([messages.second(record), *results] if shows_seconds else results)
            if kept:
                kept.add(record, results)
            if count % 10 == 0:
                progress.update(task, completed=source.share_read(record))
            if count % _BATCH == 0:
                verdicts = analysis.take_verdicts(record.start - 60)
                if kept:
                    kept.commit(*verdicts)
    if not count:
        raise InputError(f"{names}: holds nothing to measure")
    show(results := analysis.finish())
    if kept:
        kept.add(None, results)
        kept.commit(*analysis.take_verdicts())
    return analysis.summary(source.warnings)


def _zone(name: str) -> ZoneInfo:
    try:
        return find_zone(name)
    except ValueError as error:
        raise InputError(f"--timezone: {error}") from None


def _plain_site(zone: tzinfo | None) -> "Site":
    """No rules, and no storage in which to find a calibration."""
    from daemon.site.load import site_from_texts

    named = zone if isinstance(zone, ZoneInfo) else zone_with_offset(datetime.now(zone or ZoneInfo("UTC")))
    text = f"station: {{id: analysis, timezone: {named.key}}}\nstorage: {{directory: {os.devnull}}}\n"
    return site_from_texts({str(Path("analysis.yaml").absolute()): text})
