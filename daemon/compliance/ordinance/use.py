"""An ordinance as one entry of a site file or a test file uses it."""

import math
import operator
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from pydantic import Field, create_model, model_validator

from daemon.common.errors import suggestion
from daemon.compliance.exemptions import Exempt, Exemptions
from daemon.compliance.ordinance.definition import ALWAYS, LevelByPeriod, Line, Ordinance, weather_limits
from daemon.compliance.ordinance.files import shipped_ordinance
from daemon.compliance.ordinance.limit import Limit
from daemon.compliance.ordinance.live_tones import ToneRule
from daemon.compliance.ordinance.rules import rule_for
from daemon.compliance.rule import Context, Rule
from daemon.compliance.siting import Position
from daemon.compliance.standard import LiveUse, Use
from daemon.yaml_files.document import fold
from daemon.yaml_files.section import KeyMistake, Section
from daemon.yaml_files.units import Distance, Share

MinCoverage = Annotated[Share, Field(description="The share of a window that must be measured (0.9).")]


class Projection(Section):
    """NPCS-1 4.8: from the microphone out to a receiver further from the source."""

    source: Literal["point", "line"]
    microphone_distance: Distance
    receiver_distance: Distance

    @model_validator(mode="after")
    def _is_outwards_and_near(self) -> Self:
        if not 0 <= self.receiver_distance.ft - self.microphone_distance.ft < 1000:
            raise KeyMistake("receiver_distance", "must be beyond microphone_distance, by less than 1000 ft")
        return self

    @property
    def correction_db(self) -> float:
        slope = 20 if self.source == "point" else 10
        return -slope * math.log10(self.receiver_distance.m / self.microphone_distance.m)


class OrdinanceOptions(Use):
    ordinance: ClassVar[Ordinance]

    limit: LevelByPeriod | None = None
    """Replaces the limit of a standard that has only one."""
    limits: dict[str, LevelByPeriod] = Field(default_factory=dict)
    """Replaces limits by metric, as in {L10: {night: 52}}."""
    projection: Projection | None = None
    """source (point or line), microphone_distance and receiver_distance."""

    @property
    def label(self) -> str:
        return self.name or self.ordinance.use

    @property
    def choices(self) -> dict[str, Any]:
        return {fold(name): getattr(self, f"option_{fold(name)}") for name in self.ordinance.options}

    @model_validator(mode="after")
    def _overrides_fit(self) -> Self:
        metrics = [line.metric.name for line in self._lines() + self._octave_lines()]
        if not metrics and not self.ordinance.tones:
            raise KeyMistake("use", "has no limit for these options")
        if len(set(metrics)) < len(metrics):
            raise KeyMistake("use", "sets two limits on one metric; give one limit a level for each period")
        if self.limit is not None and len(metrics) != 1:
            raise KeyMistake("limit", f"does not say which; write `limits:` with one of {', '.join(metrics)}")
        for metric in self.limits:
            if fold(metric) not in map(fold, metrics):
                raise KeyMistake("limits", f"'{metric}' is not judged here; {suggestion(metric, metrics)}")
        by_period = {name: [choice] for name, choice in self.choices.items() if isinstance(choice, dict)}
        for key, overrides in (
            by_period | {"limit": [self.limit or {}], "limits": [*self.limits.values()]}
        ).items():
            for period in {period for levels in overrides for period in levels} - set(
                self.ordinance.schedules
            ):
                raise KeyMistake(
                    key, f"'{period}' is not a period; {suggestion(period, self.ordinance.periods)}"
                )
        for line in self._lines():
            if not self._levels_by_period(line):
                raise KeyMistake("use", f"has no base level for {line.metric} with these options")
        return self

    def resolved_limits(self) -> list[Limit]:
        return [self._resolve(line) for line in self._lines()]

    def octave_limits(self) -> list[Limit]:
        """The limits that can excuse a tone."""
        return [self._resolve(line) for line in self._octave_lines()]

    def _lines(self) -> list[Line]:
        return [line for line in self.ordinance.limits if line.applies(self.choices)]

    def _octave_lines(self) -> list[Line]:
        source = self.ordinance.tones and self.ordinance.tones.octave_limits
        return (
            [line for line in shipped_ordinance(source).limits if line.metric.kind == "band"]
            if source
            else []
        )

    def _levels_by_period(self, line: Line) -> dict[str, float]:
        if line.above is None:
            return _combined(line.max, line.at_most, min)
        if fold(line.above) == "base":
            base = next((case.max for case in self.ordinance.base if case.applies(self.choices)), {})
        else:
            base = self.choices[fold(line.above)]
        return _combined(_combined(base, line.max, operator.add), line.at_most, min)

    def _resolve(self, line: Line) -> Limit:
        by_metric = {fold(metric): levels for metric, levels in self.limits.items()}
        override = self.limit or by_metric.get(fold(line.metric.name), {})
        shipped = self._levels_by_period(line)
        levels = override if ALWAYS in override else shipped | override
        caveats = {"source_unattributed"} if line.sounds != "blast" else set()
        if line.unconfirmed and not levels.keys() <= override.keys():
            caveats.add("unconfirmed_limit")
        if override:
            caveats.add("limit_overridden")
        working: dict[str, Any] = {
            name: choice[ALWAYS] if isinstance(choice, dict) and [*choice] == [ALWAYS] else choice
            for name, choice in self.choices.items()
        }
        if self.projection:
            working["projection"] = (
                f"{self.projection.source} source, from {self.projection.microphone_distance} "
                f"to {self.projection.receiver_distance} (NPCS-1 4.8)"
            )
        schedules = self.ordinance.schedules
        in_order = sorted(levels, key=lambda period: period == ALWAYS)
        return Limit(
            self.label,
            line.metric,
            line.citation or self.ordinance.citation,
            tuple((schedules[period], levels[period]) for period in in_order if period in schedules),
            line.window,
            percent=100 * line.allowed / line.window
            if line.allowed and line.window
            else 50
            if line.median
            else None,
            sounds=line.sounds,
            correction_db=self.projection.correction_db if self.projection else 0.0,
            weather=weather_limits(self.ordinance.weather),
            caveats=frozenset(caveats),
            working=working,
            may_use_allowance=line.allowed is not None,
        )


