"""The real daemon on the virtual microphone: restart time, CPU time and memory.

It runs on the store that `month` left, if there is one, so that every window is full.
"""

import signal
import statistics
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import psutil

from benchmarks.full_site import SCENE_S, WEATHER, WEATHER_EVERY_S, write_full_site
from daemon.common.localtime import instant
from daemon.demo.yard import busy_yard, play
from tests.system.rig import Broker, Daemon, Subscriber, VirtualMicrophone

RESTARTS = 6
MEASURED_S = 180


@contextmanager
def full_station(folder: Path) -> Iterator[tuple[Daemon, VirtualMicrophone, Subscriber]]:
    with ExitStack() as stack:
        broker, microphone = Broker(folder).start(), VirtualMicrophone().start()
        heard, daemon = Subscriber(broker.port), Daemon(write_full_site(folder, broker.port), microphone)
        for part in (broker, microphone, heard, daemon):
            stack.callback(part.stop)
        yield daemon, microphone, heard


def _processes(daemon: Daemon) -> list[psutil.Process]:
    station = psutil.Process(daemon.process.pid)
    return [station, *(child for child in station.children() if "daemon.capture.child" in child.cmdline())]


def memory_mb(daemon: Daemon, kind: str = "pss") -> float:
    processes = _processes(daemon)
    return sum(getattr(process.memory_full_info(), kind) for process in processes) / 1e6


def run(folder: Path) -> dict[str, float]:
    with full_station(folder) as (daemon, microphone, heard):
        microphone.play(np.concatenate(list(play(busy_yard(SCENE_S), SCENE_S))))
        stops = [signal.SIGTERM, signal.SIGKILL] * (RESTARTS // 2)
        listening_s, publishing_s = zip(*(_restart_s(daemon, heard, how) for how in stops), strict=True)
        return {
            "restart_until_measuring_s": max(listening_s),
            "restart_until_published_s": statistics.median(publishing_s),
            "slowest_until_published_s": max(publishing_s),
        } | cost(daemon, heard)


def _restart_s(daemon: Daemon, heard: Subscriber, how: int) -> tuple[float, float]:
    """From starting the process until its first measured second begins, and until a subscriber has it."""
    daemon.stop(how)
    heard.received.clear()
    began = time.time()
    daemon.start()
    first = heard.wait("second", lambda second: instant(second["start"]) > began)
    return instant(first["start"]) - began, heard.arrival(first) - began


def cost(daemon: Daemon, heard: Subscriber) -> dict[str, float]:
    processes = _processes(daemon)

    def cpu_s() -> float:
        return sum(sum(process.cpu_times()[:4]) for process in processes)

    used_s, began, peak_mb = cpu_s(), time.monotonic(), 0.0
    while time.monotonic() - began < MEASURED_S:
        heard.client.publish("weather", WEATHER)
        time.sleep(WEATHER_EVERY_S)
        peak_mb = max(peak_mb, memory_mb(daemon))
    return {
        "all_processes_ms": 1000 * (cpu_s() - used_s) / (time.monotonic() - began),
        "all_processes_pss_mb": peak_mb,
        "all_processes_rss_mb": memory_mb(daemon, "rss"),
    }
