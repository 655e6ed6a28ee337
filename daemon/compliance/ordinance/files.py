"""Finds and reads ordinance files."""

from functools import cache
from pathlib import Path

from daemon.compliance.ordinance.definition import Ordinance
from daemon.errors import suggestion
from daemon.resources import CONFIG
from daemon.site.section import validate
from daemon.site.yaml_file import Document, read_yaml


@cache
def shipped_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted((CONFIG / "standards").glob("*.yaml"))}


@cache
def shipped_ordinance(use: str) -> Ordinance:
    return ordinance_from(read_yaml(shipped_files()[use]))


def ordinance_from(document: Document) -> Ordinance:
    ordinance = validate(Ordinance, document.data, document)
    if ordinance is not None:
        for place, cause in ordinance.mistakes():
            document.note(place, cause)
        octaves = ordinance.tones and ordinance.tones.octave_limits
        if octaves and octaves not in shipped_files():
            document.note(("tones", "octave_limits"), f"not known; {suggestion(octaves, shipped_files())}")
    document.raise_mistakes()
    assert ordinance is not None
    return ordinance