def _combined(
    first: dict[str, float], second: dict[str, float] | None, join: Callable[[float, float], float]
) -> dict[str, float]:
    """Period by period. A level for `always` stands in where a period has none of its own."""
    if second is None:
        return first
    pairs = {
        name: [levels.get(name, levels.get(ALWAYS)) for levels in (first, second)] for name in second | first
    }
    return {
        name: join(one, other)
        for name, (one, other) in pairs.items()
        if one is not None and other is not None
    }


class LiveOrdinance(OrdinanceOptions, LiveUse):
    min_coverage: MinCoverage = 0.9
    exempt: Exemptions | None = None
    """Replaces the standard's own list of exempt sounds; [] for none."""

    def rules(self, context: Context) -> list[Rule]:
        entries = self.ordinance.exempt if self.exempt is None else self.exempt
        exempt = Exempt(entries, self.identity.trusts_labels)
        rules = [
            rule_for(replace(limit, min_coverage=self.min_coverage).aimed(self.identity, exempt), context)
            for limit in self.resolved_limits()
        ]
        if self.ordinance.tones:
            octaves = self.octave_limits()
            rules.append(
                ToneRule(
                    self.label, self.ordinance, octaves, self.min_coverage, self.identity, exempt, context
                )
            )
        return rules

    def is_misplaced(self, position: Position) -> bool:
        """Too far from the building is only a caveat."""
        return bool(self._too_near(position))

    def _too_near(self, position: Position) -> list[tuple[str, str]]:
        siting = self.ordinance.position
        if siting is None:
            return []
        return [
            (key, f"{siting.citation} wants {least} or more")
            for key, given, least in (
                ("height", position.height, siting.min_height),
                ("reflector_distance", position.reflector_distance, siting.min_reflector_distance),
                ("building_distance", position.building_distance, siting.min_reflector_distance),
            )
            # The manual's metric figures are rounded: 4 ft is 1.2 m.
            if given and least and given.m < least.m * (0.98 if given.metric != least.metric else 1)
        ]

    def position_warnings(self, position: Position) -> list[tuple[str, str]]:
        siting, warnings = self.ordinance.position, self._too_near(position)
        most, building = siting and siting.max_building_distance, position.building_distance
        if siting and most and building and building.m > most.m and not self.projection:
            warnings.append(
                ("building_distance", f"{siting.citation} wants {most} or less, or a `projection`")
            )
        return warnings


OptionsT = TypeVar("OptionsT", bound=OrdinanceOptions)


def with_options(base: type[OptionsT], ordinance: Ordinance) -> type[OptionsT]:
    """A subclass of `base` for this ordinance, with its options as keys."""
    fields: dict[str, Any] = {
        f"option_{fold(name)}": (
            Literal[option.choices] if option.choices else LevelByPeriod,
            Field(alias=name, description=option.help),
        )
        for name, option in ordinance.options.items()
    }
    model = create_model(ordinance.use, __base__=base, **fields)
    model.ordinance = ordinance
    return model
