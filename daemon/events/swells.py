"""Finds sounds that rise above the background at any pace, in what the sharp sounds left over."""

from collections import deque
from collections.abc import Iterable
from statistics import median

from daemon.events.background import Background
from daemon.events.stretch import BECAME_BACKGROUND, TRUNCATED, Stretch, Tenth

# Lengths are in tenths of a second.
_LOOK_BACK = 600
_SETTLED = 12
_TRAIN = 300  # anything longer may be one
_LONGEST = 6000  # no train takes longer
_LONGEST_SWITCHED_ON = 600
_LONGEST_UNCHANGING = 1200  # a train is loudest at its locomotives, and wavers with its cars
_SWITCHING_ON = 15  # no train arrives so abruptly
_STEADY = 200
_STEADY_SWITCHED_ON = 50

_GROUND_DB = 1.0  # a rise begins this near the background
_RISEN_DB = 3.0
_TRAIN_DB = 30.0  # a dip that stays this far above the floor is no gap between vehicles
_STEADY_DB = 4.0  # the spread that 40 CFR 201.27 allows a nearly steady source


class _Swell:
    def __init__(self, foot: Tenth, tenths: list[Tenth], background_db: float) -> None:
        self.foot = foot
        self.tenths = tenths
        self.floor_db = max(foot.laf_db, background_db)
        self.peak_db = tenths[-1].laf_max_db
        self.valley = tenths[-1]  # the lowest since the peak
        self.plateau_db = float("inf")  # the level at which it was last steady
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
            held_db = _median_db(self.tenths[-self.age :])
            arrived = next(at for at, tenth in enumerate(self.tenths) if tenth.laf_db >= held_db - 3)
            climbing = sum(tenth.laf_db > self.floor_db + 3 for tenth in self.tenths[:arrived])
            self.switched_on = climbing <= _SWITCHING_ON

    def steady_level_db(self, count: int) -> float | None:
        if self.age < count:
            return None
        levels_db = sorted(tenth.laf_db for tenth in self.tenths[-count:])
        steady = levels_db[-count // 10] - levels_db[count // 100] <= _STEADY_DB
        return levels_db[count // 2] if steady else None

    def held_level_db(self, count: int) -> float | None:
        """The steady level, if it was never much louder than that."""
        steady_db = self.steady_level_db(count)
        return steady_db if steady_db is not None and self.peak_db <= steady_db + _STEADY_DB else None


class SwellFinder:
    def __init__(self, threshold_db: float, background: Background) -> None:
        self._threshold_db = threshold_db
        self._background = background
        self._recent: deque[Tenth] = deque(maxlen=_LOOK_BACK)  # since the last swell
        self._open: _Swell | None = None

    @property
    def earliest(self) -> Tenth | None:
        """The first tenth of the open swell."""
        return self._open.tenths[0] if self._open else None

    def rising_since(self, newest: Iterable[Tenth]) -> float | None:
        """The start of a rise that may yet become a swell. `newest` are the tenths that are still to come."""
        if self._open or not (tenths := [*self._recent, *(tenth for tenth in newest if not tenth.taken)]):
            return None
        if tenths[-1].laf_db <= self._background.level_db + _GROUND_DB:
            return None
        foot = _foot(tenths, self._background.level_db)
        risen_db = max(tenths[foot].laf_db, self._background.level_db) + _RISEN_DB
        rise = tenths[foot + 1 :]
        return rise[0].start if any(tenth.laf_db >= risen_db for tenth in rise) else None

    def add(self, tenths: Iterable[Tenth]) -> list[Stretch]:
        ended = []
        for tenth in tenths:
            if tenth.taken:
                continue
            if self._open:
                if stretch := self._step(self._open, tenth):
                    ended.append(stretch)
                continue
            self._recent.append(tenth)
            if tenth.laf_max_db >= self._background.level_db + self._threshold_db:
                self._begin()
        return ended

    def finish(self) -> list[Stretch]:
        ended = []
        if swell := self._open:
            if self._is_back(swell):
                ended.append(self._close(swell, swell.valley))
            elif (steady_db := swell.held_level_db(_STEADY)) is not None:
                ended.append(self._become_background(swell, swell.tenths[-1], steady_db).flagged(TRUNCATED))
            else:
                ended.append(self._close(swell, swell.tenths[-1]).flagged(TRUNCATED))
        self._recent.clear()
        return ended

    def _begin(self) -> None:
        recent = list(self._recent)
        foot = _foot(recent, self._background.level_db)
        if foot < len(recent) - 1 and recent[-1].laf_max_db - recent[foot].laf_db >= self._threshold_db:
            self._open = _Swell(recent[foot], recent[foot + 1 :], self._background.level_db)

    def _step(self, swell: _Swell, tenth: Tenth) -> Stretch | None:
        swell.tenths.append(tenth)
        if self._is_parted(swell, tenth):
            stretch = self._close(swell, swell.valley)
            self._begin()
            return stretch
        if tenth.laf_max_db >= swell.plateau_db + self._threshold_db:
            last = swell.tenths[_foot(swell.tenths, swell.plateau_db)]
            stretch = self._become_background(swell, last, swell.plateau_db)
            self._begin()
            return stretch
        swell.follow(tenth)
        if swell.settled_for >= _SETTLED and self._is_back(swell):
            return self._close(swell, swell.valley)
        return self._check_staying(swell) if swell.age % 10 == 0 else None

    def _is_parted(self, swell: _Swell, tenth: Tenth) -> bool:
        """Whether a fresh rise has followed a dip. In what may be a train, the dip must be twice as deep."""
        train = swell.age >= _TRAIN or swell.valley.laf_db >= swell.floor_db + _TRAIN_DB
        depth_db = self._threshold_db * (2 if train and not self._is_back(swell) else 1)
        return min(swell.peak_db, tenth.laf_max_db) - swell.valley.laf_db >= depth_db

    def _is_back(self, swell: _Swell) -> bool:
        margin_db = max(3.0, min(self._threshold_db, (swell.peak_db - swell.floor_db) / 4))
        return swell.valley.laf_db <= swell.floor_db + margin_db

    def _check_staying(self, swell: _Swell) -> Stretch | None:
        steady_db = swell.steady_level_db(_STEADY_SWITCHED_ON if swell.switched_on else _STEADY)
        if steady_db is not None:
            swell.plateau_db = steady_db
            if swell.switched_on and swell.age >= _LONGEST_SWITCHED_ON:
                return self._become_background(swell, swell.tenths[-1], steady_db)
            if swell.age % 100 == 0 and swell.held_level_db(_LONGEST_UNCHANGING) is not None:
                return self._become_background(swell, swell.tenths[-1], steady_db)
        if swell.age >= _LONGEST:
            return self._become_background(swell, swell.tenths[-1], _median_db(swell.tenths[-_STEADY:]))
        return None

    def _become_background(self, swell: _Swell, last: Tenth, level_db: float) -> Stretch:
        stretch = self._close(swell, last).flagged(BECAME_BACKGROUND)
        self._background.restart(level_db)
        return stretch

    def _close(self, swell: _Swell, last: Tenth) -> Stretch:
        end = swell.tenths.index(last)
        self._open = None
        self._recent.clear()
        self._recent.extend(swell.tenths[end:])
        return Stretch(
            swell.foot, swell.tenths[: end + 1], swell.foot.record, self._background.level_db, sharp=False
        )


def _median_db(tenths: list[Tenth]) -> float:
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
