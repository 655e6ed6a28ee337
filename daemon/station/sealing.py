"""Has what is stored sealed: at a start, as each hour begins, and at a stop."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from daemon.common.localtime import HOUR_S
from daemon.site.load import Site
from daemon.station.notify import notify
from daemon.storage.journal import Journal
from daemon.storage.new_clips import note_new_clips
from daemon.storage.sealing.sealer import sender_of
from daemon.storage.store import Store

_RETRY_S = 60


class Sealing:
    def __init__(self, journal: Journal, clock: Callable[[], float]) -> None:
        self.problem: str | None = None
        self._journal, self._clock = journal, clock
        self._hour, self._wait_s = 0.0, 0

    def pass_second(self) -> bool:
        """Whether a seal is due. It is, even if the clock stands still."""
        self._wait_s -= 1
        return self._wait_s <= 0 or self._clock() // HOUR_S != self._hour

    def seal(self, site: Site, *, even_if_empty: bool = False) -> None:
        spent: list[Path] = []

        def work(store: Store) -> None:
            spent[:] = note_new_clips(store)
            store.sealer.sender = sender_of(site)
            store.sealer.seal(self._clock(), even_if_empty=even_if_empty)
            self.problem = store.sealer.problem and f"results are not being sealed: {store.sealer.problem}"

        is_done = self._journal.change(work, partial(notify, "WATCHDOG=1")) and not self.problem
        for voucher in spent if is_done else ():
            with suppress(OSError):
                voucher.unlink()
        self._hour, self._wait_s = self._clock() // HOUR_S, HOUR_S if is_done else _RETRY_S
