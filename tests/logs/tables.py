"""Logs for tests, and what a user does with a message."""

import re
import shlex
from datetime import UTC, datetime

import numpy as np

NOON = 1742644800  # 2025-03-22 12:00 UTC


def stamp(seconds, pattern="%Y-%m-%d %H:%M:%S"):
    return datetime.fromtimestamp(NOON + seconds, UTC).strftime(pattern)


def log_of(headings, *columns, step_s=1):
    """A row for each value of the columns, from noon."""
    rows = (
        ",".join([stamp(count * step_s), *(f"{it:.1f}" if isinstance(it, float) else str(it) for it in row)])
        for count, row in enumerate(zip(*columns, strict=True))
    )
    return "\n".join([f"Time,{headings}", *rows, ""])


def leq(levels_db):
    return 10 * np.log10(np.mean(10 ** (np.array(levels_db, float) / 10)))


def suggested(message):
    """Each option that a message offers, as a shell would pass it on."""
    return [
        shlex.split(option) for option in re.findall(r"--[a-z-]+ (?:'[^']*'|[^\s',;]*[^\s',;.])", message)
    ]
