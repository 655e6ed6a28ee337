"""noisepost export"""

import sys
from contextlib import nullcontext
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from daemon.cli.common import FromTime, SiteFile, ToTime, time_span, warn
from daemon.common.errors import InputError

if TYPE_CHECKING:
    from daemon.site.load import Site
    from daemon.storage.store import Store


class Kind(StrEnum):
    SECONDS = "seconds"
    INTERVALS = "intervals"
    DAYS = "days"
    EVENTS = "events"
    VERDICTS = "verdicts"
    ALERTS = "alerts"


class Format(StrEnum):
    CSV = "csv"
    JSONL = "jsonl"


def export(
    site_file: SiteFile,
    kind: Annotated[
        Kind, typer.Argument(metavar="KIND", case_sensitive=False, help="What to write.")
    ] = Kind.INTERVALS,
    from_: FromTime = None,
    to: ToTime = None,
    interval: Annotated[
        str | None,
        typer.Option(metavar="LENGTH", help="Such as '15 min'. The default is the site's shortest."),
    ] = None,
    format_: Annotated[
        Format | None,
        typer.Option(
            "--format", case_sensitive=False, help="The default follows --output's suffix, or is csv."
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="In place of standard output.")
    ] = None,
) -> None:
    """Write stored seconds, intervals, days, events, verdicts or alerts as CSV or JSON Lines."""
    from daemon.reports.export import replacing
    from daemon.site.load import load_site
    from daemon.storage.store import open_store

    if interval and kind != Kind.INTERVALS:
        raise InputError(f"--interval: goes with intervals, not {kind}")
    site = load_site(site_file)
    span = time_span(site, from_, to)
    lengths_s = [_length_s(interval)] if interval else [int(length) for length in site.settings.intervals]
    output = None if str(output) in ("-", "/dev/stdout") else output
    if output:
        _check_output(output, site)
    suffix = output.suffix.lower() if output else ""
    format_ = format_ or (Format.JSONL if suffix in (".jsonl", ".ndjson", ".json") else Format.CSV)
    with (
        open_store(site.settings.storage.directory) as store,
        replacing(output) if output else nullcontext(sys.stdout) as text,
    ):
        count = _write(store, site, kind, span, lengths_s, format_, text)
    if not count:
        warn(f"no {kind} are stored" + (" for that time" if from_ or to else ""))
    elif output:
        print(f"{output}: {count} {kind if count > 1 else kind[:-1]}", file=sys.stderr)


def _write(
    store: "Store",
    site: "Site",
    kind: Kind,
    span: tuple[float, float],
    lengths_s: list[int],
    format_: Format,
    text: TextIO,
) -> int:
    from daemon.reports import export

    station, message_type = site.settings.station, kind.removesuffix("s")
    if kind == Kind.SECONDS and format_ == Format.CSV:
        return export.write_seconds_csv(store, station, *span, text)
    if kind == Kind.SECONDS:
        bodies = export.second_messages(store, station, *span)
    elif kind == Kind.INTERVALS:
        bodies = export.interval_messages(store, station, lengths_s, *span)
    else:
        bodies = export.stored_messages(store, message_type, *span)
    if format_ == Format.CSV:
        return export.write_csv(message_type, bodies, text)
    return export.write_json_lines(bodies, text)


def _length_s(text: str) -> int:
    from daemon.yaml_files.units import parse_duration

    try:
        length_s = parse_duration(text)
    except ValueError as error:
        raise InputError(f"--interval: {error}") from None
    if length_s < 1 or length_s % 1 or (3600 if length_s <= 3600 else 86400) % length_s:
        raise InputError(f"--interval: '{text}' must divide an hour or a day, such as 10 s, 15 min or 8 h")
    return int(length_s)


def _check_output(output: Path, site: "Site") -> None:
    from daemon.storage.schema import FILE_NAME

    if output.is_dir():
        raise InputError(f"--output: {output} is a folder; name a file in it")
    if not output.absolute().parent.is_dir():
        raise InputError(f"--output: the folder {output.parent} does not exist")
    if output.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(
            f"--output: {output.suffix} is not written; name a .csv file, which spreadsheets open"
        )
    if output.resolve().name.startswith(FILE_NAME) or output.resolve() in (
        Path(name).resolve() for name in site.texts
    ):
        raise InputError(f"--output: {output} is one of the station's own files")
