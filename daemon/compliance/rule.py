"""What every live rule is, and what it is given."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from datetime import UTC, tzinfo

from daemon.compliance.conditions import Conditions, WeatherLimits
from daemon.compliance.heard import Heard
from daemon.compliance.meter_type import MeterType
from daemon.compliance.siting import Position
from daemon.compliance.verdict import Outcome, Verdict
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
    event_threshold_db: float = 10.0
    heard: Heard = field(default_factory=Heard)
    all_conditions: dict[WeatherLimits | None, Conditions] = field(default_factory=dict)
    # The highest limit that the site's entries leave open for locomotives, and for rail cars.
    train_limits_db: dict[str, float] = field(default_factory=dict)

    def conditions(self, limits: WeatherLimits | None) -> Conditions:
        """Shared by the rules with these limits. The judge gives it each record before they see it."""
        return self.all_conditions.setdefault(limits, Conditions(limits))


class Rule(ABC):
    """One metric of one standard. It reads no clock: its state follows from the last `lookback_s` of data.

    The judge adds to each verdict what is true of the station: `site_caveats`, `site_reasons`, and the
    caveats of `conditions`.
    """

    def __init__(self, standard: str, metric: str, conditions: Conditions, lookback_s: float) -> None:
        self.standard = standard
        self.metric = metric
        self.conditions = conditions
        self.lookback_s = lookback_s
        self.site_caveats: frozenset[str] = frozenset()  # true of every verdict at this station
        self.site_reasons: tuple[str, ...] = ()  # why no verdict at this station can stand
        self.needs_hour = False  # its limit or its level depends on the time of day
        self.waits_for_labels = False  # it takes a record only once `heard` says what made the sound

    def add(self, record: Record) -> None:  # noqa: B027
        """Takes every record, in order. `conditions.counts` says whether it counts."""

    @property
    def needs_detail(self) -> bool:
        """Whether it reads more of a record than LAeq and the flags. A replay is quicker if none does."""
        return type(self).add is not Rule.add

    def add_event(self, event: Event) -> Verdict | None:
        """Takes each event some seconds after its end. A verdict on that one event is published at once."""
        return None

    @property
    def reads_labels(self) -> bool:
        """Whether a person's label can change its verdicts."""
        return self.waits_for_labels or type(self).add_event is not Rule.add_event

    def retract(self, since: float) -> None:  # noqa: B027
        """Forgets what came since then: a late weather report has spoilt it."""

    @abstractmethod
    def glance(self, now: float) -> tuple[Outcome, float]:
        """The outcome that `verdict` would give, cheaply: this runs every second.

        The number grows as the verdict gets worse, so that a passing worst case is not missed between the
        verdicts of each minute. It is -inf where that cannot be had cheaply.
        """

    @abstractmethod
    def verdict(self, now: float) -> Verdict:
        """The full verdict: asked for when the outcome changes, and once a minute."""
