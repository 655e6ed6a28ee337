"""Ldn, Lden and CNEL: Leq over a day, with penalties for the evening and the night."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import lru_cache
from typing import Self

import numpy as np
from pydantic import model_validator

from daemon.common.decibels import energy, level
from daemon.common.localtime import weekday_and_minute
from daemon.measuring.batch import Batch
from daemon.yaml_files.schedule import Hours, HoursOfDay
from daemon.yaml_files.section import KeyMistake, Section


class Lden(Section):
    evening: HoursOfDay = Hours(19 * 60, 23 * 60)
    night: HoursOfDay = Hours(23 * 60, 7 * 60)

    @model_validator(mode="after")
    def _periods_follow_each_other(self) -> Self:
        if self.evening.last % 1440 != self.night.first or self.evening.minutes + self.night.minutes >= 1440:
            raise KeyMistake("night", f"must begin when the evening ends ({self.evening}) and leave a day")
        return self


@dataclass(frozen=True, slots=True)
class Period:
    hours: Hours
    penalty_db: float


LDN = (Period(Hours(7 * 60, 22 * 60), 0), Period(Hours(22 * 60, 7 * 60), 10))
CNEL = (Period(Hours(7 * 60, 19 * 60), 0), Period(Hours(19 * 60, 22 * 60), 5), LDN[1])


def day_metrics(lden: Lden) -> dict[str, tuple[Period, ...]]:
    day = Period(Hours(lden.night.last % 1440, lden.evening.first), 0)
    return {"Ldn": LDN, "Lden": (day, Period(lden.evening, 5), Period(lden.night, 10)), "CNEL": CNEL}


def minutes_spanned(start: float, end: float, zone: tzinfo) -> list[tuple[int, float]]:
    """Each minute of the local day that start..end touches, with the seconds spent in it."""
    if end <= (start // 60 + 1) * 60:
        return [(weekday_and_minute(start, zone)[1], end - start)]
    pieces = []
    while start < end:
        stop = min(end, (start // 60 + 1) * 60)
        pieces.append((weekday_and_minute(start, zone)[1], stop - start))
        start = stop
    return pieces


def period_lengths_s(periods: Sequence[Period], start: float, end: float, zone: tzinfo) -> list[float]:
    pieces = minutes_spanned(start, end, zone)
    in_periods = [_minutes_of(period.hours) for period in periods]
    return [sum(seconds for minute, seconds in pieces if minute in minutes) for minutes in in_periods]


@lru_cache(maxsize=32)
def _minutes_of(hours: Hours) -> frozenset[int]:
    return frozenset(minute for minute in range(1440) if minute in hours)


def penalised_level(
    periods: Sequence[Period], energies: Sequence[float], lengths_s: Sequence[float]
) -> float:
    """Each period's mean energy stands for its whole length."""
    exposure = sum(
        mean * length_s * energy(period.penalty_db)
        for period, mean, length_s in zip(periods, energies, lengths_s, strict=True)
    )
    return level(exposure / sum(lengths_s))


class DayTotals:
    """A-weighted exposure by minute of the day, from which any division into periods follows."""

    def __init__(self, zone: tzinfo, lden: Lden) -> None:
        self._zone = zone
        self._metrics = day_metrics(lden)
        self._exposure = [0.0] * 1440
        self._measured_s = [0.0] * 1440

    @property
    def measured_s(self) -> float:
        return sum(self._measured_s)

    def add(self, start: float, end: float, laeq_db: float) -> None:
        mean = energy(laeq_db)
        for minute, seconds in minutes_spanned(start, end, self._zone):
            self._exposure[minute] += mean * seconds
            self._measured_s[minute] += seconds

    def add_batch(self, batch: Batch) -> None:
        """The records that lie within one minute are added as one."""
        table = batch.measured()
        known = ~np.isnan(laeq_db := table.column("LAeq"))
        starts, durations_s = table.starts[known], table.durations_s[known]
        spills = starts % 60 + durations_s > 60
        firsts = np.flatnonzero(np.diff(starts // 60, prepend=-np.inf).astype(bool) | spills)
        lengths_s = np.add.reduceat(durations_s, firsts)
        means = np.add.reduceat(durations_s * 10 ** (laeq_db[known] / 10), firsts) / lengths_s
        for start, length_s, mean in np.column_stack([starts[firsts], lengths_s, means]).tolist():
            self.add(start, start + length_s, level(mean))

    def levels(self, day: tuple[int, int] | None = None) -> dict[str, float]:
        """The levels that the data supports: of one day of 23 to 25 hours, or else of a nominal day."""
        levels_db = {}
        for name, hours in (("LAeq", Hours(0, 0)), ("Lday", LDN[0].hours), ("Lnight", LDN[1].hours)):
            if (mean := self._mean_energy(hours)) is not None:
                levels_db[name] = level(mean)
        for name, periods in self._metrics.items():
            means = [mean for period in periods if (mean := self._mean_energy(period.hours)) is not None]
            if len(means) == len(periods):
                nominal_s = [60.0 * period.hours.minutes for period in periods]
                lengths_s = period_lengths_s(periods, *day, self._zone) if day else nominal_s
                levels_db[name] = penalised_level(periods, means, lengths_s)
        return levels_db

    def _mean_energy(self, hours: Hours) -> float | None:
        minutes = _minutes_of(hours)
        measured_s = sum(self._measured_s[minute] for minute in minutes)
        return sum(self._exposure[minute] for minute in minutes) / measured_s if measured_s else None
