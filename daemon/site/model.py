"""The sections of a site file."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from daemon.common.localtime import DAY_S
from daemon.common.zones import find_zone, system_zone
from daemon.compliance.meter_type import MeterType
from daemon.compliance.siting import Position
from daemon.measuring.day_levels import Lden
from daemon.site.direction import ArrayInput, Direction
from daemon.site.notify import Recipients
from daemon.yaml_files.names import DeviceName, Name
from daemon.yaml_files.schedule import Day
from daemon.yaml_files.section import FilePath, KeyMistake, OneOrMore, Section
from daemon.yaml_files.units import (
    SPEED_UNITS,
    Duration,
    Frequency,
    Level,
    Number,
    Size,
    parse_frequency,
    typed_as,
)


def _topic(text: str) -> str:
    if not text or not text.isprintable() or re.search(r"[^/][+#]|[+][^/]|#.", text):
        raise ValueError(f"'{text}' is not an MQTT topic")
    return text


def _prefix(text: str) -> str:
    if re.search(r"[+#]|^\$", text):
        raise ValueError(f"'{text}' cannot hold + or #, or begin with $")
    return _topic(text.rstrip("/"))


def _switch(value: Any) -> Any:
    """Lets a section whose keys all have defaults be written as plain `yes` or `no`."""
    word = str(value).casefold()
    if word in ("yes", "true", "on"):
        return {}
    return None if word in ("no", "false", "off") else value


def _sample_rate(value: Any) -> int:
    rate_hz = round(parse_frequency(str(value).replace(",000", "000").replace(",100", "100")))
    if not 16000 <= rate_hz <= 192000:
        raise ValueError(f"'{value}' must be from 16000 to 192000 Hz")
    return rate_hz


def _interval(seconds: float) -> float:
    if seconds < 1 or seconds % 1 or (3600 if seconds <= 3600 else DAY_S) % seconds:
        raise ValueError("must be whole seconds that divide an hour or a day, such as 10 s, 15 min or 8 h")
    return seconds


def _speed_unit(text: str) -> str:
    if text.casefold() not in SPEED_UNITS:
        raise ValueError(f"'{text}' is not known; allowed: mph, km/h, m/s, knots")
    return text.casefold()


Prefix = Annotated[str, AfterValidator(_prefix)]
Port = Annotated[int, Field(ge=1, le=65535)]
Switch = BeforeValidator(_switch, json_schema_input_type=bool | dict[str, Any])


class Station(Section):
    id: Name
    """Names the station in topics and messages."""
    timezone: Annotated[ZoneInfo, *typed_as(lambda name: find_zone(str(name)), "America/Chicago")] = Field(
        default_factory=system_zone
    )
    """Decides when night begins. The default is this machine's."""
    name: str | None = None
    location: str | None = None
    """Where the microphone stands, for reports."""
    operator: str | None = None
    """Who is responsible for the measurements, for reports."""
    source: str | None = None
    """The noise source and its owner, for reports."""
    notes: str | None = None


class Input(Section):
    device: DeviceName | None = None
    """Part of the input's name, as `noisepost devices` lists it."""
    sample_rate: Annotated[int, *typed_as(_sample_rate, 48000)] = 48000
    channel: Annotated[int, Field(ge=1, le=64)] = 1


class Microphone(Section):
    full_scale_db: Level | None = None
    """level = full_scale_db + 20 log10(rms), for samples in -1..1."""
    sensitivity_dbfs: Level | None = None
    """From a datasheet: the output for 94 dB, against a full-scale sine."""
    sensitivity_mv_per_pa: Number | None = None
    full_scale_volts: Number | None = None
    """The peak voltage at the converter's input that gives full scale, at the gain in use."""
    calibration_file: FilePath | None = None
    """The maker's frequency response."""
    calibrator_frequency: Frequency = 1000
    """The frequency that calibration_file leaves unchanged, until `noisepost calibrate` has heard one."""
    meter_type: MeterType = "unrated"
    noise_floor_db: Level | None = None
    """The A-weighted self-noise. Levels within 10 dB of it are flagged."""
    calibrate_every: Duration = 90 * DAY_S
    """How long a field calibration holds."""
    laboratory_calibration: Day | None = None
    """The date of the last one; it holds for a year."""
    model: str | None = None
    serial: str | None = None
    calibrator: str | None = None
    windscreen: str | None = None

    @model_validator(mode="after")
    def _one_sensitivity(self) -> Self:
        given = [key for key in _SENSITIVITIES if getattr(self, key) is not None]
        if len(given) > 1:
            raise KeyMistake(given[1], f"says the same as {given[0]}; keep one")
        if self.sensitivity_mv_per_pa is not None and self.full_scale_volts is None:
            raise KeyMistake("sensitivity_mv_per_pa", "needs full_scale_volts, the converter's peak input")
        for key, (low, high) in _PLAUSIBLE.items():
            if getattr(self, key) is not None and not low <= getattr(self, key) <= high:
                raise KeyMistake(key, f"must be from {low:g} to {high:g}")
        return self


