"""What follows a review, whether a command or the page recorded it."""

from collections.abc import Callable

from daemon.pipeline.bodies import VerdictBody
from daemon.review.rework import rework
from daemon.site.load import Site
from daemon.station.control import ask
from daemon.storage.store import Store


def take_up_reviews(
    store: Store, site: Site, progress: Callable[[float], None] = lambda share: None
) -> list[VerdictBody]:
    """The station takes up the present, and this process works out the past again."""
    standing = [alert["id"] for alert in store.raised_alerts()]
    ask(store.directory, "reviewed")
    revised = rework(store, bool(site.settings.mqtt), progress, standing)
    ask(store.directory, "flush")
    return revised
