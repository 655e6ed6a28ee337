"""Levels, verdicts and events as the terminal shows them."""

from collections.abc import Callable, Iterable
from typing import Any

from rich import box
from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.styled import Styled
from rich.table import Table
from rich.text import Text

from daemon.messages import Body

STATUS_STYLES = {"exceeded": "bold red", "within": "green", "inconclusive": "yellow"}


def printable(text: Any) -> str:
    """Users' text, without the control characters that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in str(text))


def decibels(level_db: float | None) -> str:
    return "-" if level_db is None else f"{level_db:.1f}"


def clock(time: str) -> str:
    """A message's time without its offset."""
    return time[:19].replace("T", " ")


def elapsed(seconds: float) -> str:
    if seconds < 60:
        return f"{round(seconds, 2):g} s"
    minutes, rest_s = divmod(round(seconds), 60)
    parts = (minutes // 1440, "d"), (minutes // 60 % 24, "h"), (minutes % 60, "min"), (rest_s, "s")
    return " ".join([f"{count} {unit}" for count, unit in parts if count][:2])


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


def level_table(body: Body, names: Iterable[str]) -> Table:
    measured = [name for name in names if body.get(name) is not None]
    shown = table(*measured, numbers=measured)
    shown.add_row(*(decibels(body[name]) for name in measured))
    return shown


def verdict_table(verdicts: Iterable[Body], when: Callable[[str], str] | None = None) -> Group:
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
        if notes:
            lines.append(Padding(Text("; ".join(notes), "dim"), (0, 0, 0, 4), expand=False))
    if shared:
        lines.append(Text(f"Caveats on all of them: {', '.join(sorted(shared))}", "dim"))
    return Group(*lines)


def _figures(verdict: Body) -> list[str]:
    value_db, limit_db = verdict["value"], verdict["limit"]
    # One decimal would print 50.04 as not exceeding 50.
    close = value_db is not None and limit_db is not None and 0 < abs(value_db - limit_db) < 0.05
    value, limit = (
        f"{value_db:.2f}" if close else decibels(value_db),
        "-" if limit_db is None else f"{limit_db:g}",
    )
    return [verdict["standard"], verdict["metric"], verdict["status"], value, limit]
