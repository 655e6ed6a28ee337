"""Finds thumps and booms, which may be loud though the A-weighted level hardly moves."""

import math
from collections import deque
from dataclasses import dataclass, replace
from operator import attrgetter
from statistics import median

from daemon.events.background import Background
from daemon.events.stretch import TENTH_S, TRUNCATED, Stretch, Tenth

# Lengths are in tenths of a second.
_MEMORY = 50
_RISE = 3
_BRIEF = 10
_LONGEST = 60
_OVER = 3  # so long near what it stood on, and it has ended

_LEAST_RISE_DB = 10.0  # the peaks of steady noise waver too much for a lower threshold
_LASTING_DB = 10.0  # a boom of a second or more must rise this much further, since gusts last that long
_BEYOND_FAST_DB = 5.0  # the peaks of a close vehicle rise no further than its A level
_NEAR_DB = 5.0
_SOUNDING_DB = 20.0  # under its peak


@dataclass(slots=True)
class _Thump:
    lead_in: tuple[Tenth, ...]
    tenths: list[Tenth]
    ground_db: float  # the peaks that it stood on

    @property
    def top(self) -> Tenth:
        return max(self.tenths, key=attrgetter("lz_peak_db"))

    def sounding(self) -> int:
        """The tenths until it last came near its peak."""
        over_db = max(self.top.lz_peak_db - _SOUNDING_DB, self.ground_db + _NEAR_DB)
        return next(at for at in range(len(self.tenths), 0, -1) if self.tenths[at - 1].lz_peak_db >= over_db)


class ThumpFinder:
    """A thump takes no time from other events, since it may have added nothing to their A level."""

    def __init__(self, threshold_db: float, background: Background) -> None:
        self._rise_db = max(threshold_db, _LEAST_RISE_DB)
        self._background = background
        self._recent: deque[Tenth] = deque(maxlen=_BRIEF)
        self._between: deque[Tenth] = deque(maxlen=_MEMORY)  # the tenths between thumps
        self._open: _Thump | None = None
        self._ended: list[_Thump] = []  # a burst may yet turn out to be the same sound

    @property
    def earliest(self) -> Tenth | None:
        thump = self._ended[0] if self._ended else self._open
        return thump.tenths[0] if thump else None

    def add(self, tenths: list[Tenth]) -> None:
        recent = self._recent
        for tenth in tenths:
            if self._open:
                self._step(self._open, tenth)
            elif recent and tenth.lz_peak_db > recent[-1].lz_peak_db + 1 and (thump := self._onset(tenth)):
                self._open = thump
            else:
                self._between.append(tenth)
            recent.append(tenth)

    def before(self, time: float) -> list[Stretch]:
        """Those that peaked before `time`, by which every burst has been found."""
        due = [thump for thump in self._ended if thump.top.start < time]
        del self._ended[: len(due)]
        return [self._stretch(thump) for thump in due if not thump.top.struck]

    def finish(self) -> list[Stretch]:
        found = self.before(math.inf)
        if (thump := self._open) and self._counts(thump) and not thump.top.struck:
            stretch = self._stretch(thump)
            found.append(stretch if thump.sounding() < len(thump.tenths) else stretch.flagged(TRUNCATED))
        self._open = None
        self._recent.clear()
        self._between.clear()
        return found

    def _onset(self, tenth: Tenth) -> _Thump | None:
        foot_db = min(self._recent[-back].lz_peak_db for back in range(1, min(_RISE, len(self._recent)) + 1))
        if tenth.lz_peak_db < foot_db + self._rise_db:
            return None
        # Gusts and traffic raise the peaks again and again. A thump stands above nearly all of those.
        peaks_db = sorted(each.lz_peak_db for each in self._between if not each.taken) or [foot_db]
        ground_db = peaks_db[(len(peaks_db) - 1) * 9 // 10]
        if tenth.lz_peak_db < ground_db + self._rise_db:
            return None
        return _Thump(tuple(self._recent), [tenth], ground_db)

    def _step(self, thump: _Thump, tenth: Tenth) -> None:
        after_rise_db = [each.lz_peak_db for each in thump.tenths[_RISE - 1 :][-2:]]
        if tenth.lz_peak_db >= min(after_rise_db, default=math.inf) + self._rise_db:
            self._close(thump)
            self._open = self._onset(tenth)
            return
        thump.tenths.append(tenth)
        if len(thump.tenths) - thump.sounding() >= _OVER or len(thump.tenths) > _LONGEST:
            self._close(thump)

    def _close(self, thump: _Thump) -> None:
        self._open = None
        if self._counts(thump):
            self._ended.append(thump)
        else:
            self._between.extend(thump.tenths)

    def _counts(self, thump: _Thump) -> bool:
        peak_rise_db = thump.top.lz_peak_db - median(tenth.lz_peak_db for tenth in thump.lead_in)
        fast_db = max(tenth.laf_max_db for tenth in thump.tenths)
        if peak_rise_db < fast_db - median(tenth.laf_db for tenth in thump.lead_in) + _BEYOND_FAST_DB:
            return False
        if thump.sounding() <= _BRIEF:
            return True
        is_struck = thump.tenths.index(thump.top) < _RISE and len(thump.tenths) <= _LONGEST
        return is_struck and thump.top.lz_peak_db >= thump.ground_db + self._rise_db + _LASTING_DB

    def _stretch(self, thump: _Thump) -> Stretch:
        foot = min(thump.lead_in[-_RISE:], key=lambda tenth: tenth.laf_db)
        return Stretch(
            foot,
            [replace(tenth, taken=False) for tenth in thump.tenths],
            thump.lead_in[0].record,
            self._background.level_db,
            sharp=True,
            lead_in=thump.lead_in,
            thump_s=(thump.sounding() - 0.5) * TENTH_S,
        )
