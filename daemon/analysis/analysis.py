"""Measures and judges a finished recording or log, and sums it up."""

import math
from collections import Counter
from collections.abc import Callable, Iterable

from daemon.compliance.conditions import Observation
from daemon.compliance.verdict import Verdict
from daemon.events.learning import Example
from daemon.measuring.batch import Batch
from daemon.measuring.day_levels import DayTotals
from daemon.measuring.record import Origin, Record
from daemon.measuring.totals import Totals
from daemon.pipeline.bodies import SummaryBody
from daemon.pipeline.messages import Message, Messages, named_levels
from daemon.pipeline.periods import DAY_LEVELS, interval_fields
from daemon.pipeline.pipeline import Pipeline
from daemon.site.load import Site


class Analysis:
    def __init__(
        self, site: Site, messages: Messages, origin: Origin, examples: Iterable[Example], with_periods: bool
    ) -> None:
        self._context = site.context(origin)
        self._messages = messages
        self._pipeline = Pipeline(site, self._context, messages, examples, with_periods=with_periods)
        self._totals = Totals()
        self._days = DayTotals(self._context.zone, self._context.lden)
        self._worst: dict[tuple[str, str], Verdict] = {}
        self._sources: Counter[str] = Counter()
        self.start = math.inf

    @property
    def pending_since(self) -> float | None:
        """The start of the event in progress."""
        return self._pipeline.detector.pending_since

    def close_before(self, record: Record) -> list[Message]:
        """Ends the events in progress at a gap, while the rules still stand before it."""
        after_gap = self._context.origin.has_events and -math.inf < self._pipeline.now < record.start
        return self._count(self._pipeline.close_events()) if after_gap else []

    def add(self, record: Record) -> list[Message]:
        self.start = min(self.start, record.start)
        self._totals.add(record)
        if self._context.origin.time_known and record.measured and "LAeq" in record.levels_db:
            self._days.add(record.start, record.end, record.levels_db["LAeq"])
        return self._count(self._pipeline.add(record))

    @property
    def has_rules(self) -> bool:
        return bool(self._pipeline.judge.rules)

    def add_batch(self, batch: Batch, before: Callable[[Record], None] | None) -> dict[int, list[Message]]:
        """As `Pipeline.add_batch`."""
        self.start = min(self.start, int(batch.starts[0]))
        self._totals.add_batch(batch)
        if self._context.origin.time_known:
            self._days.add_batch(batch)
        return self._pipeline.add_batch(batch, before)

    def observe(self, weather: Observation) -> None:
        self._pipeline.judge.observe(weather)

    def finish(self) -> list[Message]:
        return self._count(self._pipeline.finish())

    def take_verdicts(self, before: float = math.inf) -> tuple[list[Verdict], list[Verdict]]:
        """Each rule's worst of each minute, and those on single events. Call it now and then."""
        judge = self._pipeline.judge
        worst = judge.take_worst(before)
        for verdict in worst:
            held = self._worst.setdefault((verdict.standard, verdict.metric), verdict)
            if (verdict.severity, verdict.end) >= (held.severity, held.end):
                self._worst[verdict.standard, verdict.metric] = verdict
        return worst, judge.take_on_events(before)

    def summary(self, warnings: list[str]) -> Message[SummaryBody]:
        self.take_verdicts()
        end = self._pipeline.now
        worst = [self._worst[rule.standard, rule.metric] for rule in self._pipeline.judge.rules]
        fields = named_levels(DAY_LEVELS, self._days.levels()) | interval_fields(
            self._totals, end - self.start
        )
        # Rows of maxima alone must not read as a measured Leq.
        fields["coverage"] = min(fields["coverage"], round(self._totals.laeq_s / (end - self.start), 5))
        fields["events"] = dict(self._sources.most_common()) if self._context.origin.has_events else None
        fields["verdicts"] = [self._messages.verdict(verdict).body for verdict in worst]
        return self._messages.build("summary", self.start, end, fields | {"warnings": warnings})

    def _count(self, messages: list[Message]) -> list[Message]:
        for message in messages:
            if message.body["type"] == "event":
                self._sources[message.body["source"]] += 1
        return messages
