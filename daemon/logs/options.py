"""What the user may say about a log, where the log does not say it or is not understood."""

import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from daemon.common.dates import DateOrder

StampAt = Literal["start", "end"]

_MOST_CHOICES = 8


@dataclass(frozen=True)
class LogOptions:
    """A column is given by its heading, or by its place as in `#3`."""

    timezone: ZoneInfo | None = None  # of the meter's clock, whatever the log's title says
    site_zone: ZoneInfo | None = None
    start: datetime | None = None  # of the first row
    date_order: DateOrder | None = None
    stamp: StampAt | None = None
    step_s: float | None = None
    sheets: tuple[str, ...] = ()
    time_columns: tuple[str, ...] = ()
    columns: tuple[tuple[str, str], ...] = ()  # the heading that it should have had, and the column
    where: tuple[tuple[str, str], ...] = ()  # a column, and a value that keeps a row
    weather: tuple[Path, ...] = ()

    def for_logs_only(self) -> list[str]:
        """The options among these that do nothing for a recording."""
        given: dict[str, object] = {"--sheet": self.sheets, "--stamp": self.stamp, "--step": self.step_s}
        if not self.weather:
            given |= {"--time-column": self.time_columns, "--column": self.columns, "--where": self.where}
        return [option for option, value in given.items() if value]


def pasteable(option: str, values: Iterable[str]) -> str:
    """The option with each of its likely values, quoted for a shell."""
    choices = [f"{option} {shlex.quote(value)}" for value in islice(values, _MOST_CHOICES + 1)]
    more = ", or the like" if len(choices) > _MOST_CHOICES else ""
    return " or ".join(choices[:_MOST_CHOICES]) + more
