"""One entry of a site file's own `limits`."""

from typing import Any, Self

from pydantic import ValidationInfo, field_validator, model_validator

from daemon.compliance.exemptions import Exempt, Exemptions
from daemon.compliance.ordinance.definition import Measured, Weather, When, weather_limits
from daemon.compliance.ordinance.limit import Limit
from daemon.compliance.ordinance.use import MinCoverage
from daemon.compliance.standard import Aimed
from daemon.yaml_files.names import Name
from daemon.yaml_files.section import KeyMistake
from daemon.yaml_files.units import Level, level_weighting


class SiteLimit(Aimed, When, Measured):
    name: Name
    max: Level
    min_coverage: MinCoverage = 0.9
    weather: Weather | None = None
    """Leave out time with more wind or gust than this, or with rain."""
    citation: str = "site file"
    exempt: Exemptions = ()
    """Kinds of sound that do not count, as in [horn, aircraft]."""

    @field_validator("max", mode="before")
    @classmethod
    def _weighting_agrees(cls, value: Any, info: ValidationInfo) -> Any:
        metric = info.data.get("metric")
        if metric and level_weighting(value) not in ("", metric.weighting):
            raise ValueError(f"'{value}' does not fit {metric}, which is {metric.weighting}-weighted")
        return value

    @model_validator(mode="after")
    def _can_be_judged(self) -> Self:
        self.check_window()
        if self.metric.kind == "day" and (self.hours or self.days):
            raise KeyMistake("hours" if self.hours else "days", f"{self.metric} covers all 24 hours")
        if self.hours and self.window and self.window > 60 * self.hours.minutes:
            raise KeyMistake("window", f"is longer than the hours {self.hours}")
        return self

    def resolved(self) -> Limit:
        return Limit(
            self.name,
            self.metric,
            self.citation,
            ((self.schedule, self.max),),
            self.window,
            min_coverage=self.min_coverage,
            weather=weather_limits(self.weather),
            caveats=frozenset({"source_unattributed"}),
        ).aimed(self.identity, Exempt(self.exempt, self.identity.trusts_labels))
