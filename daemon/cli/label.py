"""noisepost label"""

import time
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli.common import Author, FromTime, SiteFile, ToTime
from daemon.cli.event_filters import Above, Sources, ToReview, Unreviewed, selection
from daemon.common.errors import InputError

if TYPE_CHECKING:
    from daemon.pipeline.bodies import EventBody
    from daemon.storage.store import Store

_NAMED_UP_TO = 40  # events; more are only counted


def label(
    site_file: SiteFile,
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[EVENT...] SOURCE",
            help="Ids from `noisepost events`, or their beginnings; then what made the sound, such as "
            "coupling, retarder, locomotive, rail-cars, truck, blast, switcher, horn, dog or other.",
            show_default=False,
        ),
    ] = None,
    from_: FromTime = None,
    to: ToTime = None,
    source: Sources = None,
    above: Above = None,
    unreviewed: Unreviewed = False,
    to_review: ToReview = False,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="What the label rests on.")] = "",
    undo: Annotated[int | None, typer.Option(metavar="NUMBER", help="Withdraw a label.")] = None,
    by: Author = None,
) -> None:
    """Say what made some events, or a span of time. The verdicts that rest on it are worked out again."""
    from daemon.cli.reviewing import author, print_revised, publish_reviews, store_for_review
    from daemon.events.kinds import LASTING, STEADY_SOURCES
    from daemon.pipeline.messages import Messages
    from daemon.review import corrections
    from daemon.review.corrections import checked_text
    from daemon.site.load import load_site

    site = load_site(site_file)
    messages = Messages.unique(site.settings.station) if site.settings.mqtt else None
    reason, by = checked_text(reason, "--reason"), checked_text(by or author(), "--by")
    if undo is not None:
        with store_for_review(site) as store:
            if words or not corrections.withdraw_label(store, min(undo, 2**62), time.time(), messages, by):
                raise InputError(
                    f"--undo: takes no other argument, and the number of a label in force, not {undo}"
                )
            print(f"Label {undo} is withdrawn.")
            print_revised(publish_reviews(store, site))
        return
    *ids, named = _parsed(words or [])
    chosen = selection(site, from_, to, source, above, unreviewed, to_review)
    if ids and (from_ or to or not chosen.takes_all):
        raise InputError("give either the ids of events or --from and --to, not both")
    if not ids and not (from_ and to):
        raise InputError("a label needs the ids of events before SOURCE, or else --from and --to")
    if named in STEADY_SOURCES and not chosen.takes_all:
        raise InputError(f"{named} labels a whole span of time, so it takes no other filter")
    with store_for_review(site) as store:
        names_span = not ids and chosen.takes_all and named in LASTING
        # Other sounds come and go while a switcher idles, and they keep their own labels.
        events = _by_id(store, ids) if ids or named in STEADY_SOURCES else list(chosen.events(store))
        if not (events or names_span):
            raise InputError(f"no event fits; `noisepost events {site_file}` takes the same filters")
        if names_span:
            number = corrections.label_span(store, chosen.start, chosen.end, named, reason, by, time.time())
            print(f"Label {number}: the sound from {from_} to {to} is {named}.")
        for event in events:
            number = corrections.label(store, event, named, reason, by, time.time(), messages)
            was = event.get("label", event["source"])
            change = f"is confirmed as {named}" if was == named else f"was {was} and is now {named}"
            if len(events) <= _NAMED_UP_TO:
                print(f"Label {number}: {event['id']} at {event['max_at']} {change}.")
        if len(events) > _NAMED_UP_TO:
            print(f"{len(events)} events are now {named}; the last is label {number}.")
        print_revised(publish_reviews(store, site))


def _parsed(words: list[str]) -> list[str]:
    from daemon.events.kinds import parse_label

    if not words:
        raise InputError("SOURCE is missing: say what made the sound, such as coupling")
    try:
        return [*words[:-1], parse_label(words[-1])]
    except ValueError as error:
        raise InputError(str(error)) from None


def _by_id(store: "Store", ids: list[str]) -> "list[EventBody]":
    from daemon.review.selection import event_by_id

    return list({event["id"]: event for event in (event_by_id(store, typed) for typed in ids)}.values())
