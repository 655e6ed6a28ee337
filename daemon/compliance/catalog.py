"""Every standard that `use:` can name."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from daemon.compliance import rail, vehicles
from daemon.compliance.ordinance.definition import Ordinance
from daemon.compliance.ordinance.files import ordinance_from, shipped_files, shipped_ordinance
from daemon.compliance.ordinance.use import LiveOrdinance, with_options
from daemon.compliance.standard import AttendedTest, Standard
from daemon.errors import suggestion
from daemon.site.yaml_file import Document, fold, read_yaml

_CODED = {standard.use: standard for standard in (*rail.STANDARDS, *vehicles.STANDARDS)}


def all_standards() -> list[Standard]:
    return [*_CODED.values(), *map(_shipped, shipped_files())]


def find_standard(use: str, directory: Path, read: Callable[[Path], Document] = read_yaml) -> Standard:
    """A shipped standard by its name, or an ordinance by the path of its file."""
    if use.casefold().endswith((".yaml", ".yml")):
        return _from_ordinance(ordinance_from(read(directory / use)))
    name = fold(use).replace("_", "-")
    if name in _CODED:
        return _CODED[name]
    if name in shipped_files():
        return _shipped(name)
    raise ValueError(f"'{use}' is not a standard; {suggestion(name, [*_CODED, *shipped_files()])}")


@cache
def _shipped(use: str) -> Standard:
    return _from_ordinance(shipped_ordinance(use))


def _from_ordinance(ordinance: Ordinance) -> Standard:
    def attended() -> type[AttendedTest]:
        from daemon.compliance.attended.ordinance import test_model

        return test_model(ordinance)

    live = with_options(LiveOrdinance, ordinance)
    return Standard(ordinance.use, ordinance.title, ordinance.citation, live, attended)
