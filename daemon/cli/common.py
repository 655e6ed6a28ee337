"""What the commands share: arguments, and terminals that print users' text as text."""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.common.errors import InputError, StationError

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress

    from daemon.site.load import Site

SiteFile = Annotated[Path, typer.Argument(metavar="SITE.yaml", help="The site file.", show_default=False)]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON message a line.")]
FromTime = Annotated[
    str | None,
    typer.Option("--from", metavar="TIME", help="A local date or time: '2026-03-31 22:00', yesterday, 2am."),
]
ToTime = Annotated[
    str | None, typer.Option("--to", metavar="TIME", help="The same; a date alone includes that whole day.")
]

Author = Annotated[
    str | None, typer.Option(metavar="NAME", help="Who decided it, for the record; otherwise your user name.")
]

_PIPE_WIDTH = 160  # so that a line can be searched for whole


def console(*, stderr: bool = False) -> "Console":
    """Reads no markup: style text with `rich.text.Text`."""
    from rich.console import Console

    width = None if (sys.stderr if stderr else sys.stdout).isatty() else _PIPE_WIDTH
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def progress_bar() -> "Progress":
    from rich.progress import Progress

    shown = sys.stderr.isatty()
    return Progress(console=console(stderr=True), transient=True, disable=not shown, redirect_stdout=False)


def time_span(site: "Site", from_: str | None, to: str | None) -> tuple[float, float]:
    """`--from` and `--to` in Unix time; infinite where not given."""
    from daemon.common.typed_times import parse_time

    zone = site.settings.station.timezone
    first = parse_time(from_, zone, "--from") if from_ else None
    start = first.timestamp() if first else -math.inf
    end = parse_time(to, zone, "--to", end=True, after=first).timestamp() if to else math.inf
    if end <= start:
        raise InputError(f"--to: '{to}' is not after --from '{from_}'")
    return start, end


def duration_option(text: str, option: str) -> float:
    from daemon.yaml_files.units import parse_duration

    try:
        return parse_duration(text)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None


def check_report_path(path: Path, option: str) -> None:
    if path.is_dir():
        raise InputError(f"{option}: {path} is a folder; name a file in it")
    # This also keeps a slip from replacing the site file or the database.
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{option}: {path} must end in .html; for a PDF, print the report from a browser")
    if not path.absolute().parent.is_dir():
        raise InputError(f"{option}: the folder {path.parent} does not exist")


def flush(site: "Site") -> None:
    """Has a running station store its last minutes."""
    from daemon.station.control import ask

    try:
        ask(site.settings.storage.directory, "flush")
    except StationError as error:
        warn(f"the last minutes may be missing: {error}")


def warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)
