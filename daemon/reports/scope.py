"""What a report covers: a store, a span of its time, and the settings that were in force."""

from dataclasses import dataclass
from functools import cached_property

from daemon.common.clock import Clock
from daemon.common.errors import InputError
from daemon.common.spans import Span
from daemon.compliance.ordinance.limit import Limit
from daemon.compliance.ordinance.use import LiveOrdinance
from daemon.episodes.find import clock_of
from daemon.evidence.findings import Verification
from daemon.evidence.station import verify_store
from daemon.site.load import Site
from daemon.site.model import Settings
from daemon.storage.replay import Stretch, stretches
from daemon.storage.store import PRUNED_TO, Store


@dataclass(frozen=True)
class Scope:
    store: Store
    site: Site  # as its file is now
    start: float
    end: float
    asked: Span  # may reach beyond what is stored, or be infinite
    clock: Clock

    @cached_property
    def stretches(self) -> list[Stretch]:
        context = self.site.context(self.store.origin())
        return stretches(self.store, self.start, self.end) or [
            Stretch(self.start, self.end, self.site, context)
        ]

    @property
    def latest(self) -> Stretch:
        return self.stretches[-1]

    @property
    def with_array(self) -> Settings | None:
        """The last settings that had one."""
        return next(
            (each.site.settings for each in reversed(self.stretches) if each.site.settings.direction), None
        )

    @cached_property
    def is_from_first(self) -> bool:
        """Whether nothing earlier is stored, or ever was."""
        return self.store.state(PRUNED_TO) is None and self.store.end_before(self.start) is None

    @cached_property
    def pruned_to(self) -> float:
        """Before this, only intervals and days are left."""
        return self.store.pruned_to(self.start, self.end)

    @cached_property
    def verification(self) -> Verification:
        return verify_store(self.store, self.start, self.end)

    @cached_property
    def limits(self) -> list[tuple[Stretch, Limit]]:
        """The limits on all sound, not those on single events, each with the time that it was set for."""
        return [
            (stretch, limit)
            for stretch in self.stretches
            for limit in _limits(stretch.site)
            if not limit.sounds and (self.clock.known or not limit.depends_on_time)
        ]


def _limits(site: Site) -> list[Limit]:
    ordinances = [use for use in site.standards if isinstance(use, LiveOrdinance)]
    own = [limit.resolved() for limit in site.limits]
    return [limit for use in ordinances for limit in use.resolved_limits()] + own


def find_scope(store: Store, site: Site, start: float, end: float) -> Scope:
    stored = stored_span(store)
    if stored is None:
        raise InputError(f"{store.path}: holds no measurements yet")
    clock = clock_of(store, site.settings.station.timezone)
    first, last = max(start, stored[0]), min(end, stored[1])
    if first >= last:
        held = (
            clock.span(*stored) if clock.known else "a recording of unknown date; leave out --from and --to"
        )
        raise InputError(f"{store.path}: has nothing for that time; it holds {held}")
    return Scope(store, site, first, last, (start, end), clock)


def stored_span(store: Store) -> Span | None:
    seconds = store.span()
    if store.state("pruned_to") is None:
        return seconds
    for table in ("intervals", "days"):
        current = f"FROM {table} WHERE NOT superseded"
        query = f"SELECT max(start_s), end_s {current} AND end_s = (SELECT {{}}(end_s) {current})"
        first, last = (store.connection.execute(query.format(way)).fetchone() for way in ("min", "max"))
        if first[0] is not None:
            return (min(first[0], seconds[0]), seconds[1]) if seconds else (first[0], last[1])
    return seconds
