"""The options by which `events` and `label` choose events."""

from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli.common import time_span
from daemon.common.errors import InputError

if TYPE_CHECKING:
    from daemon.review.selection import Selection
    from daemon.site.load import Site

Sources = Annotated[
    list[str] | None,
    typer.Option("--source", metavar="NAME", help="Only this source or kind of sound; may repeat."),
]
Above = Annotated[float | None, typer.Option("--above", metavar="DB", help="Only an LAFmax of this or more.")]
Unreviewed = Annotated[bool, typer.Option("--unreviewed", help="Only automatic labels.")]
ToReview = Annotated[
    bool, typer.Option("--to-review", help="Only those whose review would settle a verdict.")
]


def selection(
    site: "Site",
    from_: str | None,
    to: str | None,
    sources: list[str] | None,
    above: float | None,
    unreviewed: bool,
    to_review: bool,
) -> "Selection":
    from daemon.events.kinds import parse_label
    from daemon.review.selection import Selection

    try:
        labels = frozenset(parse_label(name) for names in sources or () for name in names.split(","))
    except ValueError as error:
        raise InputError(f"--source: {error}") from None
    return Selection(*time_span(site, from_, to), labels, above, unreviewed, to_review)
