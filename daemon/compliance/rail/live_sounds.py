"""Retarder and coupling sounds at a station: the worst admissible period that ends now."""

import math
from bisect import bisect_left, insort
from typing import ClassVar, NamedTuple

import numpy as np

from daemon.common.decibels import energy
from daemon.compliance.finding import Finding
from daemon.compliance.ordinance.sliding import coverage_reasons
from daemon.compliance.rail.periods import Periods
from daemon.compliance.rail.siting import COUPLING_TRACK, from_railroad_land, receiving_property_warnings
from daemon.compliance.rail.sounds import METRIC, SoundOptions, adjustment_db
from daemon.compliance.rail.tables import rail_tables, rail_weather
from daemon.compliance.rule import Context, Rule
from daemon.compliance.siting import Position, misplaced
from daemon.compliance.standard import LiveUse
from daemon.compliance.verdict import Status, Verdict
from daemon.events.event import Event
from daemon.events.stretch import MERGED
from daemon.measuring.record import OVERLOAD
from daemon.yaml_files.units import Share


class LiveSounds(SoundOptions, LiveUse):
    event_rise_db: ClassVar[float] = 10.0

    min_coverage: Share = 0.99
    """The share of a measurement period that must be measured (0.99)."""

    def rules(self, context: Context) -> list[Rule]:
        return [SoundsRule(self, context)]

    def position_warnings(self, position: Position) -> list[tuple[str, str]]:
        return receiving_property_warnings(position) + self.near_track(position)

    def near_track(self, position: Position) -> list[tuple[str, str]]:
        return misplaced([COUPLING_TRACK], position) if self.source == "coupling" else []


class LiveRetarder(LiveSounds):
    source = "retarder"


class LiveCoupling(LiveSounds):
    source = "coupling"


class _Sound(NamedTuple):
    at: float
    max_db: float
    energy: float
    reviewed: bool
    understated: tuple[str, ...]  # why its level, or the count, may be too low


class _Worst(NamedTuple):
    sounds: int
    minutes: int
    understated: tuple[str, ...]  # in any admissible period, since that could have made it the worst


class _Index:
    """The sounds from the latest back, so that every period is a few look-ups however many they are."""

    def __init__(self, sounds: list[_Sound]) -> None:
        times, _, energies, reviewed, understated = zip(*reversed(sounds), strict=True)
        self.times = np.fromiter(reversed(times), float)
        self.average_db = 10 * np.log10(np.fromiter(energies, float).cumsum() / np.arange(1, len(sounds) + 1))
        self.reviewed = np.fromiter(reviewed, bool).cumsum()
        self._latest: dict[str, int] = {}
        for back, causes in enumerate(understated) if any(understated) else ():
            for cause in causes:
                self._latest.setdefault(cause, back)

    def understated(self, count: int) -> tuple[str, ...]:
        return tuple(cause for cause, back in self._latest.items() if back < count)


class SoundsRule(Rule):
    def __init__(self, use: LiveSounds, context: Context) -> None:
        self._table = rail_tables().sounds
        super().__init__(use.label, METRIC, context.conditions(rail_weather()), self._table.longest)
        self._use = use
        self._context = context
        self._periods = Periods(self.conditions, use.min_coverage)
        self._sounds: list[_Sound] = []  # in order of time
        self._index: _Index | None = None
        self._latest: tuple[_Worst, Finding] | None = None

    def add_event(self, event: Event) -> None:
        if self._use.counts(event):
            max_db = event.levels_db["LAFmax"]
            understated = tuple(flag for flag in (OVERLOAD, MERGED) if flag in event.flags)
            insort(self._sounds, _Sound(event.max_at, max_db, energy(max_db), event.reviewed, understated))
            del self._sounds[: self._first_from(event.max_at - self.lookback_s)]
            self._index = self._latest = None

    def retract(self, since: float) -> None:
        self._periods.read_again()

    def glance(self, now: float) -> tuple[Status, float]:
        worst = self._worst(now)
        if worst is None:
            return "inconclusive", -math.inf
        finding = self._find(worst)
        return finding.status, finding.value_db or -math.inf

    def verdict(self, now: float) -> Verdict:
        worst = self._worst(now)
        if worst is None:
            start = now - self.lookback_s
            finding = self._unjudged(now)
        else:
            start = now - 60 * worst.minutes
            finding = self._find(worst)
            if left_out := self.conditions.left_out(start, now):
                finding = finding.showing({"seconds_left_out": left_out})
            finding = finding.showing(
                {"maxima_db": [sound.max_db for sound in self._sounds[-worst.sounds :]]}
            )
        return finding.verdict(self.standard, self.metric, start, now)

    def _first_from(self, instant: float) -> int:
        return bisect_left(self._sounds, (instant,))

    def _worst(self, now: float) -> _Worst | None:
        least = self._table.min_count
        if len(self._sounds) < least or self._sounds[-least].at < now - self.lookback_s:
            return None
        index = self._index = self._index or _Index(self._sounds)
        lengths_s = self._periods.lengths_s(now)
        counts = index.times.size - index.times.searchsorted(now - lengths_s)
        first = int(counts.searchsorted(least))
        counts, minutes = counts[first:], lengths_s[first:] / 60
        if not counts.size:
            return None
        levels_db = index.average_db[counts - 1] + adjustment_db(counts, minutes)
        worst = levels_db.round(9).argmax()  # of equals, the shortest
        return _Worst(int(counts[worst]), int(minutes[worst]), index.understated(counts[-1]))

    def _find(self, worst: _Worst) -> Finding:
        if self._latest is None or self._latest[0] != worst:
            self._latest = worst, self._work_out(worst)
        return self._latest[1]

    def _work_out(self, worst: _Worst) -> Finding:
        index, position = self._index, self._context.position
        assert index is not None
        average_db = float(index.average_db[worst.sounds - 1])
        finding = self._use.find(average_db, worst.sounds, worst.minutes, self._context.meter_type)
        for cause in index.understated(worst.sounds) if finding.above else worst.understated:
            finding = finding.as_lower_bound(cause)
        reviewed = int(index.reviewed[worst.sounds - 1])
        automatic = reviewed < worst.sounds
        # Only a person can say that a coupling was not on the track that is too near.
        near_track = automatic and bool(self._use.near_track(position))
        return (
            from_railroad_land(finding, position.on_railroad_land)
            .doubted("unidentified", when=finding.above and near_track)
            .qualified("automatic_source", when=automatic)
            .showing({"sounds_reviewed": reviewed})
        )

    def _unjudged(self, now: float) -> Finding:
        finding = self._use.against(None, self._use.kind.limit)
        if not self._context.origin.has_events:
            return finding.doubted("not_measured")
        start = now - self.lookback_s
        sounds = self._sounds[self._first_from(start) :]
        too_few = len(sounds) < self._table.min_count
        working = {"sounds": len(sounds), "sounds_needed": self._table.min_count}
        finding = finding.doubted("too_few_events", when=too_few).showing(working)
        if not (too_few and self._periods.lengths_s(now).size):
            # What stands in the way lies in the shortest period that would have had sounds enough.
            needed_from = now if too_few else sounds[-self._table.min_count].at - 60
            since = max(start, min(now - self._table.shortest, needed_from))
            finding = finding.doubted(*coverage_reasons(self.conditions, since, now))
        return finding.qualified("automatic_source", when=not all(sound.reviewed for sound in sounds))
