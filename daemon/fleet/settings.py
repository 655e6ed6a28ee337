"""The fleet file."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, model_validator

from daemon.common.localtime import DAY_S
from daemon.common.zones import find_zone, system_zone
from daemon.measuring.day_levels import Lden
from daemon.site.model import Mqtt, Port, Web
from daemon.site.notify import Recipients
from daemon.yaml_files.reading import read_yaml
from daemon.yaml_files.schedule import HoursOfDay
from daemon.yaml_files.section import KeyMistake, Section, validate
from daemon.yaml_files.units import Duration, typed_as


def _address(text: str) -> str:
    """It may hold a password, so no message repeats it."""
    scheme, _, rest = text.partition("://")
    if not re.fullmatch(r"(?i)postgres(ql)?", scheme):
        raise ValueError("should begin with postgresql://; leave the key out for a SQLite file")
    if rest.partition("?")[0].count("@") > 1:
        raise ValueError("in a password, write @ as %40")
    return f"postgresql://{rest}"


class FleetWeb(Web):
    port: Port = 8090


class FleetSettings(Section):
    mqtt: Mqtt = Field(default_factory=Mqtt)
    database: Annotated[str, AfterValidator(_address)] | None = Field(default=None, repr=False)
    web: FleetWeb = Field(default_factory=FleetWeb)
    notify: Recipients = ()
    name: str = "Fleet"
    timezone: Annotated[ZoneInfo, *typed_as(lambda name: find_zone(str(name)), "America/Chicago")] = Field(
        default_factory=system_zone
    )
    night: HoursOfDay = Lden().night
    silent_after: Duration = 300
    keep_history: Duration = 5 * 365 * DAY_S
    keep_verdicts: Duration = 90 * DAY_S
    keep_health: Duration = 30 * DAY_S

    @model_validator(mode="after")
    def _is_in_range(self) -> Self:
        for key in ("keep_history", "keep_verdicts", "keep_health"):
            if getattr(self, key) < 2 * DAY_S:
                raise KeyMistake(key, "must be 2 d or more")
        if self.silent_after < 1:
            raise KeyMistake("silent_after", "must be 1 s or more")
        return self


@dataclass(frozen=True)
class Fleet:
    path: Path
    settings: FleetSettings

    @property
    def passwords_path(self) -> Path:
        return self.kept(".passwords.json")

    def kept(self, ending: str) -> Path:
        """The collector's files lie beside the fleet file, and begin with its name."""
        return self.path.absolute().with_name(self.path.stem + ending)


def load_fleet(path: Path) -> Fleet:
    document = read_yaml(path)
    settings = validate(FleetSettings, document.data, document)
    document.raise_mistakes()
    assert settings is not None
    return Fleet(path, settings)
