"""noisepost standards"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args, get_origin

import typer

from daemon.cli.common import console
from daemon.common.errors import InputError

if TYPE_CHECKING:
    from pydantic import BaseModel
    from rich.table import Table

    from daemon.compliance.ordinance.definition import Ordinance
    from daemon.compliance.standard import Standard

_EVERYWHERE = ("use", "name")


def standards(
    use: Annotated[
        str | None, typer.Argument(metavar="[USE]", help="One standard, or an ordinance's file, in full.")
    ] = None,
) -> None:
    """List the standards, with their options and citations."""
    from daemon.compliance.catalog import all_standards, find_standard
    from daemon.yaml_files.reading import read_yaml

    if use is None:
        _print_all(all_standards())
        return
    try:
        standard = find_standard(use, lambda name: read_yaml(Path(name)))
    except ValueError as error:
        raise InputError(str(error)) from None
    _print_one(standard)


def _print_all(known: "list[Standard]") -> None:
    from rich.text import Text

    from daemon.attended.catalog import attended_test

    out = console()
    for standard in known:
        model = standard.live or attended_test(standard)
        options = [key + "*" * field.is_required() for key, field in _options(model).items()]
        where = "live and attended" if standard.live else "attended"
        out.print(Text.assemble((standard.use, "bold"), f"  {standard.title}"))
        out.print(f"    {standard.citation}; {where}", style="dim")
        out.print(f"    options: {', '.join(options)}", style="dim")
    out.print("\n* is required. `noisepost standards USE` explains one standard's options.")


def _print_one(standard: "Standard") -> None:
    from rich.text import Text

    from daemon.attended.catalog import attended_test
    from daemon.terminal.display import table
    from daemon.yaml_files.meanings import meanings

    out = console()
    out.print(Text.assemble((standard.use, "bold"), f"  {standard.title}\n{standard.citation}"))
    ordinance = getattr(standard.live, "ordinance", None)
    if ordinance and ordinance.limits:
        out.print("", _limits(ordinance), sep="\n")
    for title, model in (("In a site file", standard.live), ("In a test file", attended_test(standard))):
        if model:
            options = table(title, "Choices", "Meaning")
            for key, field in _options(model).items():
                meaning = " ".join(meanings(model).get(key, "").split())
                options.add_row(
                    key + "*" * field.is_required(), ", ".join(_choices(field.annotation)), meaning
                )
            out.print("", options, sep="\n")
    out.print("\n* is required.")


def _limits(ordinance: "Ordinance") -> "Table":
    from daemon.terminal.display import table
    from daemon.yaml_files.units import format_duration

    def levels(by_period: dict[str, float]) -> str:
        return ", ".join(f"{period} {db:g}".removeprefix("always ") for period, db in by_period.items())

    def condition(when: dict[str, str]) -> str:
        return ", ".join(f"{option} {choice}" for option, choice in when.items())

    limits = table("Metric", "Window", "Limit, dB", "When", "")
    for case in ordinance.base:
        limits.add_row("base", "", levels(case.max), condition(case.when))
    for line in ordinance.limits:
        limits.add_row(
            line.metric.name + " median" * line.median,
            format_duration(line.window) if line.window else line.sounds or "",
            (f"{line.above} + " if line.above else "") + levels(line.max),
            condition(line.when),
            "unconfirmed" * line.unconfirmed,
        )
    return limits


def _options(model: "type[BaseModel] | None") -> dict[str, Any]:
    fields = model.model_fields if model else {}
    named = {field.alias or key: field for key, field in fields.items() if key not in _EVERYWHERE}
    return dict(sorted(named.items(), key=lambda item: not item[1].is_required()))


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [str(choice) for choice in get_args(annotation)]
    return [choice for argument in get_args(annotation) for choice in _choices(argument)]
