"""What `label`, `exclude` and `calibrate` do once a review is on record."""

import getpass
import os
from collections.abc import Iterator
from contextlib import contextmanager

from daemon.cli.common import console, progress_bar
from daemon.common.errors import InputError
from daemon.common.formats import clock
from daemon.pipeline.bodies import (
    VerdictBody,
)
from daemon.review.rework import rework
from daemon.site.load import Site
from daemon.station.control import ask
from daemon.storage.store import Store, open_store
from daemon.terminal.display import verdict_table

_LONGEST_TEXT = 2000


def author() -> str:
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        return f"user {os.getuid()}"


def checked_text(text: str, option: str) -> str:
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"{option}: is longer than the limit of {_LONGEST_TEXT} characters")
    return text.encode(errors="replace").decode().strip()


@contextmanager
def store_for_review(site: Site) -> Iterator[Store]:
    ask(site.settings.storage.directory, "flush")
    with open_store(site.settings.storage.directory, writable=True) as store:
        yield store


def publish_reviews(store: Store, site: Site) -> list[VerdictBody]:
    """The station takes up the present, and this process works out the past again."""
    standing = [alert["id"] for alert in store.raised_alerts()]
    ask(store.directory, "reviewed")
    with progress_bar() as progress:
        task = progress.add_task("Working out the verdicts again", total=1)
        revised = rework(
            store, bool(site.settings.mqtt), lambda share: progress.update(task, completed=share), standing
        )
    ask(store.directory, "flush")
    return revised


def print_revised(revised: list[VerdictBody]) -> None:
    if revised:
        console().print(
            "The worst verdicts of the hours affected are now:", verdict_table(revised, clock), sep="\n"
        )
