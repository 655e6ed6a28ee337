"""Every standard that `use:` can name."""

from collections.abc import Callable
from functools import cache

from daemon.common.errors import suggestion
from daemon.compliance import rail, vehicles
from daemon.compliance.ordinance.definition import Ordinance
from daemon.compliance.ordinance.files import ordinance_from, shipped_ordinance
from daemon.compliance.ordinance.use import LiveOrdinance, with_options
from daemon.compliance.shipped import ordinance_names
from daemon.compliance.standard import Standard
from daemon.yaml_files.document import Document, fold

_CODED = {standard.use: standard for standard in (*rail.STANDARDS, *vehicles.STANDARDS)}


def all_standards() -> list[Standard]:
    return [*_CODED.values(), *map(_shipped, ordinance_names())]


def find_standard(use: str, read: Callable[[str], Document]) -> Standard:
    """A shipped standard by its name, or an ordinance by the path of its file, which `read` reads."""
    if use.casefold().endswith((".yaml", ".yml")):
        return _from_ordinance(ordinance_from(read(use)))
    name = fold(use).replace("_", "-")
    if name in _CODED:
        return _CODED[name]
    if name in ordinance_names():
        return _shipped(name)
    raise ValueError(f"'{use}' is not a standard; {suggestion(name, [*_CODED, *ordinance_names()])}")


@cache
def _shipped(use: str) -> Standard:
    return _from_ordinance(shipped_ordinance(use))


def _from_ordinance(ordinance: Ordinance) -> Standard:
    live = with_options(LiveOrdinance, ordinance)
    return Standard(ordinance.use, ordinance.title, ordinance.citation, live)
