"""Retarder and coupling sounds at a station: the worst admissible period that ends now."""

import math
from bisect import bisect_left, insort
from dataclasses import replace
from typing import ClassVar

import numpy as np

from daemon.compliance.finding import Finding
from daemon.compliance.heard import LONGEST_EVENT_S
from daemon.compliance.identity import AUTOMATIC_SOURCE, Standing, fewest, least_counted
from daemon.compliance.proof import Lean, Proof, prove
from daemon.compliance.rail.periods import Periods
from daemon.compliance.rail.siting import COUPLING_TRACK, receiving_property_warnings
from daemon.compliance.rail.sounds import METRIC, SoundOptions
from daemon.compliance.rail.tables import rail_tables, rail_weather
from daemon.compliance.rail.tally import Sound, Tally, Worst
from daemon.compliance.rule import Context, Rule
from daemon.compliance.siting import Position, misplaced
from daemon.compliance.standard import LiveUse
from daemon.compliance.verdict import UNIDENTIFIED, Outcome, Verdict
from daemon.events.event import Event
from daemon.events.stretch import MERGED
from daemon.measuring.record import OVERLOAD
from daemon.yaml_files.units import Share

_SEARCH_EVERY_S = 10  # while no new sound comes, the worst period changes slowly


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


class SoundsRule(Rule):
    """Identified sounds bound the level from below, and all that are not ruled out bound it from above."""

    def __init__(self, use: LiveSounds, context: Context) -> None:
        self._table = rail_tables().sounds
        super().__init__(
            use.label, METRIC, context.conditions(rail_weather(averaged=True)), self._table.longest
        )
        self.site_caveats = frozenset({"screening_only"})
        self.source = use.source
        self._use = use
        self._identity = use.identity
        self._context = context
        self._near_track = bool(use.near_track(context.position))
        self._periods = Periods(self.conditions, use.min_coverage)
        self._sounds: list[Sound] = []  # in order of time
        self._tallies: dict[Standing, Tally] = {}  # by the least standing that each counts
        self._glanced: tuple[float, Outcome, float] | None = None

    def sounds_of(self, event: Event) -> list[Sound]:
        """Those that are not ruled out."""
        standing = self._identity.standing(event, (self.source,), self.source)
        if self._near_track and not event.reviewed:
            # Only a person can say that a coupling was not on the track that is too near.
            standing = min(standing, Standing.LIKELY)
        uncounted = MERGED in event.flags and not event.parts
        understated = (OVERLOAD,) * (OVERLOAD in event.flags) + (MERGED,) * uncounted
        return [
            Sound(part.max_at, part.max_db, standing, event.reviewed, event.id, understated)
            for part in event.sounds
            if standing and part.rise_db >= self._table.min_rise
        ]

    def add_event(self, event: Event) -> None:
        for sound in self.sounds_of(event):
            insort(self._sounds, sound)
            self._tallies = {least: tally for least, tally in self._tallies.items() if least > sound.standing}
        self._glanced = None
        del self._sounds[: bisect_left(self._sounds, (event.max_at - self.lookback_s - LONGEST_EVENT_S,))]

    def retract(self, since: float) -> None:
        self._periods.read_again()
        self._tallies, self._glanced = {}, None

    def glance(self, now: float) -> tuple[Outcome, float]:
        if self._glanced is None or self._glanced[0] != now // _SEARCH_EVERY_S:
            proof, _, worst = self._prove(now)
            outcome, level_db = (proof.outcome, worst.level_db) if worst else ("inconclusive", -math.inf)
            self._glanced = now // _SEARCH_EVERY_S, outcome, level_db
        return self._glanced[1:]

    def verdict(self, now: float) -> Verdict:
        proof, tally, worst = self._prove(now)
        if worst is None:
            return self._unjudged(now).verdict(self.standard, self.metric, now - self.lookback_s, now)
        start, sounds, context = now - worst.length_s, tally.sounds[-worst.sounds :], self._context
        reviewed = sum(sound.reviewed for sound in sounds)
        finding = self._use.find(worst.average_db, worst.sounds, worst.length_s / 60, context.meter_type)
        finding = replace(
            finding.given(proof),
            certainty=self._identity.certainty(
                (sound.standing for sound in sounds), reviewed == worst.sounds
            ),
        )
        steps: dict[str, object] = {"sounds_reviewed": reviewed}
        if (at_most := self._tally(Standing.POSSIBLE).worst(self._periods, now)) and at_most != worst:
            steps["with_every_sound_db"] = at_most.level_db + finding.working["meter_correction_db"]
        if left_out := self.conditions.left_out(start, now):
            steps["seconds_left_out"] = left_out
        steps["maxima_db"] = [sound.max_db for sound in sounds]
        if UNIDENTIFIED in finding.reasons:
            steps["to_review"] = self._to_review(now, proof.reads_over, start)
        return (
            finding.qualified("lower_bound", when=any(sound.understated for sound in sounds))
            .qualified(AUTOMATIC_SOURCE, when=reviewed < worst.sounds)
            .qualified("probable_compliance", when=context.position.on_railroad_land)
            .showing(steps)
            .verdict(self.standard, self.metric, start, now)
        )

    def _tally(self, least: Standing) -> Tally:
        if least not in self._tallies:
            self._tallies[least] = Tally([sound for sound in self._sounds if sound.standing >= least])
        return self._tallies[least]

    def _prove(self, now: float) -> tuple[Proof, Tally, Worst | None]:
        """With the sounds to show: those that the proof rests on or, if they are too few, all."""
        proof = prove(lambda lean: self._is_over(self._tally(least_counted(lean)), now, lean))
        tally = self._tally(least_counted(proof.lean))
        if tally.worst(self._periods, now) is None:
            tally = self._tally(Standing.POSSIBLE)
        return proof, tally, tally.worst(self._periods, now)

    def _is_over(self, tally: Tally, now: float, lean: Lean) -> bool:
        worst, context = tally.worst(self._periods, now), self._context
        if worst is None or (context.position.on_railroad_land and lean.favours("railroad_land")):
            return False
        missed = ("threshold",) * (context.event_threshold_db > self._table.min_rise)
        if any(map(lean.opposes, worst.understated + missed)):
            return True
        return self._use.is_over(worst.level_db, context.meter_type, lean)

    def _to_review(self, now: float, suspected: bool, start: float) -> list[str]:
        """The loudest first: enough to prove a suspicion, or else enough to rule out every excess."""
        least = Standing.LIKELY if suspected else Standing.POSSIBLE
        sounds = [sound for sound in self._sounds if sound.standing >= least]
        since = start if suspected else now - self.lookback_s
        unproven = [sound for sound in sounds if sound.at >= since and sound.standing < Standing.PROVEN]
        ids = list(
            dict.fromkeys(sound.event_id for sound in sorted(unproven, key=lambda sound: -sound.max_db))
        )

        def settles(reviewed: set[str]) -> bool:
            kept = [
                sound
                for sound in sounds
                if sound.standing == Standing.PROVEN or (sound.event_id in reviewed) == suspected
            ]
            return self._is_over(Tally(kept), now, Lean(-1 if suspected else 1)) == suspected

        return fewest(ids, settles)

    def _unjudged(self, now: float) -> Finding:
        finding = self._use.reported(None, self._use.kind.limit)
        if not self._context.origin.has_events:
            return finding.doubted("not_measured")
        start, least = now - self.lookback_s, self._table.min_count
        candidates = self._sounds[bisect_left(self._sounds, (start,)) :]
        sounds = [sound for sound in candidates if sound.standing >= Standing.LIKELY]
        too_few = len(sounds) < least
        finding = finding.doubted("too_few_events", when=too_few)
        if not (too_few and self._periods.lengths_s(now).size):
            # What stands in the way lies in the shortest period that would have had sounds enough.
            needed_from = now if too_few else sounds[-least].at - 60
            since = max(start, min(now - self._table.shortest, needed_from))
            finding = finding.doubted(*self.conditions.coverage_reasons(since, now))
            finding = finding.doubted("wind", when=bool(self.conditions.too_windy(np.array([since]), now)[0]))
        return finding.qualified(AUTOMATIC_SOURCE, when=not all(sound.reviewed for sound in sounds)).showing(
            {"sounds": len(sounds), "sounds_needed": least}
        )
