"""Finds a sound that is already there when listening begins, so that its rise was not heard."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby, takewhile

from daemon.events.background import NEAR_DB, Background
from daemon.events.bursts import LONGEST_TENTHS, RISE_TENTHS
from daemon.events.stretch import BECAME_BACKGROUND, TRUNCATED, Stretch, Tenth
from daemon.events.swells import LONGEST, LONGEST_UNCHANGING, STEADY, is_unchanging, median_db

_FOOT_TENTHS = 3  # so little before a louder event is only the beginning of that event
# At the start the background is a guess. Pieces so short, so far under other events, are their skirts.
_SKIRT_TENTHS, _SKIRT_DB = 20, 10.0


class Opening:
    """The first sound of the input, or after a gap. At the start it shows only once the background falls."""

    def __init__(self, threshold_db: float, background: Background, was_sounding: bool = False) -> None:
        """`was_sounding` says that the gap cut an event short."""
        self._threshold_db = threshold_db
        self._background = background
        self._was_sounding = was_sounding
        self._after_gap = math.isfinite(background.level_db)
        self._heard: list[Tenth] = []
        self._is_open = True
        self._ground_db = background.level_db  # the lowest that the background has been
        self._fell_at = 0

    @property
    def earliest(self) -> Tenth | None:
        """The first tenth of the sound, once it is known to be loud enough."""
        return next(iter(self._own()), None)

    def add(self, tenths: Iterable[Tenth], others_open: bool) -> list[Stretch]:
        """The sound, once it is over and other events have taken their parts of it."""
        if not self._is_open:
            return []
        heard, before = self._heard, len(self._heard)
        heard += tenths
        if self._background.level_db < self._ground_db - 0.5:
            self._fell_at = len(heard)
        self._ground_db = min(self._ground_db, self._background.level_db)
        if others_open:
            return []
        if self._background.level_db > self._ground_db + NEAR_DB or len(heard) >= LONGEST:
            if not all(map(self._is_raised, heard)):
                return self.finish()
            self._background.restart(median_db(heard[-STEADY:]))
            return [found.flagged(BECAME_BACKGROUND) for found in self.finish()]
        if before < LONGEST_UNCHANGING <= len(heard) and not self._was_sounding and is_unchanging(heard):
            return self.finish()
        # The longer a sound has taken to die away, the longer the background must have stopped falling.
        has_settled = len(heard) >= 1.25 * self._fell_at and not all(map(self._is_raised, heard))
        return self._found() if has_settled else []

    def finish(self) -> list[Stretch]:
        heard = self._heard
        # A steady sound that was heard neither to begin nor to end is the background.
        is_steady = len(heard) >= STEADY and self._is_raised(heard[-1]) and is_unchanging(heard)
        found = [] if is_steady and not self._was_sounding else self._found()
        self._is_open, self._heard = False, []
        return found

    def _found(self) -> list[Stretch]:
        """It is looked for again afterwards, since the level that it fell to may fall further."""
        own, heard = self._own(), self._heard
        if not own:
            return []
        foot = replace(own[-1], laf_db=self._ground_db, laeq_db=self._ground_db)
        tenths = heard[heard.index(own[0]) : heard.index(own[-1]) + 1]
        quiet = min((tenth.record for tenth in heard), key=lambda record: record.levels_db["LAeq"])
        sharp = len(tenths) <= LONGEST_TENTHS
        return [Stretch(foot, tenths, quiet, self._ground_db, sharp).flagged(TRUNCATED)]

    def _is_raised(self, tenth: Tenth) -> bool:
        return tenth.laf_max_db > self._ground_db + NEAR_DB

    def _own(self) -> list[Tenth]:
        """What other events left of the time until the level first came down, if that holds a loud sound."""
        run = list(takewhile(self._is_raised, self._heard))
        pieces = [list(piece) for taken, piece in groupby(run, lambda tenth: tenth.taken) if not taken]
        if pieces and pieces[0][0] is run[0] and (count := len(pieces[0])) < _FOOT_TENTHS:
            is_foot = _highest_db(pieces[0]) < _highest_db(run[count : count + RISE_TENTHS])
            pieces = pieces[1:] if is_foot else pieces
        own = [tenth for piece in pieces for tenth in piece]
        highest_db = _highest_db(own)
        if highest_db < self._ground_db + self._threshold_db:
            return []
        if self._after_gap:
            is_splice = all(tenth.laeq_db <= self._ground_db + NEAR_DB for tenth in run[1:])
            return [] if is_splice else own
        is_skirt = max(map(len, pieces)) < _SKIRT_TENTHS and highest_db < _highest_db(run) - _SKIRT_DB
        return [] if is_skirt else own


def _highest_db(tenths: list[Tenth]) -> float:
    return max((tenth.laf_max_db for tenth in tenths), default=-math.inf)
