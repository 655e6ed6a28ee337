"""Keeps the store within its room, and puts what is wrong with it into words."""

from collections.abc import Callable
from datetime import tzinfo

from daemon.common.formats import clock
from daemon.common.json_text import Json
from daemon.common.localtime import rfc3339
from daemon.site.model import Storage
from daemon.station.memory import release_free_memory
from daemon.storage.evidence import Evidence
from daemon.storage.journal import Journal
from daemon.storage.retention import Round, Shortage
from daemon.storage.salvage import Loss
from daemon.storage.store import Store

PRUNE_EVERY_S = 600
_SOON_S = 60  # on a full disk, and while there is more to delete
_CLIPS_LISTED_A_SECOND = 40  # so that many clips are listed less often
_TABLE_NAMES = {"outbox": "messages that waited for the broker", "state": "notes of the station's own"}


class Housekeeping:
    def __init__(self, journal: Journal, first_in_s: int) -> None:
        self.clip_bytes: int | None = None  # as of the last round
        self.evidence = Evidence()
        self._journal = journal
        self._since_s, self._wait_s = 0, first_in_s

    def pass_second(
        self, storage: Storage, now: float, is_short: bool, warn: Callable[[Shortage | None], object]
    ) -> None:
        """`warn` hears of a shortage before anything is deleted for it."""
        journal = self._journal
        self._since_s += 1
        if self._since_s < (min(self._wait_s, _SOON_S) if journal.failure else self._wait_s):
            return
        self._since_s, self._wait_s = 0, PRUNE_EVERY_S

        def begin(store: Store) -> Round:
            return Round(store, storage, self.evidence, now)

        if this := journal.read(begin, None):
            store = journal.store
            journal.read(lambda _: this.age(), None, once=True)
            if journal.store is store:
                warn(journal.read(lambda _: this.shortage(is_short), None, once=True))
            if journal.store is store:
                journal.read(lambda _: this.fit(), None, once=True)
            self.clip_bytes = this.clip_bytes
            usual_s = max(PRUNE_EVERY_S, len(this.clips) // _CLIPS_LISTED_A_SECOND)
            self._wait_s = _SOON_S if this.unfinished else usual_s
        release_free_memory()


def describe_damage(salvages: list[Json], zone: tzinfo) -> str | None:
    """None if all that has happened is that the last rows were carried over."""
    losses = [Loss(**loss) for salvage in salvages for loss in salvage["lost"]]
    files = dict.fromkeys(salvage["file"] for salvage in salvages if salvage["file"])
    if not losses and not any(salvage["is_first"] for salvage in salvages):
        return None
    by_table = {loss.table: [each for each in losses if each.table == loss.table] for loss in losses}
    lost = "; ".join(_describe_losses(table, each, zone) for table, each in by_table.items())
    if by_table.keys() >= {"seconds", "events", "settings"} and not any(
        loss.after or loss.before for loss in losses
    ):
        lost = "all that it held"
    kept = (
        f"it is kept as {', '.join(files)}" if files else "the spoilt rows are kept in its table removed_rows"
    )
    return f"the database was damaged; {kept}. " + (
        f"All that can be read is carried over. Lost: {lost}"
        if lost
        else "So far, nothing is found to be lost"
    )


def _describe_losses(table: str, losses: list[Loss], zone: tzinfo) -> str:
    def time(at: float) -> str:
        return clock(rfc3339(int(min(max(at, 0), 2**33)), zone))

    name = _TABLE_NAMES.get(table, table.replace("_", " "))
    afters, befores = [loss.after for loss in losses], [loss.before for loss in losses]
    after = None if None in afters else min(filter(None, afters), default=None)
    before = None if None in befores else max(filter(None, befores), default=None)
    if after and after == before:
        return f"one of the {name}, at {time(after)}"
    limits = [f"after {time(after)}"] if after else []
    limits += [f"before {time(before)}"] if before else []
    places = f", in {len(losses)} places" * (len(losses) > 1)
    return f"{name} {' and '.join(limits)}{places}" if limits else f"some {name}"
