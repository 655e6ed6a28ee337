"""Figures that carry their clause, and the shipped tables that hold them."""

from daemon.compliance.conditions import WeatherLimits
from daemon.resources import CONFIG
from daemon.site.section import Section, SectionT, validate
from daemon.site.units import Level, Speed
from daemon.site.yaml_file import read_yaml


class Cited(Section):
    db: Level
    clause: str
    unconfirmed: bool = False


class Wind(Section):
    wind: Speed
    gust: Speed | None = None

    @property
    def limits(self) -> WeatherLimits:
        """No procedure measures in rain."""
        return WeatherLimits(self.wind.mph, self.gust.mph if self.gust else None)


def read_table(model: type[SectionT], name: str) -> SectionT:
    document = read_yaml(CONFIG / "tables" / f"{name}.yaml")
    table = validate(model, document.data, document)
    document.raise_mistakes()
    assert table is not None
    return table
