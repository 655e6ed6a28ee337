"""Finds a sound that is already there when listening begins, so that its rise was not heard."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby, takewhile

from daemon.events.background import NEAR_DB, Background
from daemon.events.bursts import LONGEST_TENTHS, RISE_TENTHS
from daemon.events.stretch import TRUNCATED, Stretch, Tenth
from daemon.events.swells import LONGEST, LONGEST_UNCHANGING, STEADY, is_unchanging

_FOOT_TENTHS = 3  # so little before a louder event is only the beginning of that event
# At the start the background is a guess. Pieces so short, so far under other events, are their skirts.
_SKIRT_TENTHS, _SKIRT_DB = 20, 10.0


class Opening:
    """The first sound of the input, or after a gap. At the start it shows only once the background falls."""

    def __init__(self, threshold_db: float, background: Background) -> None:
        self._threshold_db = threshold_db
        self._background = background
        self._after_gap = math.isfinite(background.level_db)
        self._heard: list[Tenth] = []
        self._is_open = True
        self._lowest_db, self._lowest_at = background.level_db, 0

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
        if self._background.level_db < self._lowest_db - 1:
            self._lowest_db, self._lowest_at = self._background.level_db, len(heard)
        if before < LONGEST_UNCHANGING <= len(heard) and is_unchanging(heard):
            return self.finish()
        if others_open:
            return []
        # The longer a sound has taken to die away, the longer the background must have stopped falling.
        has_settled = len(heard) >= 1.25 * self._lowest_at and not all(map(self._is_raised, heard))
        if len(heard) >= LONGEST:
            return self.finish()
        return self._found() if has_settled else []

    def finish(self) -> list[Stretch]:
        heard = self._heard
        # A steady sound that neither began nor ended is the background.
        is_background = len(heard) >= STEADY and self._is_raised(heard[-1]) and is_unchanging(heard)
        found = [] if is_background else self._found()
        self._is_open, self._heard = False, []
        return found

    def _found(self) -> list[Stretch]:
        """It is looked for again afterwards, since the level that it fell to may fall further."""
        own, heard = self._own(), self._heard
        if not own:
            return []
        background_db = self._background.level_db
        foot = replace(own[-1], laf_db=background_db, laeq_db=background_db)
        tenths = heard[heard.index(own[0]) : heard.index(own[-1]) + 1]
        quiet = min((tenth.record for tenth in heard), key=lambda record: record.levels_db["LAeq"])
        sharp = len(tenths) <= LONGEST_TENTHS
        return [Stretch(foot, tenths, quiet, background_db, sharp).flagged(TRUNCATED)]

    def _is_raised(self, tenth: Tenth) -> bool:
        return tenth.laf_max_db > self._background.level_db + NEAR_DB

    def _own(self) -> list[Tenth]:
        """What other events left of the time until the level first came down, if that holds a loud sound."""
        run = list(takewhile(self._is_raised, self._heard))
        own = [tenth for tenth in run if not tenth.taken]
        lead = list(takewhile(lambda tenth: not tenth.taken, run))
        if len(lead) < _FOOT_TENTHS and _highest_db(lead) < _highest_db(run[len(lead) :][:RISE_TENTHS]):
            del own[: len(lead)]
        background_db = self._background.level_db
        if self._after_gap and all(tenth.laeq_db <= background_db + NEAR_DB for tenth in run[1:]):
            return []  # the click of a splice
        if not self._after_gap and _highest_db(own) < _highest_db(run) - _SKIRT_DB:
            pieces = (list(piece) for taken, piece in groupby(run, lambda tenth: tenth.taken) if not taken)
            if all(len(piece) < _SKIRT_TENTHS for piece in pieces):
                return []
        return own if _highest_db(own) >= background_db + self._threshold_db else []


def _highest_db(tenths: list[Tenth]) -> float:
    return max((tenth.laf_max_db for tenth in tenths), default=-math.inf)
