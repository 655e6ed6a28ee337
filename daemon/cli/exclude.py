"""noisepost exclude"""

import sys
import time
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli.common import Author, FromTime, SiteFile, ToTime, console, time_span
from daemon.common.errors import InputError

if TYPE_CHECKING:
    from daemon.site.load import Site

_LONG_S, _TODAY_S, _SOON_S = 7 * 86400, 86400, 3600


def exclude(
    site_file: SiteFile,
    from_: FromTime = None,
    to: ToTime = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why this time must not count.")] = "",
    undo: Annotated[
        int | None, typer.Option(metavar="NUMBER", min=1, max=2**62, help="Withdraw an exclusion.")
    ] = None,
    by: Author = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask before a long or future span.")] = False,
) -> None:
    """Set aside a span of time, with a reason. With no options, list the exclusions."""
    from daemon.cli.reviewing import author, print_revised, publish_reviews, store_for_review
    from daemon.common.localtime import rfc3339
    from daemon.review import corrections
    from daemon.review.corrections import checked_text
    from daemon.site.load import load_site

    site = load_site(site_file)
    reason, by = checked_text(reason, "--reason"), checked_text(by or author(), "--by")
    if not (from_ or to or reason or undo):
        _list(site)
        return
    if undo and (from_ or to):
        raise InputError("--undo: takes no --from or --to")
    if not (undo or (from_ and to and reason)):
        raise InputError("an exclusion needs --from, --to and --reason")
    start, end = time_span(site, from_, to)
    if undo is None and not yes:
        _confirm(start, end)
    with store_for_review(site) as store:
        if undo is None:
            row = corrections.exclude(store, start, end, reason, by, time.time())
            (number,) = (each.exclusion for each in store.exclusions() if each.number == row)
            first, last = (rfc3339(instant, site.settings.station.timezone) for instant in (start, end))
            print(f"Exclusion {number}: {first} to {last}. `--undo {number}` withdraws it.")
        elif any(
            corrections.withdraw(store, each.number, time.time(), by)
            for each in store.exclusions()
            if each.exclusion == undo
        ):
            print(f"Exclusion {undo} is withdrawn.")
        else:
            raise InputError(
                f"--undo: no exclusion {undo} is in force; `noisepost exclude {site_file}` lists them"
            )
        print_revised(publish_reviews(store, site))


def _confirm(start: float, end: float) -> None:
    """One mistyped digit of a date makes a span long, or puts it in the future."""
    from daemon.common.formats import elapsed

    ahead_s = end - time.time()
    doubts = [f"is {elapsed(end - start)} long"] * (end - start > _LONG_S)
    # A script that excludes the rest of today is not held up.
    doubts += [f"ends {elapsed(ahead_s)} from now"] * (
        ahead_s > (_SOON_S if sys.stdin.isatty() else _TODAY_S)
    )
    if doubts:
        print(
            f"This exclusion {' and '.join(doubts)}. Is that right? [y/N] ",
            end="",
            file=sys.stderr,
            flush=True,
        )
        if sys.stdin.readline().strip().casefold() not in ("y", "yes"):
            raise InputError("Nothing was excluded. Check --from and --to, or add --yes")


def _list(site: "Site") -> None:
    from daemon.common.formats import clock, printable
    from daemon.common.localtime import rfc3339
    from daemon.storage.store import open_store
    from daemon.terminal.display import table

    shown = table("Number", "From", "To", "By", "Reason", "")
    with open_store(site.settings.storage.directory) as store:
        for review in store.reviews():
            if not review.source:
                span = (
                    clock(rfc3339(edge, site.settings.station.timezone))
                    for edge in (review.start, review.end)
                )
                texts = (
                    printable(review.author),
                    printable(review.reason),
                    "withdrawn" * bool(review.withdrawn),
                )
                shown.add_row(str(review.exclusion), *span, *texts)
    console().print(
        shown if shown.rows else "Nothing is excluded. To exclude, give --from, --to and --reason."
    )
