"""noisepost evidence"""

import time
from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.common import Author, FromTime, SiteFile, ToTime, time_span, warn
from daemon.common.errors import InputError


def evidence(
    site_file: SiteFile,
    from_: FromTime = None,
    to: ToTime = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="BUNDLE.zip", help="The file to write.")
    ] = None,
    release: Annotated[
        bool, typer.Option("--release", help="Write nothing, and let retention delete the period again.")
    ] = False,
    by: Author = None,
) -> None:
    """Write a period's report, data, clips and seals into one ZIP, and keep that period from retention."""
    from daemon.cli.report import MOST_DAYS
    from daemon.cli.reviewing import author, store_for_review
    from daemon.reports.bundle import write_bundle
    from daemon.reports.scope import find_scope
    from daemon.review.corrections import checked_text
    from daemon.site.load import load_site
    from daemon.storage import writing

    site, by = load_site(site_file), checked_text(by or author(), "--by")
    if bool(output) == release:
        raise InputError("evidence needs either --output BUNDLE.zip or --release")
    if output:
        _check_output(output)
    with store_for_review(site) as store:
        scope = find_scope(store, site, *time_span(site, from_, to))
        period = scope.clock.span(scope.start, scope.end)
        if scope.clock.known and not (from_ and to):
            raise InputError(f"evidence needs --from and --to; the store holds {period}")
        if output is None:
            with store.transaction() as connection:
                writing.record_change(
                    connection, time.time(), "released", (scope.start, scope.end), {"author": by}
                )
            print(f"{period} is no longer kept from retention.")
            return
    if scope.end - scope.start > MOST_DAYS * 86400:
        raise InputError(f"--from: a bundle covers at most {MOST_DAYS} days; write one for each year")
    found = write_bundle(site, *scope.asked, output, by)
    print(f"{output}: {period}, {output.stat().st_size / 1e6:,.1f} MB. Key {found.fingerprint}")
    print("That period is now kept from retention; the same times with --release end that.")
    if found.differences:
        warn(f"this period does not verify, and the bundle says so; see `noisepost verify {site_file}`")


def _check_output(output: Path) -> None:
    # This also keeps a slip from replacing the site file or the database.
    if output.suffix.lower() != ".zip" or output.is_dir():
        raise InputError(f"--output: {output} must be a file whose name ends in .zip")
    if not output.absolute().parent.is_dir():
        raise InputError(f"--output: the folder {output.parent} does not exist")
