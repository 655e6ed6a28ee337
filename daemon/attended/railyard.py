"""Retarders, couplings and steady sources, observed on receiving property (40 CFR 201.25 to 201.27)."""

from dataclasses import replace
from typing import Any, Self

from pydantic import model_validator

from daemon.attended.checks import Check, confirmed, in_span, subject_to
from daemon.attended.rail_enforcement import RailTest
from daemon.attended.readings import Readings, TypedReadings, check_levels
from daemon.attended.recordings import Run
from daemon.attended.times import Period
from daemon.common.decibels import energy_average
from daemon.compliance.finding import Finding
from daemon.compliance.identity import AUTOMATIC_SOURCE, Identity, Standing, least_counted
from daemon.compliance.proof import TINY, Lean, prove
from daemon.compliance.rail.siting import COUPLING_TRACK, from_railroad_land, receiving_property
from daemon.compliance.rail.sounds import METRIC, SoundOptions, adjustment_db
from daemon.compliance.rail.steady import Statistics, SteadyOptions, SteadySources
from daemon.compliance.rail.tables import rail_tables, rail_weather
from daemon.compliance.standard import Identifying
from daemon.events.detector import EventDetector
from daemon.measuring.record import OVERLOAD
from daemon.yaml_files.section import KeyMistake
from daemon.yaml_files.units import Distance, format_duration

_STATISTICS = ("L10", "L90", "L99")


class YardTest(RailTest):
    duration: Period | None = None
    """Of the measurement period."""
    building_distance: Distance | None = None
    """To the nearest wall of the home or business that receives the noise."""
    reflector_distance: Distance | None = None
    """To any other upright surface over 1.2 m high, except the yard's noise barrier."""
    farm_home: bool = False
    """The microphone must then be 2 to 10 m from a wall."""
    on_railroad_land: bool = False
    """Such a position shows only probable compliance (201.28)."""

    def on_receiving_property(self, finding: Finding, checks: list[Check], start: float) -> Finding:
        checks = [
            *checks,
            *(in_span(span, getattr(self, span.key)) for span in receiving_property(self.farm_home)),
            *self.weather_checks(rail_weather(), "40 CFR 201.25(c) and (d)"),
            *self.instrument_checks(start),
        ]
        return subject_to(from_railroad_land(finding, self.on_railroad_land), checks)


class SoundsTest(SoundOptions, Identifying, YardTest):
    @model_validator(mode="after")
    def _has_a_duration(self) -> Self:
        if self.duration is None and not self.recordings:
            raise KeyMistake("duration", "is required with readings, as in `duration: 76 min`")
        return self

    def findings(self, start: float) -> tuple[dict[str, Finding], float]:
        """Recordings that fill the period are searched for its sounds. Shorter ones are one sound each."""
        length_s, flags = self.duration or 0.0, set[str]()
        if self.readings:
            sounds = [(Run(level_db), Standing.PROVEN) for level_db in self.readings.levels_db]
        elif self.audio.length_s < length_s - 60:
            runs = self.audio.one_by_one("LAFmax")
            sounds = [
                (run, Standing.PROVEN) for run in runs if (run.rise_db or 0) >= rail_tables().sounds.min_rise
            ]
            flags |= {"readings_discarded"} if len(sounds) < len(runs) else set()
        else:
            sounds, length_s, flags = self._search()

        def counted(lean: Lean) -> list[Run]:
            least = least_counted(lean)
            return [run for run, standing in sounds if standing >= least]

        proof = prove(lambda lean: self._is_over(counted(lean), length_s / 60, lean))
        runs = counted(proof.lean)
        if runs and length_s:
            average_db = energy_average(run.max_db for run in runs)
            finding = self.find(average_db, len(runs), length_s / 60, self.meter_type).given(proof)
        else:
            finding = self.reported(None, self.kind.limit).doubted("too_few_events", when=not runs)
        if AUTOMATIC_SOURCE in flags and self.identify == "automatic":
            finding = replace(finding, certainty="automatic")
        finding = (
            finding.qualified("lower_bound", when=any(run.overload for run in runs))
            .doubted("coverage", when="coverage" in flags)
            .qualified(*flags - {"coverage"})
            .showing({"maxima_db": [run.max_db for run in runs]}, first=True)
        )
        return {
            METRIC: self.on_receiving_property(finding, self.checks(len(runs), length_s), start)
        }, length_s

    def _is_over(self, runs: list[Run], minutes: float, lean: Lean) -> bool:
        if not (runs and minutes):
            return False
        if any(run.overload for run in runs) and lean.opposes(OVERLOAD):
            return True
        level_db = energy_average(run.max_db for run in runs) + float(adjustment_db(len(runs), minutes))
        return self.is_over(level_db, self.meter_type, lean)

    def _search(self) -> tuple[list[tuple[Run, Standing]], float, set[str]]:
        least_rise_db = rail_tables().sounds.min_rise
        detector, events = EventDetector(least_rise_db), []
        length_s = missing_s = 0.0
        for record in self.audio.as_one():
            events += detector.add(record)
            length_s += record.duration_s
            missing_s += 0 if record.measured else record.duration_s
        identity = Identity(trusts_labels=self.identify == "automatic")
        sounds = [
            (Run(part.max_db, overload=OVERLOAD in event.flags), identity.standing(event, (), self.source))
            for event in events + detector.finish()
            for part in event.sounds
            if part.rise_db >= least_rise_db
        ]
        return sounds, length_s, {AUTOMATIC_SOURCE} | ({"coverage"} if missing_s > length_s / 100 else set())

    def checks(self, count: int, length_s: float) -> list[Check]:
        table, clause = rail_tables().sounds, self.kind.procedure
        wanted = f"{table.shortest / 60:g} to {table.longest / 60:g} min"
        in_time = table.shortest - TINY <= length_s <= table.longest + TINY
        enough = count >= table.min_count
        return [
            Check("readings", f"{table.min_count} or more", clause, str(count), enough, "too_few_events"),
            Check("duration", wanted, clause, _minutes(length_s), in_time, "duration"),
        ]


