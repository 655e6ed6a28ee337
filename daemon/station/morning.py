"""The station's morning summary, from its store."""

from daemon.common.clock import Clock
from daemon.episodes.find import find_episodes
from daemon.notices.notice import Notice
from daemon.notices.summary import Day, summary
from daemon.site.notify import Recipient
from daemon.station.core import Core
from daemon.storage.store import Store


def summarise(core: Core, recipient: Recipient, start: float, end: float) -> Notice:
    settings = core.site.settings
    # The shortest of a minute or more: shorter ones are too many to read between two seconds.
    length_s = min((length_s for length_s in settings.intervals if length_s >= 60), default=None)
    name = settings.station.name or settings.station.id

    def read(store: Store) -> Notice:
        day = Day(
            name, settings.station.timezone, settings.lden.night, start, end,
            list(store.messages("interval", start, end, f"interval/{length_s:.0f}")) if length_s else [],
            list(store.messages("verdict", start, end)),
            list(store.messages("alert", start, end)),
            list(core.recorder.raised.values()),
            find_episodes(store, Clock(settings.station.timezone), start, end, budget_s=0.2),
        )  # fmt: skip
        return summary(day, recipient)

    core.recorder.store_verdicts()
    core.commit()
    return core.journal.read(read, Notice(f"{name}: no summary", "The store could not be read.", "warning"))
