"""How times are written for people: on the station's clock, or as time elapsed when the date is not known."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

from daemon.common.localtime import DAY_S, clock_span, midnight

_TICKS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
_MOST_TICKS = 9


@dataclass(frozen=True, slots=True)
class Clock:
    zone: tzinfo
    origin: float | None = None  # if the date is not known, times count from here

    @property
    def known(self) -> bool:
        return self.origin is None

    def local(self, instant: float) -> datetime:
        return datetime.fromtimestamp(instant, self.zone)

    def time(self, instant: float, seconds: bool = True) -> str:
        """A time in the hour that a clock change repeats carries its zone."""
        if self.origin is not None:
            minutes, rest_s = divmod(max(0, instant - self.origin), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{int(rest_s):02}"
        local = self.local(instant)
        repeated = local.utcoffset() != local.replace(fold=1 - local.fold).utcoffset()
        return local.strftime(("%H:%M:%S" if seconds else "%H:%M") + " %Z" * repeated)

    def date(self, instant: float) -> str:
        return f"{self.local(instant):%Y-%m-%d}" if self.known else ""

    def at(self, instant: float, seconds: bool = True) -> str:
        return f"{self.date(instant)} {self.time(instant, seconds)}".lstrip()

    def dated(self, instant: float) -> str:
        """Of something that a person did, whose date is known even if the sound's is not."""
        return self.local(instant).strftime("%Y-%m-%d %H:%M" + " %Z" * (not self.known))

    def span(self, start: float, end: float) -> str:
        seconds = bool(start % 60 or end % 60)
        one_day = self.local(start).date() == self.local(end).date()
        return f"{self.at(start, seconds)} to {(self.time if one_day else self.at)(math.ceil(end), seconds)}"

    def minutes(self, start: float, end: float) -> str:
        """A span widened to whole minutes of the clock."""
        return self.span(start // 60 * 60, math.ceil(end / 60) * 60) if self.known else self.span(start, end)

    def ticks(self, start: float, end: float) -> list[tuple[float, str]]:
        """Round times for an axis. A midnight is labelled with its date."""
        step_s = next((step_s for step_s in _TICKS_S if step_s * _MOST_TICKS >= end - start), DAY_S)
        days = math.ceil((end - start) / DAY_S / (_MOST_TICKS + 2))
        if self.origin is not None:
            step_s *= days if step_s == DAY_S else 1
            counts = range(
                math.ceil((start - self.origin) / step_s), math.floor((end - self.origin) / step_s) + 1
            )
            return [
                (self.origin + count * step_s, self.time(self.origin + count * step_s)) for count in counts
            ]
        date_format = "%b %Y" if days > 30 else "%-d %b"
        labels = []
        for instant in (
            self._midnights(start, end, days) if step_s == DAY_S else self._steps(start, end, step_s)
        ):
            local = self.local(instant)
            at_midnight = step_s == DAY_S or local.time() == local.time().min
            labels.append(
                (instant, local.strftime(date_format) if at_midnight else self.time(instant, step_s < 60))
            )
        return [(instant, label) for instant, label in labels if instant >= start]

    def _steps(self, start: float, end: float, step_s: int) -> Iterator[float]:
        instant: float = clock_span(start, step_s, self.zone)[0]
        while instant <= end:
            yield instant
            instant = clock_span(instant, step_s, self.zone)[1]

    def _midnights(self, start: float, end: float, days: int) -> Iterator[float]:
        day = self.local(start - 1).date() + timedelta(days=1)
        while (instant := midnight(day, self.zone)) <= end:
            yield instant
            day += timedelta(days=days)
