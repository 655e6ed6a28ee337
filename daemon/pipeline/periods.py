"""Clock-aligned intervals and local days, each closed into a message when its time has passed."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from datetime import datetime

from daemon.common.json_text import Json
from daemon.common.localtime import clock_span, day_span
from daemon.measuring.batch import Batch
from daemon.measuring.day_levels import DayTotals, Lden
from daemon.measuring.record import OCTAVE_KEYS, THIRD_OCTAVE_KEYS, Record
from daemon.measuring.totals import INTERVAL_LEVELS, Totals
from daemon.pipeline.messages import Message, Messages, band_levels, named_levels, rounded, sector_levels

DAY_LEVELS = ("Ldn", "Lday", "Lnight", "Lden", "CNEL", "LAeq")


def _coverage(measured_s: float, length_s: float) -> float:
    return min(1.0, round(measured_s / length_s, 5))


def interval_fields(totals: Totals, length_s: float) -> Json:
    third_octave_db, octave_db = totals.bands()
    rose_db = totals.directions.rose_db()
    return named_levels(INTERVAL_LEVELS, totals.levels()) | {
        "third_octave": band_levels(THIRD_OCTAVE_KEYS, third_octave_db),
        "octave": band_levels(OCTAVE_KEYS, octave_db),
        "seconds": int(length_s) if length_s % 1 == 0 else round(length_s, 3),
        "coverage": _coverage(totals.measured_s, length_s),
        "flags": sorted(totals.flags),
        "sectors": sector_levels(totals.directions.sectors_db()),
        "rose": None if rose_db is None else list(map(rounded, rose_db)),
    }


class PeriodSeries(ABC):
    """Consecutive periods of the clock. One in which no record fell gives no message."""

    needs_detail = True  # as for a rule

    def __init__(self, topic: str, messages: Messages) -> None:
        self.topic = topic
        self._messages = messages
        self._open: tuple[int, int] | None = None

    def add(self, record: Record) -> list[Message]:
        """Takes a record and closes what ended before it. A log's row belongs where its middle is."""
        middle = record.start + record.duration_s / 2
        closed = self.close(middle)
        if self._open is None:
            self._open = self.span(middle)
        self._take(record)
        return closed

    def add_batch(self, batch: Batch) -> Iterator[tuple[int, bool, Message]]:
        """As `add` and then `close` at its end, for each record.

        With each message comes the place of the record that closed it, and whether that was at its end.
        """
        middles, first = batch.starts + batch.durations_s / 2, 0
        while first < len(batch):
            yield from ((first, False, message) for message in self.close(middles.item(first)))
            self._open = self._open or self.span(middles.item(first))
            last = max(first + 1, int(middles.searchsorted(self._open[1])))
            self._take_batch(part := batch.part(first, last))
            yield from ((last - 1, True, message) for message in self.close(part.end))
            first = last

    def close(self, now: float) -> list[Message]:
        if self._open is None or now < self._open[1]:
            return []
        (start, end), self._open = self._open, None
        return [
            self._messages.build(self.topic.split("/")[0], start, end, self._fields(start, end), self.topic)
        ]

    @abstractmethod
    def span(self, instant: float) -> tuple[int, int]: ...

    @abstractmethod
    def _take(self, record: Record) -> None: ...

    @abstractmethod
    def _take_batch(self, batch: Batch) -> None: ...

    @abstractmethod
    def _fields(self, start: int, end: int) -> Json:
        """The period's results. The next period starts from nothing."""


class Intervals(PeriodSeries):
    def __init__(self, length_s: int, messages: Messages) -> None:
        super().__init__(f"interval/{length_s}", messages)
        self._length_s = length_s
        self._totals = Totals()

    def span(self, instant: float) -> tuple[int, int]:
        return clock_span(instant, self._length_s, self._messages.zone)

    def _take(self, record: Record) -> None:
        self._totals.add(record)

    def _take_batch(self, batch: Batch) -> None:
        self._totals.add_batch(batch)

    def _fields(self, start: int, end: int) -> Json:
        totals, self._totals = self._totals, Totals()
        return interval_fields(totals, end - start)


class Days(PeriodSeries):
    needs_detail = False

    def __init__(self, lden: Lden, messages: Messages) -> None:
        super().__init__("day", messages)
        self._lden = lden
        self._totals = DayTotals(messages.zone, lden)
        self._flags: set[str] = set()

    def span(self, instant: float) -> tuple[int, int]:
        return day_span(instant, self._messages.zone)

    def _take(self, record: Record) -> None:
        self._flags |= record.flags
        if record.measured and "LAeq" in record.levels_db:
            self._totals.add(record.start, record.end, record.levels_db["LAeq"])

    def _take_batch(self, batch: Batch) -> None:
        self._flags.update(*set(batch.flags))
        self._totals.add_batch(batch)

    def _fields(self, start: int, end: int) -> Json:
        totals, self._totals = self._totals, DayTotals(self._messages.zone, self._lden)
        flags, self._flags = self._flags, set()
        return {
            "date": datetime.fromtimestamp(start, self._messages.zone).date().isoformat(),
            **named_levels(DAY_LEVELS, totals.levels((start, end))),
            "coverage": _coverage(totals.measured_s, end - start),
            "flags": sorted(flags),
        }
