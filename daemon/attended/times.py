"""Durations in a test file."""

from typing import Annotated, Any

from daemon.common.localtime import DAY_S
from daemon.yaml_files.units import parse_duration, typed_as


def _period(value: Any) -> float:
    seconds = parse_duration(value)
    if not 0 < seconds <= 31 * DAY_S:
        raise ValueError(f"'{value}' must be more than zero, and 31 d at most")
    return seconds


Period = Annotated[float, *typed_as(_period, "76 min")]
