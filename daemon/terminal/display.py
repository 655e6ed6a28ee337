"""Levels, verdicts and events as the terminal shows them."""

from collections.abc import Callable, Iterable

from rich import box
from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.styled import Styled
from rich.table import Table
from rich.text import Text

from daemon.common.formats import against, decibels, printable
from daemon.common.json_text import Json
from daemon.pipeline.bodies import (
    VerdictBody,
)
from daemon.pipeline.messages import status_word

STATUS_STYLES = {
    "exceeded": "bold red",
    "within": "green",
    "inconclusive": "yellow",
    "suspected": "bold yellow",
    "not in force": "dim",
}


def table(*headers: str, numbers: Iterable[str] = ()) -> Table:
    shown = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        shown.add_column(header, justify="right" if header in numbers else "left", overflow="fold")
    return shown


def facts(rows: Iterable[tuple[str, str | Text]]) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for name, value in rows:
        grid.add_row(name, value if isinstance(value, Text) else printable(value))
    return grid


def level_table(levels: Json, names: Iterable[str]) -> Table:
    measured = [name for name in names if levels.get(name) is not None]
    shown = table(*measured, numbers=measured)
    shown.add_row(*(decibels(levels[name]) for name in measured))
    return shown


def verdict_table(verdicts: Iterable[VerdictBody], when: Callable[[str], str] | None = None) -> Group:
    """A line for each verdict, with its reasons and caveats below it so that it fits a narrow terminal.

    `when` shows a verdict's end.
    """
    verdicts = list(verdicts)
    header = ["Standard", "Metric", "Verdict", "dB", "Limit", "At" if when else ""]
    rows = [[*_figures(verdict), when(verdict["end"]) if when else ""] for verdict in verdicts]
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    shared = set.intersection(*(set(each["caveats"]) for each in verdicts)) if len(verdicts) > 1 else set()

    def line(cells: list[str]) -> Text:
        aligned = zip(cells, "<<<>><", widths, strict=True)
        padded = [f"{cell:{side}{width}}" for cell, side, width in aligned]
        status = padded[2], STATUS_STYLES.get(cells[2], "")
        return Text.assemble("  ".join(padded[:2]), "  ", status, "  ", "  ".join(padded[3:]).rstrip())

    lines: list[RenderableType] = [Styled(line(header), "bold")]
    for verdict, row in zip(verdicts, rows, strict=True):
        lines.append(line(row))
        own = [caveat for caveat in verdict["caveats"] if caveat not in shared]
        notes = [
            f"{name}: {', '.join(words)}"
            for name, words in (("why", verdict["reasons"]), ("caveats", own))
            if words
        ]
        if verdict["status"] == "exceeded" and verdict.get("certainty", "measured") != "measured":
            notes.insert(0, f"certainty: {verdict['certainty']}")
        if to_review := verdict["working"].get("to_review"):
            notes.append(f"events to review: {len(to_review)}")
        if notes:
            lines.append(Padding(Text("; ".join(notes), "dim"), (0, 0, 0, 4), expand=False))
    if shared:
        lines.append(Text(f"Caveats on all of them: {', '.join(sorted(shared))}", "dim"))
    return Group(*lines)


def _figures(verdict: VerdictBody) -> list[str]:
    value = against(verdict["value"], verdict["limit"])
    limit = "-" if verdict["limit"] is None else f"{verdict['limit']:g}"
    return [verdict["standard"], verdict["metric"], status_word(verdict), value, limit]
