"""How many cores work may be shared between."""

import os


def usable_cores() -> int:
    """On Linux, only those that taskset or a service's settings allow."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
