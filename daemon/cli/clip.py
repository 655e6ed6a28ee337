"""noisepost clip"""

import time
from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.common import Author, FromTime, SiteFile, ToTime, time_span
from daemon.common.errors import InputError


def clip(
    site_file: SiteFile,
    ids: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[EVENT...]", help="Ids from `noisepost events`, or their beginnings.", show_default=False
        ),
    ] = None,
    from_: FromTime = None,
    to: ToTime = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE.wav", help="Write one clip, raised to an audible level."
        ),
    ] = None,
    delete: Annotated[bool, typer.Option("--delete", help="Delete the clips. Their events stay.")] = False,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why they are deleted, for the record.")] = "",
    by: Author = None,
) -> None:
    """Say where the clips of some events are, copy one to listen to, or delete them."""
    from daemon.cli.reviewing import author
    from daemon.common.files import replacing
    from daemon.review.corrections import checked_text
    from daemon.review.selection import event_by_id
    from daemon.site.load import load_site
    from daemon.station.control import ask
    from daemon.storage.clip_records import delete_clip
    from daemon.storage.store import open_store
    from daemon.web.listening import Sound

    site = load_site(site_file)
    if bool(ids) == bool(from_ and to) or bool(from_) != bool(to):
        raise InputError("give either the ids of events, or both --from and --to")
    if output and (delete or len(ids or ()) != 1 or output.suffix.lower() != ".wav"):
        raise InputError("--output: takes the id of one event, and a name that ends in .wav, and no --delete")
    reason, by = checked_text(reason, "--reason"), checked_text(by or author(), "--by")
    ask(site.settings.storage.directory, "flush")
    with open_store(site.settings.storage.directory, writable=delete) as store:
        events = (
            (event_by_id(store, each) for each in ids) if ids else store.events(*time_span(site, from_, to))
        )
        found = {event["id"]: store.clip(event["id"]) for event in events}
        clips = {event_id: path for event_id, path in found.items() if path}
        if ids and (missing := found.keys() - clips):
            raise InputError(f"event {min(missing)} has no clip; `noisepost events` marks those that have")
        if not clips:
            print("No event of that time has a clip.")
        for event_id, path in clips.items():
            if delete:
                delete_clip(store, event_id, by, reason, time.time())
            elif output:
                with replacing(output) as file:
                    file.write(Sound.of(path).wav())
            print(f"Deleted the clip of {event_id}." if delete else output or path)
