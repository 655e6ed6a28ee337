"""Finds sounds that rise above the background at any pace, in what the sharp sounds left over."""

import math
from collections import deque
from collections.abc import Iterable
from statistics import median

from daemon.events.background import NEAR_DB, Background
from daemon.events.stretch import BECAME_BACKGROUND, TRUNCATED, Stretch, Tenth

# Lengths are in tenths of a second.
_LOOK_BACK = 600
_SETTLED = 12
_TRAIN = 300  # anything longer may be one
LONGEST = 6000  # no train takes longer
_LONGEST_SWITCHED_ON = 600
LONGEST_UNCHANGING = 1200  # a train is loudest at its locomotives, and wavers with its cars
_SWITCHING_ON = 15  # no train arrives so abruptly
STEADY = 200
_STEADY_SWITCHED_ON = 50

_GROUND_DB = 1.0  # a rise begins this near the background
_OVERSHOOT_DB = 10.0
_TRAIN_DB = 30.0  # a dip that stays this far above the floor is no gap between vehicles
_STEADY_DB = 4.0  # the spread that 40 CFR 201.27 allows a nearly steady source


class _Swell:
    def __init__(self, foot: Tenth, tenths: list[Tenth], background_db: float) -> None:
        self.foot = foot
        self.tenths = tenths
        self.background_db = background_db
        self.floor_db = max(foot.laf_db, background_db)
        self.peak_db = tenths[-1].laf_max_db
        self.valley = tenths[-1]  # the lowest since the peak
        self.plateau_db = math.inf  # the level at which it was last steady
        self.switched_on = False  # it leapt from the floor to a level that it then held
        self.age = 0
        self.settled_for = 0
        self._settled_db = self.valley.laf_db

    def follow(self, tenth: Tenth) -> None:
        self.age += 1
        self.settled_for += 1
        new_peak = tenth.laf_max_db > self.peak_db
        if new_peak:
            self.peak_db = tenth.laf_max_db
        if new_peak or tenth.laf_db < self.valley.laf_db:
            self.valley = tenth
        if new_peak or tenth.laf_db < self._settled_db - 0.5:
            self._settled_db, self.settled_for = tenth.laf_db, 0
        if self.age == _STEADY_SWITCHED_ON:
            held_db = median_db(self.tenths[-self.age :])
            arrived = next(at for at, tenth in enumerate(self.tenths) if tenth.laf_db >= held_db - 3)
            climbing = sum(tenth.laf_db > self.floor_db + 3 for tenth in self.tenths[:arrived])
            self.switched_on = climbing <= _SWITCHING_ON and held_db > self.floor_db + NEAR_DB

    def steady_level_db(self, count: int) -> float | None:
        return _steady_level_db(self.tenths[-count:]) if self.age >= count else None

    def held_level_db(self, count: int) -> float | None:
        """The steady level, if it was never much louder than that."""
        steady_db = self.steady_level_db(count)
        return steady_db if steady_db is not None and self.peak_db <= steady_db + _STEADY_DB else None


