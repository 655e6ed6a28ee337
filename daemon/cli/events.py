"""noisepost events"""

import sys
from itertools import islice
from typing import Annotated

import typer

from daemon.cli.common import AsJson, FromTime, SiteFile, ToTime, console
from daemon.cli.event_filters import Above, Sources, ToReview, Unreviewed, selection

_LISTED = 50
_ID_SHOWN = 12


def events(
    site_file: SiteFile,
    from_: FromTime = None,
    to: ToTime = None,
    source: Sources = None,
    above: Above = None,
    unreviewed: Unreviewed = False,
    to_review: ToReview = False,
    last: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="The latest N; 50 in a table without --from.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the events that were heard."""
    from daemon.common.formats import clock, decibels, whence
    from daemon.common.json_text import to_json
    from daemon.common.localtime import instant
    from daemon.pipeline.bodies import level_in
    from daemon.site.load import load_site
    from daemon.storage.store import open_store
    from daemon.terminal.display import table

    site = load_site(site_file)
    chosen = selection(site, from_, to, source, above, unreviewed, to_review)
    most = last or (None if from_ or as_json or to_review else _LISTED)

    with open_store(site.settings.storage.directory) as store:
        found = chosen.events(store, newest_first=bool(most))
        listed = reversed(list(islice(found, min(most, sys.maxsize)))) if most else found
        if as_json:
            for event in listed:
                print(to_json(event))
            return
        numbers = ("s", "LAFmax", "LAE", "Rise")
        shown = table("Id", "Maximum at", *numbers, "Source", "Sounds like", "Notes", numbers=numbers)
        for event in listed:
            reviewed = event["source_basis"] == "reviewed"
            notes = [f"reviewed, was {event['automatic_source']}"] if reviewed else []
            notes += filter(None, [whence(event.get("bearing_deg"), event.get("sector"))])
            shown.add_row(
                event["id"][:_ID_SHOWN],
                clock(event["max_at"]),
                f"{instant(event['end']) - instant(event['start']):.1f}",
                *(decibels(level_in(event, key)) for key in ("LAFmax", "LAE", "rise_db")),
                event.get("label", event["source"]),
                f"{kind} {event.get('confidence') or 0:.0%}" if (kind := event.get("sounds_like")) else "",
                ", ".join([*notes, *["clip"] * bool(store.clip(event["id"])), *event["flags"]]),
            )
        console().print(shown if shown.rows else "No events.")
        if most and not last and next(found, None):
            print(f"These are the latest {most}; --from or --last shows more.", file=sys.stderr)
