"""Finds sounds that begin sharply, whatever they stand on (40 CFR 201.1(b))."""

import math
from collections import deque
from dataclasses import dataclass, replace

from daemon.events.background import Background
from daemon.events.spectrum import is_squealing, is_tonal
from daemon.events.stretch import TRUNCATED, Stretch, Tenth

# A sharp rise takes at most this many tenths to reach the threshold.
RISE_TENTHS = 6
# A burst that goes on for longer is left to the search for slow sounds.
LONGEST_TENTHS = 120

# Within one sound, a lesser rise is only its wavering, however low the threshold is set.
_FRESH_RISE_DB = 10.0
_RISING_DB = 0.5  # in one tenth
_RISING_FAST_DB = 1.5
_SHARP_DB = 8.0  # within three tenths
_BACK_DB = 3.0
_FALLEN_DB = 5.0


@dataclass(slots=True)
class _Burst:
    stretch: Stretch
    peak_db: float
    fallen: bool = False

    def follow(self, tenth: Tenth) -> None:
        self.peak_db = max(self.peak_db, tenth.laf_max_db)
        self.fallen = self.fallen or self.peak_db - tenth.laf_db >= _FALLEN_DB

    def whole(self) -> Stretch:
        after_db = self.stretch.tenths[-1].laf_db
        grown = after_db > self.stretch.foot.laf_db + 1.5
        return replace(self.stretch, after_db=after_db) if grown else self.stretch

    def cut_short(self) -> Stretch:
        """At the end of the input. The sound itself may be over, though FAST is still falling."""
        over_db = max(self.stretch.foot.laf_db + _BACK_DB, self.peak_db - 20)
        return self.stretch if self.stretch.tenths[-1].laeq_db <= over_db else self.stretch.flagged(TRUNCATED)

    def has_ended(self) -> bool:
        """True once FAST has died down too, so that its tail is not taken for another sound."""
        last = self.stretch.tenths[-4:]
        if len(last) < 4:
            return False
        if last[-1].laf_db <= self.stretch.foot.laf_db + _BACK_DB:
            since = last[-2] if last[-1].laf_db <= self.stretch.foot.laf_db + 0.5 else last[0]
            return since.laf_db - last[-1].laf_db < 0.7
        # What it stood on has grown louder. A squeal that only wavers still has its tone.
        levels_db = [tenth.laf_db for tenth in last]
        return self.fallen and max(levels_db) - min(levels_db) <= 2.5 and not is_tonal(last[-1].record)


class BurstFinder:
    def __init__(self, threshold_db: float, background: Background) -> None:
        self._threshold_db = threshold_db
        self._background = background
        self._recent: deque[Tenth] = deque(maxlen=40)
        self._open: list[_Burst] = []  # each stands on the one before
        self._ended_at = -math.inf  # the start of the last tenth that any burst held
        self._rising = False  # the newest burst is still in its first rise

    @property
    def earliest(self) -> Tenth | None:
        """The first tenth of the oldest open burst."""
        return self._open[0].stretch.tenths[0] if self._open else None

    def add(self, tenths: list[Tenth]) -> list[Stretch]:
        ended: list[Stretch] = []
        recent = self._recent
        for tenth in tenths:
            rising = bool(recent) and tenth.laf_max_db - recent[-1].laf_db >= _RISING_DB
            recent.append(tenth)
            if rising or self._open:
                ended += self._step(tenth, rising)
        if not self._open and (onset := self._squeal_onset(tenths)):
            self._begin(onset)
        return ended

    def finish(self) -> list[Stretch]:
        ended = [burst.cut_short() for burst in reversed(self._open)]
        self._open.clear()
        self._recent.clear()
        self._ended_at, self._rising = -math.inf, False
        return ended

    def _step(self, tenth: Tenth, rising: bool) -> list[Stretch]:
        for burst in self._open:
            burst.stretch.tenths.append(tenth)
            self._ended_at = tenth.start
        self._rising = self._rising and rising
        if rising and not self._rising and (onset := self._onset()):
            return self._begin(onset)
        ended = []
        if self._open:
            self._open[-1].follow(tenth)
        while self._open and self._open[-1].has_ended():
            ended.append(self._open.pop().whole())
        if self._open and len(self._open[0].stretch.tenths) > LONGEST_TENTHS:
            del self._open[0]
        return ended

    def _onset(self) -> Stretch | None:
        """The rise that has just reached the threshold, if it was sharp."""
        recent = self._recent
        foot, earliest = len(recent) - 2, max(0, len(recent) - 1 - RISE_TENTHS)
        while (
            foot > earliest and (step_db := recent[foot].laf_max_db - recent[foot - 1].laf_db) >= _RISING_DB
        ):
            foot -= 1
            if step_db < _RISING_FAST_DB:
                break
        needed_db = max(self._threshold_db, _FRESH_RISE_DB) if self._open else self._threshold_db
        if recent[-1].laf_max_db - recent[foot].laf_db < needed_db:
            return None
        rise = range(foot + 1, len(recent))
        if all(recent[at].laeq_db - recent[max(foot, at - 3)].laf_db < _SHARP_DB for at in rise):
            return None
        return self._stretch(recent[foot], [recent[at] for at in rise])

    def _squeal_onset(self, second: list[Tenth]) -> Stretch | None:
        """A squeal that grows out of another sound is told by its tone, though its rise takes seconds."""
        above_db = self._background.level_db + _BACK_DB
        last = second[-1]
        if last.laf_db < above_db + self._threshold_db or not is_squealing(last.record):
            return None
        recent = list(self._recent)
        plain = next((tenth.record for tenth in recent[::-10] if not is_tonal(tenth.record)), None)
        before = [tenth for tenth in recent if tenth.record is plain]
        foot = min(before, key=lambda tenth: tenth.laf_db, default=last)
        rise = recent[recent.index(foot) + 1 :]
        if foot.laf_db < above_db or not rise or foot.start < self._ended_at:
            return None
        risen = max(tenth.laf_max_db for tenth in rise) - foot.laf_db >= max(
            self._threshold_db, _FRESH_RISE_DB
        )
        return self._stretch(foot, rise) if risen else None

    def _stretch(self, foot: Tenth, rise: list[Tenth]) -> Stretch:
        records = {tenth.record.start: tenth.record for tenth in self._recent}.values()
        before = min(records, key=lambda record: record.levels_db["LAeq"])
        calm_db = max(foot.laf_db, before.levels_db["LAeq"]) + _BACK_DB
        lately = tuple(
            record
            for record in records
            if record.end <= rise[0].start and record.levels_db["LAeq"] <= calm_db
        )
        lead_in = tuple(tenth for tenth in self._recent if tenth.start <= foot.start)[-10:]
        background_db = self._background.level_db
        return Stretch(foot, rise, before, background_db, sharp=True, lately=lately, lead_in=lead_in)

    def _begin(self, onset: Stretch) -> list[Stretch]:
        """A burst that was dying away ends here; one that is still sounding goes on underneath."""
        ended = []
        while self._open and self._open[-1].peak_db - onset.foot.laf_db >= _FALLEN_DB:
            stretch = self._open.pop().stretch
            del stretch.tenths[max(1, len(stretch.tenths) - len(onset.tenths)) :]
            ended.append(stretch)
        self._open.append(_Burst(onset, max(tenth.laf_max_db for tenth in onset.tenths)))
        self._rising = True
        return ended
