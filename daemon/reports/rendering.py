"""The templates, and how they write levels, shares and sentences."""

import math
import re
from collections.abc import Mapping
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from daemon import __version__
from daemon.common.formats import against, decibels, elapsed
from daemon.common.localtime import instant
from daemon.common.wording import ABSENT, explain
from daemon.episodes.words import quantity
from daemon.pipeline.bodies import VerdictFields
from daemon.reports.export import replacing
from daemon.reports.fitting import fitting_zoom
from daemon.reports.verdicts import arithmetic


def write_page(template: str, contents: Mapping[str, object], output: Path) -> None:
    """`output` is replaced only once the page is whole."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "db": _decibels, "share": _share, "duration": elapsed, "instant": instant, "explain": explain,
        "value": _value, "arithmetic": arithmetic, "quantity": quantity, "prose": _prose,
        "fitting_zoom": fitting_zoom,
    }  # fmt: skip
    environment.globals |= {"version": __version__, "absent": ABSENT, "against": against, **contents}
    with replacing(output) as file:
        file.writelines(environment.get_template(template).generate())


def _decibels(level_db: float | None, decimals: int = 1) -> str:
    return ABSENT if level_db is None or not math.isfinite(level_db) else decibels(level_db, decimals)


def _value(verdict: VerdictFields) -> str:
    return against(verdict["value"], verdict["limit"], ABSENT)


def _share(share: float) -> str:
    """Only all of it is 100 %."""
    return f"{100 if share > 1 - 1e-9 else min(99.9, round(share * 100, 1)):g}\N{NO-BREAK SPACE}%"


def _prose(text: str) -> Markup:
    """Sentences for the terminal put what is to be typed between backticks."""
    return Markup(re.sub(r"`([^`]*)`", r"<code>\1</code>", escape(text)))
