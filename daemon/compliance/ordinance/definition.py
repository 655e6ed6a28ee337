"""The YAML file that defines an ordinance."""

import re
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from daemon.common.errors import suggestion
from daemon.common.localtime import DAY_S
from daemon.compliance.conditions import WeatherLimits
from daemon.compliance.exemptions import Exemptions
from daemon.compliance.ordinance.limit import Sounds
from daemon.compliance.ordinance.metric import MetricName
from daemon.yaml_files.document import fold
from daemon.yaml_files.names import Name
from daemon.yaml_files.schedule import DaysOfWeek, HoursOfDay, Schedule
from daemon.yaml_files.section import KeyMistake, OneOrMore, Section
from daemon.yaml_files.units import Distance, Duration, Frequency, Level, Speed, parse_level, typed_as

ALWAYS = "always"
# Keys that every use of an ordinance has, or that a test file has.
_RESERVED = {
    "use",
    "name",
    "limit",
    "limits",
    "min_coverage",
    "projection",
    "readings",
    "recordings",
    "base",
    "exempt",
    "identify",
    "sector",
}


def _by_period(value: Any) -> dict[str, float]:
    if isinstance(value, dict):
        return {fold(period): parse_level(level) for period, level in value.items()}
    return {ALWAYS: parse_level(value)}


# One level, or a level for each period.
LevelByPeriod = Annotated[dict[str, float], *typed_as(_by_period, 55, {"day": 55, "night": 50})]


class When(Section):
    hours: HoursOfDay | None = None
    days: DaysOfWeek | None = None

    @property
    def schedule(self) -> Schedule:
        return Schedule(self.hours, self.days)


class Measured(Section):
    """What a limit is set on."""

    metric: MetricName
    window: Duration | None = None
    """Sliding. Maxima, peaks and 24-hour levels need none."""

    def check_window(self) -> None:
        if self.metric.kind == "day" and self.window not in (None, DAY_S):
            raise KeyMistake("window", f"{self.metric} is always over 24 h")
        if self.window is None and self.metric.kind not in ("maximum", "day"):
            raise KeyMistake("metric", f"{self.metric} needs a window, such as `window: 15 min`")
        if self.window is not None and not (1 <= self.window <= DAY_S and self.window % 1 == 0):
            raise KeyMistake("window", "must be whole seconds, from 1 s to 24 h")


class Case(Section):
    when: dict[str, str] = Field(default_factory=dict)
    """The options under which this line applies."""
    max: LevelByPeriod

    def applies(self, choices: dict[str, Any]) -> bool:
        return all(fold(str(choices[fold(option)])) == fold(choice) for option, choice in self.when.items())


class Line(Case, Measured):
    above: str | None = None
    """`max` is counted from this option's level, or from `base`."""
    at_most: LevelByPeriod | None = None
    """The limit is never above this, whatever `above` makes of it."""
    median: bool = False
    """Judge a band's median and not its Leq."""
    allowed: Duration | None = None
    """For an Ln: the time in the window for which the limit may be passed. Using all of it is within."""
    sounds: Sounds | None = None
    citation: str | None = None
    unconfirmed: bool = False

    @model_validator(mode="after")
    def _fits_its_metric(self) -> Self:
        self.check_window()
        if self.median and self.metric.kind != "band":
            raise KeyMistake("median", "is for bands; write L50 for the A-weighted level")
        if self.sounds and self.metric.name not in ("LAFmax", "LASmax", "LCSmax", "LCpeak", "LZpeak"):
            raise KeyMistake("sounds", "takes LAFmax, LASmax, LCSmax, LCpeak or LZpeak")
        if self.allowed is not None and not (
            self.metric.kind == "percentile" and 0 < self.allowed < (self.window or 0)
        ):
            raise KeyMistake("allowed", "is for an Ln, and must be shorter than the window")
        return self


class Option(Section):
    help: str = ""
    choices: tuple[str, ...] = ()
    """Without choices, the option is a level, or a level for each period."""


class Weather(Section):
    wind: Speed | None = None
    gust: Speed | None = None
    dry: bool = True


def weather_limits(weather: Weather | None) -> WeatherLimits | None:
    if weather is None:
        return None
    wind, gust = weather.wind, weather.gust
    return WeatherLimits(wind.mph if wind else None, gust.mph if gust else None, weather.dry)


class Siting(Section):
    citation: str
    min_height: Distance | None = None
    min_reflector_distance: Distance | None = None
    max_building_distance: Distance | None = None


class ToneRange(Section):
    lowest: Frequency
    highest: Frequency
    max: Level


class Tones(Section):
    window: Annotated[Duration, Field(ge=60, le=4 * 3600)]
    ranges: tuple[ToneRange, ...]
    octave_limits: str | None = None
    """The shipped standard whose octave limits can excuse a tone."""
    excused_below: Level = 10


class Ordinance(Section):
    use: Name
    title: str
    citation: str
    periods: dict[str, When] = Field(
        default={"day": {"hours": "07:00-22:00"}, "night": {"hours": "22:00-07:00"}}, validate_default=True
    )
    """Where periods overlap, the first that a line names is in force."""
    weather: Weather | None = None
    position: Siting | None = None
    options: dict[str, Option] = Field(default_factory=dict)
    base: tuple[Case, ...] = ()
    limits: Annotated[tuple[Line, ...], OneOrMore, Field(max_length=200)] = ()
    tones: Tones | None = None
    exempt: Exemptions = ()

    @property
    def schedules(self) -> dict[str, Schedule]:
        return {fold(name): when.schedule for name, when in self.periods.items()} | {ALWAYS: Schedule()}

    def mistakes(self) -> list[tuple[tuple[str | int, ...], str]]:
        """Names that refer to nothing, each with its place."""
        found: list[tuple[tuple[str | int, ...], str]] = []
        if not self.limits and not self.tones:
            found.append(((), "needs `limits` or `tones`"))
        for name in self.options:
            if fold(name) in _RESERVED or not re.fullmatch(r"[a-z]\w*", fold(name), re.ASCII):
                found.append((("options", name), "cannot be the name of an option"))
        for key, cases in (("base", self.base), ("limits", self.limits)):
            for index, case in enumerate(cases):
                found += [((key, index, place), cause) for place, cause in self._case_mistakes(case)]
        return found

    def _case_mistakes(self, case: Case) -> list[tuple[str, str]]:
        choices = {
            fold(name): [fold(choice) for choice in option.choices] for name, option in self.options.items()
        }
        levels = [name for name in choices if not choices[name]] + ["base"] * bool(self.base)
        references = [("max", period, list(self.schedules)) for period in case.max]
        if isinstance(case, Line):
            references += [("at_most", period, list(self.schedules)) for period in case.at_most or ()]
        for option, choice in case.when.items():
            known = choices.get(fold(option))
            references.append(
                ("when", choice, known) if known else ("when", option, [*filter(choices.get, choices)])
            )
        if isinstance(case, Line) and case.above:
            references.append(("above", case.above, levels))
        return [
            (place, f"'{name}' is not defined" + (f"; {suggestion(name, known)}" if known else ""))
            for place, name, known in references
            if fold(name) not in known
        ]
