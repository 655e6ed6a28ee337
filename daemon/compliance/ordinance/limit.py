"""A limit with everything resolved: what is measured, against what and when."""

import math
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from typing import Any, Literal, Self

from daemon.common.localtime import weekday_and_minute
from daemon.compliance.conditions import WeatherLimits
from daemon.compliance.exemptions import Exempt
from daemon.compliance.identity import Identity
from daemon.compliance.ordinance.metric import Metric
from daemon.yaml_files.schedule import Schedule

Sounds = Literal["impulse", "blast", "passby"]


@dataclass(frozen=True, slots=True)
class Limit:
    standard: str
    metric: Metric
    citation: str
    levels_db: tuple[tuple[Schedule, float], ...]  # the first whose schedule holds is in force
    window_s: float | None = None
    percent: float | None = None  # judge the level exceeded this share of the time, not the average
    sounds: Sounds | None = None  # judge these events one by one
    min_coverage: float = 0.9
    correction_db: float = 0.0  # added to what is measured: the projection to a receiver
    weather: WeatherLimits | None = None
    caveats: frozenset[str] = frozenset()
    working: dict[str, Any] = field(default_factory=dict)
    may_use_allowance: bool = False  # its time above the limit may be reached, and only not passed
    identity: Identity = field(default_factory=Identity)
    exempt: Exempt = field(default_factory=Exempt)

    def aimed(self, identity: Identity, exempt: Exempt) -> Self:
        caveats = self.caveats - {"source_unattributed"} if identity.sector else self.caveats
        working = self.working | {"sector": identity.sector} if identity.sector else self.working
        return replace(self, identity=identity, exempt=exempt, caveats=caveats, working=working)

    def at(self, instant: float, zone: tzinfo) -> float:
        """The limit in force; infinite when there is none."""
        return self.at_local(*weekday_and_minute(instant, zone))

    def at_local(self, weekday: int, minute: int) -> float:
        return next((level_db for when, level_db in self.levels_db if when.holds(weekday, minute)), math.inf)

    @property
    def depends_on_time(self) -> bool:
        """Whether the limit differs over the week: it changes only at midnight or at an end of some hours."""
        hours = [when.hours for when, _ in self.levels_db if when.hours]
        edges = {0, *(minute % 1440 for span in hours for minute in (span.first, span.last))}
        return len({self.at_local(weekday, minute) for weekday in range(7) for minute in edges}) > 1
