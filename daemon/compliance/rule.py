"""What every live rule is, and what it is given."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from datetime import UTC, tzinfo

from daemon.compliance.conditions import Conditions, WeatherLimits
from daemon.compliance.meter_type import MeterType
from daemon.compliance.siting import Position
from daemon.compliance.verdict import Status, Verdict
from daemon.events.event import Event
from daemon.measuring.day_levels import Lden
from daemon.measuring.record import LIVE, Origin, Record


@dataclass
class Context:
    """What rules may know of the station and its data."""

    zone: tzinfo = UTC
    meter_type: MeterType = "unrated"
    position: Position = field(default_factory=Position)
    noise_floor_db: float | None = None
    lden: Lden = field(default_factory=Lden)
    origin: Origin = LIVE
    all_conditions: dict[WeatherLimits | None, Conditions] = field(default_factory=dict)
    # The highest limit that the site's entries leave open for locomotives, and for rail cars.
    train_limits_db: dict[str, float] = field(default_factory=dict)

    def conditions(self, limits: WeatherLimits | None) -> Conditions:
        """Shared by the rules with these limits. The judge gives it each record before they see it."""
        return self.all_conditions.setdefault(limits, Conditions(limits))


class Rule(ABC):
    """One metric of one standard. It reads no clock: its state follows from the last `lookback_s` of data.

    The judge adds `site_caveats` and the caveats of `conditions` to each verdict.
    """

    def __init__(self, standard: str, metric: str, conditions: Conditions, lookback_s: float) -> None:
        self.standard = standard
        self.metric = metric
        self.conditions = conditions
        self.lookback_s = lookback_s
        self.site_caveats: frozenset[str] = frozenset()  # true of every verdict at this station

    def add(self, record: Record) -> None:  # noqa: B027
        """Takes every record, in order. `conditions.usable` says whether it counts."""

    @property
    def needs_detail(self) -> bool:
        """Whether it reads more of a record than LAeq and the flags. A replay is quicker if none does."""
        return type(self).add is not Rule.add

    def add_event(self, event: Event) -> Verdict | None:
        """Takes each event some seconds after its end. A verdict on that one event is published at once."""
        return None

    @property
    def takes_events(self) -> bool:
        return type(self).add_event is not Rule.add_event

    def retract(self, since: float) -> None:  # noqa: B027
        """Forgets what came since then: a late weather report has spoilt it."""

    @abstractmethod
    def glance(self, now: float) -> tuple[Status, float]:
        """The status that `verdict` would give, cheaply: this runs every second.

        The number grows as the verdict gets worse, so that a passing worst case is not missed between the
        verdicts of each minute. It is -inf where that cannot be had cheaply.
        """

    @abstractmethod
    def verdict(self, now: float) -> Verdict:
        """The full verdict: asked for when the status changes, and once a minute."""


class EventRule(Rule):
    """Judges sounds one at a time. A verdict stands until the next sound, or for `lookback_s`."""

    def __init__(self, standard: str, metric: str, conditions: Conditions, context: Context) -> None:
        super().__init__(standard, metric, conditions, lookback_s=900)
        self._idle_reason = "too_few_events" if context.origin.has_events else "not_measured"
        self._standing: tuple[Event, Verdict] | None = None

    @abstractmethod
    def judge(self, event: Event) -> Verdict | None:
        """The verdict on an event, or None if it is not this rule's kind of sound."""

    @abstractmethod
    def cite(self, now: float) -> tuple[float | None, str]:
        """The limit and the citation to show while there is no sound to judge."""

    def add_event(self, event: Event) -> Verdict | None:
        verdict = self.judge(event)
        if verdict is not None:
            self._standing = event, verdict
        return verdict

    def retract(self, since: float) -> None:
        if self._standing and self._standing[0].end > since:
            event, self._standing = self._standing[0], None
            self.add_event(event)

    def glance(self, now: float) -> tuple[Status, float]:
        verdict = self._standing_verdict(now)
        return (verdict.status if verdict else "inconclusive"), -math.inf

    def verdict(self, now: float) -> Verdict:
        return self._standing_verdict(now) or Verdict(
            self.standard, self.metric, "inconclusive", None, *self.cite(now), now - self.lookback_s, now,
            reasons=(self._idle_reason,),
        )  # fmt: skip

    def _standing_verdict(self, now: float) -> Verdict | None:
        return self._standing[1] if self._standing and now - self._standing[0].end < self.lookback_s else None
