"""noisepost label"""

import time
from typing import Annotated

import typer

from daemon.cli.common import Author, SiteFile
from daemon.common.errors import InputError, suggestion

_SHORTEST_ID = 4


def label(
    site_file: SiteFile,
    events: Annotated[
        list[str],
        typer.Argument(metavar="EVENT...", help="Ids from `noisepost events`, or their beginnings."),
    ],
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE", help="coupling, retarder, horn, passby, other, locomotive, rail-cars or blast."
        ),
    ],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="What the label rests on.")] = "",
    by: Author = None,
) -> None:
    """Confirm or correct the source of events. The verdicts that rest on them are worked out again."""
    from daemon.cli.reviewing import author, checked_text, print_revised, publish_reviews, store_for_review
    from daemon.events.kinds import SOURCES
    from daemon.pipeline.messages import Messages
    from daemon.review import corrections
    from daemon.site.load import load_site

    site = load_site(site_file)
    named = source.casefold().replace("_", "-").replace("pass-by", "passby")
    if named not in SOURCES:
        raise InputError(f"'{source}' is not a source; {suggestion(named, SOURCES)}")
    reason, by = checked_text(reason, "--reason"), checked_text(by or author(), "--by")
    messages = Messages.unique(site.settings.station) if site.settings.mqtt else None
    with store_for_review(site) as store:
        found = {}
        for typed in events:
            fits = (
                store.find_events(typed.casefold()) if len(typed) >= _SHORTEST_ID and typed.isalnum() else []
            )
            if len(fits) != 1:
                which = "more than one event's id begins with" if fits else "no event has the id"
                raise InputError(f"{which} '{typed}'; `noisepost events {site_file}` lists them")
            found[fits[0]["id"]] = fits[0]
        for event in found.values():
            corrections.label(store, event, named, reason, by, time.time(), messages)
            print(f"{event['id']} at {event['max_at']} was {event['source']} and is now {named}.")
        print_revised(publish_reviews(store, site))
