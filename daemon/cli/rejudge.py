"""noisepost rejudge"""

import time
from typing import Annotated

import typer

from daemon.cli.common import Author, FromTime, SiteFile, ToTime, progress_bar, time_span, warn
from daemon.common.errors import InputError

MOST_OFFSET_DB = 60


def rejudge(
    site_file: SiteFile,
    from_: FromTime = None,
    to: ToTime = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="What was wrong, for the record.")] = "",
    offset: Annotated[
        str | None, typer.Option(metavar="DB", help="Add this to the levels as first measured: 2.5, or -3.")
    ] = None,
    by: Author = None,
) -> None:
    """Judge a stored period again, under today's site file. What was first measured stays on record."""
    from daemon.cli.reviewing import author, print_revised, store_for_review
    from daemon.common.formats import clock
    from daemon.common.localtime import rfc3339
    from daemon.pipeline.messages import Messages, worst_of
    from daemon.review import rejudging
    from daemon.review.corrections import checked_text
    from daemon.site.load import load_site
    from daemon.station.control import ask

    site = load_site(site_file)
    reason, by = checked_text(reason, "--reason"), checked_text(by or author(), "--by")
    offset_db = None if offset is None else _decibels(offset)
    asked, station = time_span(site, from_, to), site.settings.station
    with store_for_review(site) as store:
        if not reason or (store.origin().time_known and not (from_ and to)):
            raise InputError("rejudge needs --from, --to and --reason")
        span = rejudging.span_to_rejudge(store, site, *asked)
        publish = bool(site.settings.mqtt) and store.state("data") is None
        if offset_db is not None:
            rejudging.check_whole_days(store, site, span)
        for limitation in rejudging.limitations(store, site, span, offset_db):
            warn(limitation)
        rejudging.record_rejudging(store, site, span, offset_db, reason, by, time.time())
        ask(store.directory, "reviewed")
        if publish and offset_db is not None:
            rejudging.publish_events(store, span, Messages.unique(station))
        with progress_bar() as progress:
            task = progress.add_task("Judging again", total=1)
            rejudging.work_out_rejudgings(
                store, publish, lambda share: progress.update(task, completed=share)
            )
        first, last = (clock(rfc3339(edge, station.timezone)) for edge in span)
        added = "" if offset_db is None else f", with {offset_db:+g} dB on the levels as first measured"
        print(f"{first} to {last} is now judged under {site_file}{added}.")
        print_revised(worst_of(store.messages("verdict", *span)))
    ask(site.settings.storage.directory, "flush")


def _decibels(text: str) -> float:
    number = text.casefold().strip().removesuffix("db").replace(",", ".").replace("\N{MINUS SIGN}", "-")
    try:
        offset_db = round(float(number), 2)
    except ValueError:
        raise InputError(f"--offset: '{text}' is not a number of decibels, such as 2.5 or -3") from None
    if not abs(offset_db) <= MOST_OFFSET_DB:
        raise InputError(f"--offset: '{text}' is beyond the limit of {MOST_OFFSET_DB} dB either way")
    return offset_db
