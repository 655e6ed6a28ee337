"""A property-line standard, judged from one survey: hand samples, band readings or recordings."""

import math
from dataclasses import asdict
from typing import Annotated, Any

from pydantic import Field

from daemon.attended.base import FieldTest
from daemon.attended.checks import Check, confirmed, subject_to
from daemon.attended.hand_samples import hand_sample_table, level_exceeded
from daemon.attended.readings import Readings, TypedReadings
from daemon.attended.survey import Survey, recorded_survey, typed_survey
from daemon.attended.times import Period
from daemon.common.decibels import energy, level, round_half_up
from daemon.compliance.cited import Cited
from daemon.compliance.finding import Finding, among
from daemon.compliance.ordinance.definition import weather_limits
from daemon.compliance.ordinance.limit import Limit
from daemon.compliance.ordinance.tones import find_peaks, needed_bands
from daemon.compliance.ordinance.use import OrdinanceOptions
from daemon.measuring.record import OVERLOAD, UNKNOWN_TIME
from daemon.yaml_files.schedule import Day
from daemon.yaml_files.units import Distance, Level, format_duration
from dsp.frame import OCTAVE_BANDS


class OrdinanceTest(OrdinanceOptions, FieldTest):
    readings: TypedReadings | None = None
    """Hand samples, where a word such as CAR marks an extraneous one; band levels; or {L50: 63, L10: 66}."""
    duration: Period | None = None
    """Of the survey."""
    survey_range: Annotated[Level, Field(ge=0)] | None = None
    """Highest less lowest level in a short survey beforehand. It sets the least number of hand samples."""
    typical: bool | None = None
    """Whether the source ran as it does for the whole of the standard's window, such as an hour."""
    building_distance: Distance | None = None
    """To the noise-sensitive building."""
    reflector_distance: Distance | None = None
    """To the nearest reflecting surface."""
    laboratory_calibration: Day | None = None
    """The date of the meter's last one."""

    def check_readings(self, readings: Readings) -> None:
        # The options' own check, which runs later, says what is wrong if they leave no limit.
        if (limits := self.resolved_limits()) or self.ordinance.tones:
            typed_survey(readings, limits, self.ordinance.tones is not None)

    def findings(self, start: float) -> tuple[dict[str, Finding], float]:
        limits, tones = self.resolved_limits(), self.ordinance.tones
        if self.readings:
            survey = typed_survey(self.readings, limits, tones is not None)
        else:
            survey = recorded_survey(self.audio.as_one(), limits, tones is not None)
        length_s = survey.recorded_s or self.duration or 0.0
        span = (start, start + length_s) if self.began else None
        found = {limit.metric.name: (self._find(limit, survey, span), limit.window_s) for limit in limits}
        if tones:
            found["tones"] = self._find_tones(survey, span), tones.window
        return {
            metric: subject_to(
                finding.qualified("source_unattributed", when=bool(self.recordings)).qualified(
                    "position", when=self._far_from_building
                ),
                self._survey_checks(survey, window_s, sampled=metric not in survey.levels_db)
                + self._site_checks(start),
            )
            for metric, (finding, window_s) in found.items()
        }, length_s

    def _possible_db(self, limit: Limit, span: tuple[float, float] | None) -> set[float]:
        """The limits that were or may have been in force. Infinity stands for none."""
        if span:
            instants = [*range(int(span[0]), math.ceil(span[1]), 60), max(span[0], span[1] - 1)]
            return {limit.at(instant, self.zone) for instant in instants}
        hours = [when.hours for when, _ in limit.levels_db if when.hours]
        edges = {0, *(minute % 1440 for each in hours for minute in (each.first, each.last))}
        return {limit.at_local(weekday, minute) for weekday in range(7) for minute in edges}

    def _find(self, limit: Limit, survey: Survey, span: tuple[float, float] | None) -> Finding:
        metric, counts = limit.metric, survey.counts
        measured_db, by_hand = survey.levels_db.get(metric.name), False
        steps: dict[str, Any] = dict(limit.working)
        if counts:
            steps |= {"good_samples": sum(counts.values()), "tally": counts}
            if by_hand := metric.kind == "percentile":
                measured_db = level_exceeded(counts, limit.percent or metric.percent)
            elif metric.name == "LAFmax":
                measured_db = max(counts)
            elif metric.name == "LAeq":
                total = sum(energy(level_db) * count for level_db, count in counts.items())
                measured_db = level(total / sum(counts.values()))
        elif self.readings and not self.readings.named and metric.kind != "band":
            steps["readings_db"] = self.readings.levels_db
        if survey.extraneous:
            steps["extraneous_readings"] = survey.extraneous
        value_db = None if measured_db is None else measured_db + limit.correction_db
        steps["measured_db"] = measured_db
        if by_hand and measured_db is not None and value_db is not None:
            steps["measured_db"] = Cited(db=measured_db, clause=hand_sample_table().clause)
            value_db = round_half_up(value_db)
        if limit.correction_db:
            steps["projection_db"] = Cited(db=limit.correction_db, clause="NPCS-1 4.8")
        finding = self._held_against(value_db, limit, span).doubted("not_measured", when=value_db is None)
        return (
            finding.showing(steps, first=True)
            .qualified(*limit.caveats - {"source_unattributed"})
            # The manual's numbers of samples give confidence in L10 and L50 only.
            .qualified("sparse_samples", when=by_hand and metric.percent < 10)
            .as_lower_bound("not_measured", when=bool(counts) and metric.name == "LAFmax")
            .as_lower_bound(OVERLOAD, when=survey.overload and metric.kind != "band")
            .doubted(OVERLOAD, when=survey.overload and metric.kind == "band")
        )

    def _held_against(
        self, value_db: float | None, limit: Limit, span: tuple[float, float] | None
    ) -> Finding:
        possible_db = self._possible_db(limit, span)
        if possible_db == {math.inf}:
            return Finding(value_db, None, limit.citation, reasons=("outside_hours",))
        reason = "spans_periods" if span else UNKNOWN_TIME
        limits = [Cited(db=level_db, clause=limit.citation) for level_db in possible_db - {math.inf}]
        finding = among(value_db, limits, reason=reason)
        return finding.doubted(reason, when=finding.above and math.inf in possible_db)

    def _find_tones(self, survey: Survey, span: tuple[float, float] | None) -> Finding:
        tones, octaves = self.ordinance.tones, self.octave_limits()
        assert tones is not None
        correction_db = self.projection.correction_db if self.projection else 0.0
        bands_db = {band_hz: level_db + correction_db for band_hz, level_db in survey.third_octave_db.items()}
        possible_db = {
            OCTAVE_BANDS[each.metric.band_index]: self._possible_db(each, span) for each in octaves
        }
        # A higher octave limit excuses more, so a tone has the benefit of the highest that is possible.
        peaks, strictly = (
            find_peaks(
                bands_db, tones, {band_hz: pick(levels_db) for band_hz, levels_db in possible_db.items()}
            )
            for pick in (max, min)
        )
        worst = next((peak for peak in peaks if not peak.excused), None)
        above = worst is not None and worst.is_tone
        value_db, limit_db = (worst.above_neighbours_db, worst.allowed_db) if worst else (None, None)
        finding = Finding(value_db, limit_db, self.ordinance.citation, above)
        steps = {
            "median_db": {f"{band_hz:g}": level_db for band_hz, level_db in bands_db.items()},
            **({"projection_db": Cited(db=correction_db, clause="NPCS-1 4.8")} if correction_db else {}),
            "band_hz": worst and worst.band_hz,
            "tones": [asdict(peak) for peak in peaks if peak.above_neighbours_db > peak.allowed_db],
        }
        hour_matters = not above and any(peak.is_tone for peak in strictly)
        return (
            finding.doubted("spans_periods" if span else UNKNOWN_TIME, when=hour_matters)
            .doubted("not_measured", when=not above and not needed_bands(tones) <= bands_db.keys())
            .doubted(OVERLOAD, when=survey.overload)
            .qualified(*set().union(*(each.caveats for each in octaves)) - {"source_unattributed"})
            .showing(steps)
        )

    def _survey_checks(self, survey: Survey, window_s: float | None, sampled: bool) -> list[Check]:
        """A survey may stand for a longer window, if it is long enough and typical (NPCS-1 4.6.1(g))."""
        table = hand_sample_table()
        if window_s is None:
            return []
        checks, fewest = [], min(table.least_samples.values())
        if survey.counts and sampled:
            # A short survey beforehand sees the bulk of the levels, and not the rarest.
            bulk_db = round(level_exceeded(survey.counts, 5) - level_exceeded(survey.counts, 95))
            ranked = any(limit.metric.kind == "percentile" for limit in self.resolved_limits())
            range_db = bulk_db * ranked if self.survey_range is None else self.survey_range
            count, least = sum(survey.counts.values()), table.least_for(range_db)
            stated = None if self.survey_range is None else f"{self.survey_range:g} dB"
            widest, least_or_most = max(table.least_samples), least or max(table.least_samples.values())
            enough = count >= least_or_most
            checks += [
                Check("survey_range", f"{widest} dB or less", table.clause, stated, bool(least), "procedure"),
                Check(
                    "readings",
                    f"{least_or_most} or more",
                    table.clause,
                    str(count),
                    enough,
                    "too_few_readings",
                ),
            ]
        length_s = survey.recorded_s or self.duration
        if length_s:
            # No survey may be briefer than the shortest one by hand.
            least_s = min(window_s, fewest * table.shortest_step)
            wanted = f"{format_duration(least_s)} to {format_duration(window_s)}"
            stated, met = format_duration(round(length_s)), least_s <= round(length_s) <= window_s * 1.1
            checks.append(Check("duration", wanted, table.clause, stated, met, "duration"))
        if (length_s or 0) < window_s or self.typical is not None:
            wanted = f"of a whole {format_duration(window_s)}"
            checks.append(confirmed("typical", self.typical, wanted, table.clause, "coverage"))
        return checks

    @property
    def _far_from_building(self) -> bool:
        most = self.ordinance.position and self.ordinance.position.max_building_distance
        return bool(
            most and self.building_distance and self.building_distance.m > most.m and not self.projection
        )

    def _site_checks(self, start: float) -> list[Check]:
        siting = self.ordinance.position
        clause = siting.citation if siting else self.ordinance.citation
        checks = self.weather_checks(weather_limits(self.ordinance.weather), clause)
        if siting is None:
            return checks
        for key, given, least in (
            ("height", self.height, siting.min_height),
            ("reflector_distance", self.reflector_distance, siting.min_reflector_distance),
            ("building_distance", self.building_distance, siting.min_reflector_distance),
        ):
            if least:
                # The manual's metric figures are rounded: 4 ft is 1.2 m.
                met = given is not None and given.m >= least.m * (0.98 if given.metric != least.metric else 1)
                checks.append(
                    Check(key, f"{least} or more", clause, str(given) if given else None, met, "position")
                )
        return [*checks, self.calibrated_within_a_year(self.laboratory_calibration, start, clause)]