class Retarder(SoundsTest):
    source = "retarder"

    active_retarder: bool | None = None
    """`no` for an inert retarder, which is exempt."""

    def checks(self, count: int, length_s: float) -> list[Check]:
        active = confirmed(
            "active_retarder", self.active_retarder, "yes", "49 CFR 210.3(b)", "not_applicable"
        )
        return [*super().checks(count, length_s), active]


class Coupling(SoundsTest):
    source = "coupling"

    track_distance: Distance | None = None
    """To the centre of the nearest track whose couplings were counted."""

    def checks(self, count: int, length_s: float) -> list[Check]:
        return [*super().checks(count, length_s), in_span(COUPLING_TRACK, self.track_distance)]


class SteadySource(SteadyOptions, YardTest):
    readings: TypedReadings | None = None
    """100 or more FAST levels, 10 s apart or less; or an analyser's {L10: 69, L90: 67, L99: 66}."""
    sources: SteadySources = ()
    """The kinds of source that were operating. With both, 3 dB is taken off an L90 above the limit."""
    second_readings: TypedReadings | None = None
    """The same, after the level changed by 10 dB with the load cell's operation (201.27(c)(1)(iv))."""

    def check_readings(self, readings: Readings) -> None:
        check_levels(readings)
        if readings.named:
            names = sorted(name.upper() for name in readings.groups)
            if names != [*_STATISTICS] or len(readings.levels_db) != 3:
                raise ValueError("should be a list of levels, or one level each for L10, L90 and L99")
            levels = _statistics(readings)
            if not levels.l10_db >= levels.l90_db >= levels.l99_db:
                raise ValueError("L10 cannot be below L90, nor L90 below L99")

    @model_validator(mode="after")
    def _second_readings_fit(self) -> Self:
        if self.second_readings and "load-cell" not in self.sources:
            raise KeyMistake("second_readings", "are about a load cell; add load-cell to `sources`")
        try:
            if self.second_readings:
                self.check_readings(self.second_readings)
        except ValueError as error:
            raise KeyMistake("second_readings", str(error)) from None
        return self

    def findings(self, start: float) -> tuple[dict[str, Finding], float]:
        length_s, clipped = self.duration, False
        if self.readings:
            levels, count = _statistics(self.readings), _count(self.readings)
            data: dict[str, Any] = {"readings_db": self.readings.levels_db} if count else {}
        else:
            samples_db: list[float] = []
            for record in self.audio.as_one():
                samples_db += record.laf_db
                clipped |= OVERLOAD in record.flags
            count = len(samples_db)
            levels, length_s, data = Statistics.of(samples_db or [0.0]), count / 10, {}
        findings = {"L90": self.find(levels, both_operate=self.has_both).showing(data, first=True)}
        checks = {"L90": self._checks(count, length_s)}
        if self.second_readings:
            findings["L90_load_cell"] = self._load_cell(levels, _statistics(self.second_readings))
            checks["L90_load_cell"] = [
                *self._enough("second_readings", _count(self.second_readings)),
                *checks["L90"],
            ]
        return {
            metric: self.on_receiving_property(
                finding.as_lower_bound(OVERLOAD, when=clipped), checks[metric], start
            )
            for metric, finding in findings.items()
        }, length_s or 0.0

    def _load_cell(self, first: Statistics, second: Statistics) -> Finding:
        """The higher of two valid values that are far enough apart, and otherwise the first as usual."""
        change = rail_tables().steady.load_cell_change
        apart = first.steady and second.steady and abs(first.l90_db - second.l90_db) >= change.db - TINY
        higher = max(first, second, key=lambda levels: levels.l90_db)
        steps = {
            "first_L90_db": first.l90_db,
            "second_L90_db": second.l90_db,
            "change_needed_db": change,
            "higher_is_used": apart,
        }
        return self.find(higher if apart else first, both_operate=self.has_both and not apart).showing(
            steps, first=True
        )

    def _enough(self, key: str, count: int | None) -> list[Check]:
        """An analyser's own samples are not counted: it takes them far more often."""
        least, clause = rail_tables().steady.min_samples, "40 CFR 201.27(b)(2)"
        if count is None:
            return []
        return [Check(key, f"{least} or more", clause, str(count), count >= least, "too_few_readings")]

    def _checks(self, count: int | None, length_s: float | None) -> list[Check]:
        table = rail_tables().steady
        wanted = f"{format_duration(table.shortest)} or more, a reading every {table.longest_step:g} s"
        # The clause allows a person a second either way.
        often = count is None or (length_s or 0) <= count * (table.longest_step + 1)
        met = length_s is not None and length_s >= table.shortest and often
        stated = None if length_s is None else _minutes(length_s)
        return [
            *self._enough("readings", count),
            Check("duration", wanted, "40 CFR 201.27(b)(2)", stated, met, "duration"),
        ]


def _statistics(readings: Readings) -> Statistics:
    if not readings.named:
        return Statistics.of(readings.levels_db)
    levels_db = {name.upper(): group[0] for name, group in readings.groups.items()}
    return Statistics(*(levels_db[name] for name in _STATISTICS))


def _count(readings: Readings) -> int | None:
    return None if readings.named else len(readings.levels_db)


def _minutes(length_s: float) -> str:
    return f"{round(length_s / 60, 2):g} min"