class SwellFinder:
    def __init__(self, threshold_db: float, background: Background) -> None:
        self._threshold_db = threshold_db
        self._background = background
        self._recent: deque[Tenth] = deque(maxlen=_LOOK_BACK)  # since the last swell
        self._coming: deque[Tenth] = deque()
        self._open: _Swell | None = None
        self._lowest_db = math.inf  # since listening began, if there has been no swell

    @property
    def earliest(self) -> Tenth | None:
        """The first tenth of the open swell."""
        return self._open.tenths[0] if self._open else None

    @property
    def is_resting(self) -> bool:
        """Whether no swell is open, or it has settled near the level that it rose from."""
        return not self._open or (self._open.settled_for >= _SETTLED and self._is_back(self._open))

    def rising_since(self, newest: Iterable[Tenth]) -> float | None:
        """The start of a rise that may yet become a swell. `newest` are the tenths that are still to come."""
        if self._open or not (tenths := [*self._recent, *(tenth for tenth in newest if not tenth.taken)]):
            return None
        if tenths[-1].laf_db <= self._background.level_db + _GROUND_DB:
            return None
        foot = _foot(tenths, self._background.level_db)
        risen_db = max(tenths[foot].laf_db, self._background.level_db) + NEAR_DB
        rise = tenths[foot + 1 :]
        return rise[0].start if any(tenth.laf_db >= risen_db for tenth in rise) else None

    def add(self, tenths: Iterable[Tenth]) -> list[Stretch]:
        ended = []
        self._coming.extend(tenths)
        while self._coming:
            tenth = self._coming.popleft()
            if tenth.taken:
                continue
            if self._open:
                if stretch := self._step(self._open, tenth):
                    ended.append(stretch)
                continue
            self._recent.append(tenth)
            self._lowest_db = min(self._lowest_db, tenth.laf_max_db)
            if tenth.laf_max_db >= self._background.level_db + self._threshold_db:
                self._begin()
        return ended

    def finish(self) -> list[Stretch]:
        ended = []
        while swell := self._open:
            if self._is_back(swell):
                ended += [self._close(swell, swell.valley), *self.add(())]
            elif (steady_db := swell.held_level_db(STEADY)) is not None:
                ended.append(self._become_background(swell, swell.tenths[-1], steady_db).flagged(TRUNCATED))
            else:
                ended.append(self._close(swell, swell.tenths[-1]).flagged(TRUNCATED))
        self._recent.clear()
        self._lowest_db = math.inf
        return ended

    def _begin(self) -> None:
        recent = list(self._recent)
        foot = _foot(recent, self._background.level_db)
        if self._lowest_db <= self._background.level_db + NEAR_DB and len(recent) > 1:
            foot = min(foot, len(recent) - 2)  # a loud sound counts, however little it has just risen
        elif foot == len(recent) - 1 or recent[-1].laf_max_db - recent[foot].laf_db < self._threshold_db:
            return  # it was there when listening began, and is left to `Opening`
        self._open = _Swell(recent[foot], recent[foot + 1 :], self._background.level_db)

    def _step(self, swell: _Swell, tenth: Tenth) -> Stretch | None:
        swell.tenths.append(tenth)
        if self._is_parted(swell, tenth):
            return self._close(swell, swell.valley)
        if tenth.laf_max_db >= swell.plateau_db + self._threshold_db:
            return self._rise_from_plateau(swell)
        swell.follow(tenth)
        # It stays open while it is loud, or the rest of it would be left in no event.
        quiet_db = self._background.level_db + max(NEAR_DB, self._threshold_db - NEAR_DB)
        if self.is_resting and swell.valley.laf_db <= quiet_db:
            # An old valley counts only because the background has since risen. What followed it was loud.
            return self._close(
                swell, swell.valley if swell.valley in swell.tenths[-2 * _SETTLED :] else tenth
            )
        return self._check_staying(swell) if swell.age % 10 == 0 else None

    def _rise_from_plateau(self, swell: _Swell) -> Stretch:
        """What was steady becomes background, and the rest is a swell that stands on it."""
        foot = _foot(swell.tenths[:-1], swell.plateau_db)
        rise = swell.tenths[foot + 1 :]
        del swell.tenths[foot + 1 :]
        stretch = self._become_background(swell, swell.tenths[foot], swell.plateau_db)
        self._open = _Swell(swell.tenths[foot], rise, swell.plateau_db)
        return stretch

    def _is_parted(self, swell: _Swell, tenth: Tenth) -> bool:
        """Whether a fresh rise has followed a dip. In what may be a train, the dip must be twice as deep."""
        train = swell.age >= _TRAIN or swell.valley.laf_db >= swell.floor_db + _TRAIN_DB
        depth_db = self._threshold_db * (2 if train and not self._is_back(swell) else 1)
        return min(swell.peak_db, tenth.laf_max_db) - swell.valley.laf_db >= depth_db

    def _is_back(self, swell: _Swell) -> bool:
        margin_db = max(3.0, min(self._threshold_db, (swell.peak_db - swell.floor_db) / 4))
        return swell.valley.laf_db <= swell.floor_db + margin_db

    def _check_staying(self, swell: _Swell) -> Stretch | None:
        steady_db = swell.steady_level_db(_STEADY_SWITCHED_ON if swell.switched_on else STEADY)
        # A motor may overshoot as it starts. Steady sound after anything louder may be a train's cars.
        overshoot_db = _OVERSHOOT_DB if swell.switched_on else _STEADY_DB
        if steady_db is not None and swell.peak_db <= steady_db + overshoot_db:
            swell.plateau_db = steady_db
            if swell.switched_on and swell.age >= _LONGEST_SWITCHED_ON:
                return self._become_background(swell, swell.tenths[-1], steady_db)
            if swell.age % 100 == 0 and swell.held_level_db(LONGEST_UNCHANGING) is not None:
                return self._become_background(swell, swell.tenths[-1], steady_db)
        if swell.age >= LONGEST:
            return self._become_background(swell, swell.tenths[-1], median_db(swell.tenths[-STEADY:]))
        return None

    def _become_background(self, swell: _Swell, last: Tenth, level_db: float) -> Stretch:
        stretch = self._close(swell, last).flagged(BECAME_BACKGROUND)
        self._background.restart(level_db)
        return stretch

    def _close(self, swell: _Swell, last: Tenth) -> Stretch:
        """What follows `last` is searched again."""
        end = swell.tenths.index(last) + 1
        self._open, self._lowest_db = None, -math.inf
        self._recent.clear()
        self._recent.append(last)
        self._coming.extendleft(reversed(swell.tenths[end:]))
        return Stretch(swell.foot, swell.tenths[:end], swell.foot.record, swell.background_db, sharp=False)


def is_unchanging(tenths: list[Tenth]) -> bool:
    """Whether other events left most of them, and those are steady and were never much louder."""
    own = [tenth for tenth in tenths if not tenth.taken]
    steady_db = _steady_level_db(own) if 2 * len(own) > len(tenths) else None
    return steady_db is not None and all(tenth.laf_max_db <= steady_db + _STEADY_DB for tenth in own)


def _steady_level_db(tenths: list[Tenth]) -> float | None:
    levels_db, count = sorted(tenth.laf_db for tenth in tenths), len(tenths)
    steady = levels_db[-count // 10] - levels_db[count // 100] <= _STEADY_DB
    return levels_db[count // 2] if steady else None


def median_db(tenths: list[Tenth]) -> float:
    return median(tenth.laf_db for tenth in tenths)


def _foot(tenths: list[Tenth], background_db: float) -> int:
    """Where the rise at the end of `tenths` began: at the background, or else in the deepest dip."""
    ground_db = max(background_db, min(tenth.laf_db for tenth in tenths)) + _GROUND_DB
    foot = next(at for at in reversed(range(len(tenths))) if tenths[at].laf_db <= ground_db)
    for at in reversed(range(foot)):
        if foot - at > 5:
            break
        if tenths[at].laf_db < tenths[foot].laf_db - 0.5:
            foot = at
    return foot
