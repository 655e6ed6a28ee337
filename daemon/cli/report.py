"""noisepost report"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli.common import FromTime, SiteFile, ToTime, check_report_path, flush, time_span, warn
from daemon.common.errors import InputError

if TYPE_CHECKING:
    from daemon.reports.scope import Scope

MOST_DAYS = 400  # memory grows with hours and rules, and a station may have 512 MB


def report(
    site_file: SiteFile,
    from_: FromTime = None,
    to: ToTime = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE.html", help="Otherwise named after the station and dates."
        ),
    ] = None,
) -> None:
    """Write a printable HTML report on what is stored."""
    from daemon.reports.report import write_scope
    from daemon.reports.scope import find_scope
    from daemon.site.doubts import doubts_about
    from daemon.site.load import load_site
    from daemon.storage.store import open_store

    site = load_site(site_file)
    for doubt in doubts_about(site):
        warn(doubt)
    span = time_span(site, from_, to)
    if output:
        check_report_path(output, "--output")
    flush(site)
    with open_store(site.settings.storage.directory) as store:
        scope = find_scope(store, site, *span)
        if scope.end - scope.start > MOST_DAYS * 86400:
            if from_:
                raise InputError(f"--from: a report covers at most {MOST_DAYS} days; write one for each year")
            warn(f"a report covers at most {MOST_DAYS} days; give --from and --to for earlier time")
            scope = find_scope(store, site, (scope.end - MOST_DAYS * 86400) // 3600 * 3600 + 3600, span[1])
        output = output or _unused_name(scope)
        write_scope(scope, output)
    print(output)


def _unused_name(scope: "Scope") -> Path:
    """An earlier report may have been handed in, so it is replaced only when named."""
    days = dict.fromkeys(
        f"{scope.clock.local(at):%Y-%m-%d}" for at in (scope.start, max(scope.start, scope.end - 1))
    )
    station = scope.site.settings.station.id.replace(" ", "-")
    stem = f"{station}-{'-to-'.join(days) if scope.clock.known else 'report'}"
    path, number = Path(f"{stem}.html"), 1
    while path.exists():
        number += 1
        path = Path(f"{stem}_{number}.html")
    return path
