"""Names an attended test without importing it."""

from collections.abc import Callable
from importlib import import_module

from daemon.compliance.standard import AttendedTest


def attended(module: str, model: str) -> Callable[[], type[AttendedTest]]:
    return lambda: getattr(import_module(f"daemon.compliance.attended.{module}"), model)
