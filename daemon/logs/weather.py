"""Wind and rain from a log's own columns or from other files, as the reports that a feed would give."""

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter

from daemon.compliance.conditions import RAIN_HELD_S, Observation
from daemon.logs.ordering import merged
from daemon.logs.rows import DURATION, SOURCE, START, VALUES
from daemon.logs.source import Source
from daemon.measuring.record import Record

LONGEST_REPORT_S = 2 * 3600  # however seldom they come
_OWN_SPAN_FROM_S = 60  # a row this long has the weather of just its own time
# A report at the very start of a row would also fall at the end of the row before it.
_INTO_THE_ROW_S = 0.001


class WeatherLog:
    """Hands out reports as a station meets them: each before the record that it falls in."""

    def __init__(self, sources: Sequence[Source], stale_s: float) -> None:
        self._files = [source for source in sources if not source.has_levels]
        self._reports = _worst_of([source for source in sources if source.has_levels], self._files, stale_s)
        self._next = next(self._reports, None)
        self._stale_s = stale_s
        self._start, self._end = math.inf, -math.inf  # of the records so far
        # How far back a report can take a verdict away.
        self.reach_s = max(stale_s, LONGEST_REPORT_S) if sources else 0

    def before(self, record: Record) -> Iterator[Observation]:
        self._start, self._end = min(self._start, record.start), record.end
        while self._next and self._next.at <= self._end:
            report, self._next = self._next, next(self._reports, None)
            if report.until > self._start:
                yield report

    def finish(self) -> Iterator[Observation]:
        """The first report after the end, since it speaks for the time since the one before it."""
        if all(it.earliest > self._end or it.latest_end + self._stale_s < self._start for it in self._files):
            for source in self._files:
                source.file.remark("has no weather for the time of the levels")
        elif self._next and self._next.at < self._end + self.reach_s:
            yield self._next


def _worst_of(logs: Sequence[Source], files: Sequence[Source], stale_s: float) -> Iterator[Observation]:
    """At most one report a second. Where a log's own columns and another file differ, the worse counts."""
    streams = (_tagged(number, _reports(each, stale_s)) for number, each in enumerate((logs, files)))
    latest: dict[int, Observation] = {}
    for _, group in groupby(heapq.merge(*streams), key=lambda item: math.floor(item[0])):
        batch = list(group)
        at = batch[0][0]
        latest |= {number: report for _, number, _, report in batch}
        fresh = [report for *_, report in batch] + [each for each in latest.values() if each.until > at]
        wind_mph, gust_mph, raining = (
            max((value for value in map(attrgetter(name), fresh) if value is not None), default=None)
            for name in ("wind_mph", "gust_mph", "raining")
        )
        yield Observation(at, max(each.until for each in fresh), wind_mph, gust_mph, raining)


def _tagged(number: int, reports: Iterator[Observation]) -> Iterator[tuple[float, int, int, Observation]]:
    return ((report.at, number, count, report) for count, report in enumerate(reports))


def _reports(sources: Sequence[Source], stale_s: float) -> Iterator[Observation]:
    """A value stands until the next or until it is stale, since rows may give wind and rain in turn."""
    files = [(each.earliest + each.shift_s, each.weather_rows(number)) for number, each in enumerate(sources)]
    known: list[tuple[float, float]] = [(-math.inf, math.nan)] * 3  # until when, and the wind, gust or rain
    gauge = _Gauge()
    for rows in merged(files):
        leading = rows[:, [START, DURATION, SOURCE]].tolist()
        for (at, length_s, number), (wind, gust, *rain) in zip(
            leading, rows[:, VALUES].tolist(), strict=True
        ):
            source = sources[int(number)]
            until = at + max(stale_s, min(1.5 * source.timeline.step_s, LONGEST_REPORT_S))
            if source.has_levels:
                until = at + length_s if length_s >= _OWN_SPAN_FROM_S else until
                at += _INTO_THE_ROW_S
            values = wind, gust, gauge.is_wet(at, *rain)
            known = [(until, new) if new == new else old for new, old in zip(values, known, strict=True)]
            wind_mph, gust_mph, wet = (value if at < fresh_until else None for fresh_until, value in known)
            yield Observation(
                round(at, 3), round(until, 3), wind_mph, gust_mph, None if wet is None else bool(wet)
            )


class _Gauge:
    def __init__(self) -> None:
        self._total = math.nan
        self._wet_until = -math.inf

    def is_wet(self, at: float, rate: float, amount: float, total: float) -> float:
        """1, 0, or NaN if the row does not say."""
        if not math.isnan(rate):
            return rate > 0
        if not math.isnan(total):
            amount, self._total = total - self._total, total
        if math.isnan(amount):
            return math.nan
        if amount > 0:
            self._wet_until = at + RAIN_HELD_S
        return at < self._wet_until
