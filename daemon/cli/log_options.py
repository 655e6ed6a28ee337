"""The options of `noisepost analyze` that say how a log is laid out."""

import math
from typing import Annotated, Any

import typer

from daemon.cli.common import duration_option
from daemon.common.errors import InputError


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Level logs", show_default=False)


Sheets = Annotated[list[str] | None, _option("--sheet", "NAME", "A workbook's sheet, by name or number.")]
TimeColumns = Annotated[
    list[str] | None,
    _option("--time-column", "COLUMN", "The time, by its heading or as '#2'. Twice for a date and a time."),
]
Columns = Annotated[
    list[str] | None,
    _option("--column", "WHAT=COLUMN", "What a column holds: 'LAeq=Pegel', 'wind m/s=#5', 'ignore=Max'."),
]
Filters = Annotated[
    list[str] | None, _option("--where", "COLUMN=VALUE", "Read only these rows: Station=north.")
]
Step = Annotated[str | None, _option("--step", "LENGTH", "How long each row is, if its times do not say.")]


def column_meanings(given: list[str] | None) -> tuple[tuple[str, str], ...]:
    """A column that is given alone is LAeq."""
    return _pairs(
        [text if "=" in text else f"LAeq={text}" for text in given or ()], "--column", "WHAT=COLUMN"
    )


def row_filters(given: list[str] | None) -> tuple[tuple[str, str], ...]:
    return _pairs(given or [], "--where", "COLUMN=VALUE")


def step_s(given: str | None) -> float | None:
    length_s = None if given is None else duration_option(given, "--step")
    if length_s is not None and not 0 < length_s < math.inf:
        raise InputError(f"--step: '{given}' is no length of time")
    return length_s


def _pairs(given: list[str], option: str, form: str) -> tuple[tuple[str, str], ...]:
    parts = [text.partition("=") for text in given]
    for text, (name, sign, _) in zip(given, parts, strict=True):
        if not (sign and name.strip()):
            raise InputError(f"{option}: '{text}' is not of the form {form}")
    return tuple((name.strip(), value.strip()) for name, _, value in parts)
