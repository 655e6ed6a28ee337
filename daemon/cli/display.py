"""Levels, verdicts and events as the terminal shows them."""

from collections.abc import Callable, Iterable
from typing import Any

from rich import box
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


def verdict_table(verdicts: Iterable[Body], when: Callable[[str], str] | None = None) -> Table:
    """`when` shows a verdict's end, in a column of its own."""
    headers = "Standard", "Metric", "Verdict", "dB", "Limit", *["At"] * bool(when), "Why, and caveats"
    shown = table(*headers, numbers=("dB", "Limit"))
    for verdict in verdicts:
        value_db, limit_db = verdict["value"], verdict["limit"]
        # One decimal would print 50.04 as not exceeding 50.
        close = value_db is not None and limit_db is not None and 0 < abs(value_db - limit_db) < 0.05
        why = Text(", ".join(verdict["reasons"]) + "; " * bool(verdict["reasons"] and verdict["caveats"]))
        shown.add_row(
            verdict["standard"],
            verdict["metric"],
            Text(verdict["status"], STATUS_STYLES[verdict["status"]]),
            f"{value_db:.2f}" if close else decibels(value_db),
            "-" if limit_db is None else f"{limit_db:g}",
            *([when(verdict["end"])] if when else []),
            why.append(", ".join(verdict["caveats"]), "dim"),
        )
    return shown
