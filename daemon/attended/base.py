"""What every test file holds: readings or recordings, and the circumstances."""

from abc import abstractmethod
from dataclasses import asdict
from datetime import date, datetime, tzinfo
from functools import cached_property
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from daemon.attended.checks import Check, subject_to
from daemon.attended.readings import Readings, TypedReadings, check_levels
from daemon.attended.recordings import Recordings, Run, with_folders_opened
from daemon.common.zones import find_zone, system_zone
from daemon.compliance.conditions import SLACK_MPH, WeatherLimits
from daemon.compliance.finding import Finding
from daemon.compliance.meter_type import MeterType
from daemon.compliance.standard import Use
from daemon.compliance.verdict import Verdict
from daemon.measuring.record import OVERLOAD
from daemon.recordings.timing import Dating
from daemon.yaml_files.names import Name
from daemon.yaml_files.schedule import Moment
from daemon.yaml_files.section import FilePath, KeyMistake, OneOrMore
from daemon.yaml_files.units import Distance, Level, Speed, parse_speed, typed_as


def _precipitation(value: Any) -> Any:
    words = {"none": False, "dry": False} | dict.fromkeys(("rain", "drizzle", "snow", "sleet", "hail"), True)
    return words.get(str(value).casefold(), value)


def _wind(value: Any) -> Any:
    return parse_speed("0 mph" if str(value).casefold() in ("0", "calm", "none") else value)


WindSpeed = Annotated[Speed, *typed_as(_wind, "5 mph")]


class FieldTest(Use):
    readings: TypedReadings | None = None
    """Levels in dB, as read from the meter."""
    recordings: Annotated[
        tuple[FilePath, ...], OneOrMore, Field(max_length=2000), AfterValidator(with_folders_opened)
    ] = ()
    """Audio files or folders of them, in place of readings."""
    full_scale_db: Level | None = None
    """For recordings: level = full_scale_db + 20 log10(rms). The default is what the files state."""
    calibration_file: FilePath | None = None
    """For recordings: the microphone's frequency response."""
    channel: Annotated[int, Field(ge=1, le=64)] = 1
    """For recordings, counted from 1."""
    meter_type: MeterType = "unrated"
    """Of the meter or the recording chain."""
    start: Moment | None = None
    """When the test began, in local time. The default is the recordings' own time."""
    timezone: Annotated[ZoneInfo, *typed_as(lambda name: find_zone(str(name)), "America/Chicago")] | None = (
        None
    )
    """The default is the offset in `start`, or else this machine's zone."""
    station: Name = "attended"
    """Names the place in the verdict's message."""
    notes: str | None = None
    """Who tested what, and with which instruments; printed on the worksheet."""
    wind: WindSpeed | None = None
    """The mean wind speed."""
    gust: WindSpeed | None = None
    """The strongest gust."""
    precipitation: Annotated[bool, BeforeValidator(_precipitation)] | None = None
    """Whether rain, snow or hail fell during the test."""
    height: Distance | None = None
    """Of the microphone above the ground."""

    @model_validator(mode="after")
    def _has_data(self) -> Self:
        if (self.readings is None) == (not self.recordings):
            raise KeyMistake("readings", "give either `readings: [86]`, or `recordings` with `full_scale_db`")
        if self.full_scale_db is not None and self.recordings and not 40 <= self.full_scale_db <= 200:
            raise KeyMistake("full_scale_db", "must be from 40 to 200")
        if self.readings is not None:
            try:
                self.check_readings(self.readings)
            except KeyMistake:
                raise
            except ValueError as error:
                raise KeyMistake("readings", str(error)) from None
        return self

    def check_readings(self, readings: Readings) -> None:
        """Raises ValueError if they are not of a form that this test takes."""
        if readings.named:
            raise ValueError("should be a list of levels, as in [84, 88, 85]")
        check_levels(readings)

    @abstractmethod
    def findings(self, start: float) -> tuple[dict[str, Finding], float]:
        """The finding on each metric, and the seconds that the test is known to have taken."""

    @property
    def zone(self) -> tzinfo:
        return self.timezone or (self.start and self.start.tzinfo) or system_zone()

    @property
    def warnings(self) -> list[str]:
        """About the recordings, once they have been assessed."""
        return self.audio.warnings

    @cached_property
    def audio(self) -> Recordings:
        dating = Dating(self.zone, insist=False)
        return Recordings(self.recordings, self.full_scale_db, self.channel, self.calibration_file, dating)

    @property
    def began(self) -> datetime | None:
        return self.start.replace(tzinfo=self.start.tzinfo or self.zone) if self.start else self.audio.began

    def assess(self, now: float) -> list[Verdict]:
        """The verdicts, one for each metric. `now` dates a test that does not say when it was made."""
        start = self.began.timestamp() if self.began else now
        findings, length_s = self.findings(start)
        verdicts = []
        for metric, finding in findings.items():
            finding = finding.qualified("unrated_meter", when=self.meter_type == "unrated")
            finding = finding.qualified("recording_truncated", when=self.audio.truncated)
            finding = finding.showing({"clauses": finding.clauses})
            verdicts.append(finding.verdict(self.label, metric, start, start + length_s))
        return verdicts

    def weather_checks(self, limits: WeatherLimits | None, clause: str) -> list[Check]:
        if limits is None:
            return []
        checks = [
            Check(
                key,
                f"{most:g} mph or less",
                clause,
                str(speed) if speed else None,
                _under(speed, most),
                "wind",
            )
            for key, speed, most in (
                ("wind", self.wind, limits.wind_mph),
                ("gust", self.gust, limits.gust_mph),
            )
            if most is not None
        ]
        fell = None if self.precipitation is None else "yes" if self.precipitation else "no"
        return (
            checks
            + [Check("precipitation", "none", clause, fell, not self.precipitation, "rain")] * limits.dry
        )

    def calibrated_within_a_year(self, day: date | None, start: float, clause: str) -> Check:
        tested = datetime.fromtimestamp(start, self.zone).date()
        met = (
            day is not None
            and day <= tested
            and (tested.year - 1, tested.month, tested.day) <= day.timetuple()[:3]
        )
        wanted = f"in the year up to {tested}"
        return Check("laboratory_calibration", wanted, clause, str(day) if day else None, met, "calibration")


def _under(speed: Speed | None, most_mph: float) -> bool:
    return speed is not None and speed.mph <= most_mph + SLACK_MPH


class MaximumTest(FieldTest):
    """A test whose readings are maxima, one for each run or recording."""

    ambient: Level | None = None
    """The A-weighted level without the source, before and after the test."""

    @property
    def metric(self) -> str:
        return "LAFmax"

    @abstractmethod
    def conclude(self, runs: list[Run]) -> Finding:
        """The procedure's result, with the reading that it rests on as `measured_db`."""

    @abstractmethod
    def checks(self, finding: Finding, runs: list[Run], start: float) -> list[Check]: ...

    def findings(self, start: float) -> tuple[dict[str, Finding], float]:
        typed = self.readings
        runs = (
            [Run(level_db) for level_db in typed.levels_db] if typed else self.audio.one_by_one(self.metric)
        )
        finding = self.conclude(runs).as_lower_bound(OVERLOAD, when=any(run.overload for run in runs))
        data: dict[str, Any] = {"readings_db": [run.max_db for run in runs]}
        if self.recordings:
            data["recordings"] = [asdict(run) for run in runs]
        finding = subject_to(finding.showing(data, first=True), self.checks(finding, runs, start))
        return {self.metric: finding}, sum(run.length_s or 0 for run in runs)
