"""What a command costs."""

import os
import subprocess
import threading
import time
from contextlib import suppress
from typing import NamedTuple

import psutil

from tests.system.rig import CHECKOUT


class Cost(NamedTuple):
    cpu_s: float  # with that of its children
    wall_s: float
    peak_mb: float  # its RSS, and what its children do not share with it


def cost_of(command: list[object]) -> Cost:
    began, ended, seen_mb = time.monotonic(), threading.Event(), [0.0]
    child = subprocess.Popen(list(map(str, command)), cwd=CHECKOUT, stdout=subprocess.DEVNULL)

    def watch() -> None:
        """Its rusage would count this process's memory from before the exec."""
        with suppress(psutil.Error):
            process = psutil.Process(child.pid)
            while not ended.wait(0.5):
                own = sum(each.memory_full_info().uss for each in process.children())
                seen_mb.append((process.memory_info().rss + own) / 1e6)

    threading.Thread(target=watch).start()
    _, status, usage = os.wait4(child.pid, 0)
    ended.set()
    assert status == 0
    return Cost(usage.ru_utime + usage.ru_stime, time.monotonic() - began, max(seen_mb))