_SENSITIVITIES = ("full_scale_db", "sensitivity_dbfs", "sensitivity_mv_per_pa")
_PLAUSIBLE = {
    "full_scale_db": (40, 200),
    "sensitivity_dbfs": (-100, 0),
    "sensitivity_mv_per_pa": (0.1, 2000),
    "full_scale_volts": (0.001, 100),
    "calibrator_frequency": (100, 2000),
}


class Storage(Section):
    directory: FilePath = Field(
        default_factory=lambda: Path(os.environ.get("STATE_DIRECTORY", "noisepost-data").split(":")[0]),
        validate_default=True,
    )
    keep_seconds: Duration = 180 * DAY_S
    keep_clips: Duration = 30 * DAY_S
    keep_history: Duration = 5 * 365 * DAY_S
    """For intervals, days, events, verdicts, alerts and weather."""
    quota: Size | None = None
    """For the database and clips together. The default is three quarters of the disk, and at least 4 GB."""

    @model_validator(mode="after")
    def _enough_to_resume(self) -> Self:
        for key in ("keep_seconds", "keep_history"):
            if getattr(self, key) < 2 * DAY_S:
                raise KeyMistake(key, "must be 2 d or more, so that a restart can take up the day again")
        if self.quota is not None and self.quota < 1e6:
            raise KeyMistake("quota", "must be 1 MB or more")
        return self


class Tls(Section):
    ca_file: FilePath | None = None
    """The default is the system's authorities."""
    cert_file: FilePath | None = None
    key_file: FilePath | None = None


class HomeAssistant(Section):
    prefix: Prefix = "homeassistant"


class Mqtt(Section):
    host: Annotated[str, Field(min_length=1)] = "localhost"
    port: Port | None = None
    """The default is 1883, or 8883 with tls."""
    username: str | None = None
    password_file: FilePath | None = None
    tls: Annotated[Tls | None, Switch] = None
    prefix: Prefix = "noisepost"
    home_assistant: Annotated[HomeAssistant | None, Switch] = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.password_file and not self.username:
            raise KeyMistake("password_file", "needs a username")
        if re.search(r"[/\s@]", self.host) or self.host.count(":") == 1:
            raise KeyMistake("host", "takes the host's name alone; the port has its own key")
        return self

    @property
    def address(self) -> tuple[str, int]:
        return self.host, self.port or (8883 if self.tls else 1883)


class WindKey(Section):
    key: str
    """The JSON key; dots reach into nested objects."""
    unit: Annotated[str, AfterValidator(_speed_unit)]


class RainKey(Section):
    key: str
    kind: Literal["rate", "amount", "total"] = "rate"
    """A rate, or an amount since the last message, is rain when above zero; a total, when it grows."""
    unit: str | None = None


class Weather(Section):
    topic: Annotated[str, AfterValidator(_topic)]
    wind: WindKey
    gust: WindKey | None = None
    rain: RainKey | None = None
    stale_after: Duration = 600


class Events(Section):
    threshold_db: Level | None = None
    """The rise that makes an event: 10, or 6 beside a road."""
    clips: bool = False
    """Keep a FLAC clip of each event. Clips may hold speech."""
    skip_voices: bool = False
    """Keep no clip of a sound that is like a voice, and cut such sounds out of other clips."""
    clip_before: Duration = 3
    clip_after: Duration = 3
    clip_allowance: Size = 35_000_000
    """How much a station's clips may take each day. Beyond it they are made smaller."""

    @model_validator(mode="after")
    def _is_in_range(self) -> Self:
        if self.threshold_db is not None and not 3 <= self.threshold_db <= 40:
            raise KeyMistake("threshold_db", "must be from 3 to 40")
        for key in ("clip_before", "clip_after"):
            if getattr(self, key) > 10:
                raise KeyMistake(key, "must be 10 s or less")
        if self.clip_allowance < 1e6:
            raise KeyMistake("clip_allowance", "must be 1 MB or more")
        return self


class Alerts(Section):
    hold_off: Duration | None = None
    """How long a rule must stop being exceeded before its alert clears."""


class Web(Section):
    host: str = "127.0.0.1"
    port: Port = 8080


class Settings(Section):
    """A site file apart from its standards and limits, which the catalogue checks."""

    station: Station
    input: Input = Field(default_factory=Input)
    microphone: Microphone = Field(default_factory=Microphone)
    direction: Direction | None = None
    position: Position = Field(default_factory=Position)
    storage: Storage = Field(default={}, validate_default=True)
    mqtt: Mqtt | None = None
    weather: Weather | None = None
    events: Events = Field(default_factory=Events)
    alerts: Alerts = Field(default_factory=Alerts)
    notify: Recipients = ()
    lden: Lden = Field(default_factory=Lden)
    web: Web = Field(default_factory=Web)
    intervals: Annotated[
        tuple[Annotated[Duration, AfterValidator(_interval)], ...], OneOrMore, Field(max_length=8)
    ] = (60, 3600)
    standards: Annotated[tuple[Any, ...], OneOrMore, Field(max_length=100)] = ()
    limits: Annotated[tuple[Any, ...], OneOrMore, Field(max_length=100)] = ()

    @property
    def array_input(self) -> ArrayInput | None:
        return self.direction.beside(self.input.device) if self.direction else None
