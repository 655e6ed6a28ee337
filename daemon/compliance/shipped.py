"""The tables and ordinances that ship in config/. No other part of this package reads a file."""

from functools import cache

from daemon.common.resources import CONFIG
from daemon.yaml_files.document import Document
from daemon.yaml_files.reading import read_yaml
from daemon.yaml_files.section import SectionT, validate


@cache
def ordinance_names() -> tuple[str, ...]:
    return tuple(path.stem for path in sorted((CONFIG / "standards").glob("*.yaml")))


def ordinance_document(use: str) -> Document:
    return read_yaml(CONFIG / "standards" / f"{use}.yaml")


def read_table(model: type[SectionT], name: str) -> SectionT:
    document = read_yaml(CONFIG / "tables" / f"{name}.yaml")
    table = validate(model, document.data, document)
    document.raise_mistakes()
    assert table is not None
    return table
