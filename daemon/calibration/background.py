"""Notices a background that has fallen and stays down, as when water has got into the capsule."""

from dataclasses import dataclass, field
from statistics import fmean, median

from daemon.common.localtime import DAY_S, HOUR_S

FALL_DB = 7.0  # a fall of 10 dB, less what one day differs from the next
_UNDER_QUIETEST_DB = 4.0  # so that a weekend like the last one is no fall
_DAYS = 8


@dataclass
class Background:
    """Holds the last 24 hours against the week before them. Its fields are plain JSON.

    A day's background is the mean of its hours' L90, so nightfall does not move it.
    """

    hours_db: list[list[float]] = field(default_factory=lambda: [[] for _ in range(24)])  # the newest first
    fallen_at: int | None = None
    usual_db: float = 0.0  # before it fell

    def add_hour(self, start: int, level_db: float) -> None:
        same_hours_db = self.hours_db[start // HOUR_S % 24]
        # While it is down only the last day is renewed, or the fault would become what is usual.
        earlier_db = same_hours_db[: _DAYS - 1] if self.fallen_at is None else same_hours_db[1:]
        same_hours_db[:] = [level_db, *earlier_db]
        days_db = [fmean(day_db) for day_db in zip(*self.hours_db, strict=False)]
        if len(days_db) < 2:
            return
        if self.fallen_at is None:
            self.usual_db = median(days_db[1:])
            if days_db[0] <= min(self.usual_db - FALL_DB, min(days_db[1:]) - _UNDER_QUIETEST_DB):
                self.fallen_at = self._first_low_hour(start)
        elif days_db[0] > self.usual_db - FALL_DB / 2:
            self.fallen_at = None

    def _first_low_hour(self, last: int) -> int:
        def is_low(hour: int) -> bool:
            latest_db, *earlier_db = self.hours_db[hour // HOUR_S % 24]
            return latest_db <= median(earlier_db) - FALL_DB / 2

        # A fall in the last tenth of the hour before would not show in that hour's L90.
        return next(filter(is_low, range(last - DAY_S + HOUR_S, last, HOUR_S)), last) - HOUR_S // 10
