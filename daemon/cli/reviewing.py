"""What `label`, `exclude` and `calibrate` do once a review is on record."""

import getpass
import os
from collections.abc import Iterator
from contextlib import contextmanager

from daemon.cli.common import console, progress_bar
from daemon.common.formats import clock
from daemon.pipeline.bodies import (
    VerdictBody,
)
from daemon.site.load import Site
from daemon.station.control import ask
from daemon.station.reviews import take_up_reviews
from daemon.storage.store import Store, open_store
from daemon.terminal.display import verdict_table


def author() -> str:
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        return f"user {os.getuid()}"


@contextmanager
def store_for_review(site: Site) -> Iterator[Store]:
    ask(site.settings.storage.directory, "flush")
    with open_store(site.settings.storage.directory, writable=True) as store:
        yield store


def publish_reviews(store: Store, site: Site) -> list[VerdictBody]:
    with progress_bar() as progress:
        task = progress.add_task("Working out the verdicts again", total=1)
        return take_up_reviews(store, site, lambda share: progress.update(task, completed=share))


def print_revised(revised: list[VerdictBody]) -> None:
    if revised:
        console().print(
            "The worst verdicts of the hours affected are now:", verdict_table(revised, clock), sep="\n"
        )
