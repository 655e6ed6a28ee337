"""From records to messages. Live sound, files, logs and replays all come through here.

It reads no clock, file or socket: time arrives with the data.
"""

import math
from collections.abc import Callable, Iterable

from daemon.compliance.judge import Judge
from daemon.compliance.rule import Context
from daemon.compliance.verdict import Verdict
from daemon.events.detector import EventDetector
from daemon.events.event import Event
from daemon.events.learning import Example, Learner
from daemon.measuring.batch import Batch
from daemon.measuring.record import EXCLUDED, Record
from daemon.pipeline.alerts import Alerts
from daemon.pipeline.messages import Message, Messages, event_from
from daemon.pipeline.periods import Days, Intervals, PeriodSeries
from daemon.site.load import Site


def period_series(site: Site, context: Context, messages: Messages) -> list[PeriodSeries]:
    """A log cannot fill an interval shorter than its step, nor a recording of unknown date a day."""
    lengths_s = sorted(
        {int(length_s) for length_s in site.settings.intervals if length_s >= context.origin.step_s}
    )
    series: list[PeriodSeries] = [Intervals(length_s, messages) for length_s in lengths_s]
    return [*series, Days(context.lden, messages)] if context.origin.time_known else series


class Pipeline:
    def __init__(
        self,
        site: Site,
        context: Context,
        messages: Messages,
        examples: Iterable[Example] = (),
        *,
        with_periods: bool = True,
    ) -> None:
        """`examples` are the reviewed sounds to learn from, the newest first."""
        self.detector = EventDetector(site.event_threshold_db)
        self.judge = Judge(site.rules(context), context)
        self.alerts = Alerts(self.judge.rules, site.settings.alerts.hold_off, messages)
        self.series = period_series(site, context, messages) if with_periods else []
        self.now = -math.inf
        self._messages = messages
        self._has_events = context.origin.has_events
        self._learner = Learner(examples)

    def add(self, record: Record) -> list[Message]:
        """Everything that follows from a record, apart from its own `second` message."""
        closed = [message for series in self.series for message in series.add(record)]
        self.judge.take(record)
        # Excluded time is searched too, since the exclusion may be withdrawn.
        found = self._announce(self.detector.add(record), record.end) if self._has_events else []
        return closed + found + self.advance(record.end)

    def add_batch(
        self, batch: Batch, before: Callable[[Record], None] | None = None
    ) -> dict[int, list[Message]]:
        """What `add` would give for a log's records, by the place of each that gives anything.

        Single records are made only for rules, and for `before`, which is shown each before the rules are.
        """
        closed = [each for series in self.series for each in series.add_batch(batch)]
        found = [(place, message) for place, at_end, message in closed if not at_end]
        for place, record in enumerate(batch.records() if before or self.judge.rules else ()):
            if before:
                before(record)
            self.judge.take(record)
            published = self._publish(self.judge.advance(record.end), record.end)
            found += [(place, message) for message in published]
        found += [(place, message) for place, at_end, message in closed if at_end]
        self.now = batch.end
        by_place: dict[int, list[Message]] = {}
        for place, message in sorted(found, key=lambda pair: pair[0]):
            by_place.setdefault(place, []).append(message)
        return by_place

    def advance(self, now: float, *, afresh: bool = False) -> list[Message]:
        """Lets time pass. `afresh` publishes every verdict, and clears alerts without their hold-off."""
        self.now = now = max(now, self.now)
        closed = [message for series in self.series for message in series.close(now)]
        return self._publish(self.judge.advance(now, everything=afresh), now, afresh) + closed

    def close_events(self) -> list[Message]:
        """Ends any event in progress, because the sound has stopped coming."""
        return self._announce(self.detector.finish(), self.now)

    def finish(self) -> list[Message]:
        """The end of a recording: what is still open is reported as far as it goes."""
        if self.now == -math.inf:
            return []
        last = self.close_events() + self._publish(self.judge.advance(self.now, everything=True), self.now)
        return last + [message for series in self.series for message in series.close(math.inf)]

    def _announce(self, events: list[Event], now: float) -> list[Message]:
        self.judge.heard.unsettled_since = self.detector.unsettled_since
        messages = []
        # After the detector, so that what has been learnt moves no event and no level.
        for event in map(self._learner.relabelled, events):
            message = self._messages.event(event)
            # Rules judge the event as published, so that a replay from the store agrees with them.
            verdicts = [] if EXCLUDED in event.flags else self.judge.add_event(event_from(message.body))
            messages += [message, *self._publish(verdicts, now)]
        return messages

    def _publish(self, verdicts: list[Verdict], now: float, at_once: bool = False) -> list[Message]:
        return [*map(self._messages.verdict, verdicts), *self.alerts.update(verdicts, now, at_once=at_once)]
