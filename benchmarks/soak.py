"""The real daemon on the virtual microphone: restart time, CPU time, memory, and sound dropped under load.

It runs on the store that `month` left, if there is one, so that every window is full.
"""

import itertools
import os
import signal
import statistics
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil

from benchmarks.full_site import SCENE_S, WEATHER, WEATHER_EVERY_S, write_full_site
from daemon.messages import instant
from daemon.sources.yard import busy_yard, play
from tests.system.rig import RATE, Broker, Daemon, Subscriber, VirtualMicrophone, end, sine

RESTARTS = 5
CALM_S = 240
# One lost sample would jump this tone's phase, which spreads far into the bands around it.
PILOT_HZ, PILOT_DB, SPLICE_DB = 12589, 110, 30


def run(folder: Path, minutes: float = 30) -> dict[str, float]:
    with ExitStack() as stack:
        broker, microphone = Broker(folder).start(), VirtualMicrophone().start()
        heard, daemon = Subscriber(broker.port), Daemon(write_full_site(folder, broker.port), microphone)
        for part in (broker, microphone, heard, daemon):
            stack.callback(part.stop)
        yard = microphone.play(np.concatenate(list(play(busy_yard(SCENE_S), SCENE_S))))
        restart_s = [_restart_s(daemon, heard) for _ in range(RESTARTS)]
        figures = {"restart_s": statistics.median(restart_s), "slowest_restart_s": max(restart_s)}
        figures |= _cost(daemon, heard)
        end(yard)
        return figures | _under_load(daemon, microphone, heard, minutes * 60)


def _restart_s(daemon: Daemon, heard: Subscriber) -> float:
    """From starting the process until a subscriber has a measured second."""
    daemon.stop(signal.SIGTERM)
    began = time.time()
    daemon.start()
    return heard.arrival(heard.wait("second", lambda second: instant(second["start"]) > began)) - began


def _cost(daemon: Daemon, heard: Subscriber) -> dict[str, float]:
    processes = [psutil.Process(daemon.process.pid), daemon.capture_process()]

    def cpu_s() -> float:
        return sum(sum(process.cpu_times()[:4]) for process in processes)

    used_s, began, memory_mb = cpu_s(), time.monotonic(), []
    while time.monotonic() - began < CALM_S:
        heard.client.publish("weather", WEATHER)
        time.sleep(WEATHER_EVERY_S)
        memory_mb.append(sum(process.memory_full_info().pss for process in processes) / 1e6)
    return {
        "all_processes_ms": 1000 * (cpu_s() - used_s) / (time.monotonic() - began),
        "all_processes_pss_mb": max(memory_mb),
        "all_processes_rss_mb": sum(process.memory_info().rss for process in processes) / 1e6,
    }


def _under_load(
    daemon: Daemon, microphone: VirtualMicrophone, heard: Subscriber, duration_s: float
) -> dict[str, float]:
    microphone.play(sine(PILOT_DB, 1, PILOT_HZ, 130), times=round(duration_s) + 60)
    time.sleep(10)
    with ExitStack() as stack:
        for _ in range(os.cpu_count() or 1):
            stack.callback(end, subprocess.Popen([sys.executable, "-c", "while True: pass"]))
        began = time.time()
        time.sleep(duration_s)
    seconds = [second for second in heard.messages("second") if instant(second["start"]) >= began]
    starts = [instant(second["start"]) for second in seconds]
    missing_s = sum(later - earlier - 1 for earlier, later in itertools.pairwise(starts))
    processes = [psutil.Process(daemon.process.pid), daemon.capture_process()]
    return {
        "busy_seconds": len(seconds),
        "samples_dropped": missing_s * RATE,
        "seconds_with_a_splice": sum(second["octave"]["4000"] > SPLICE_DB for second in seconds),
        "slowest_second_s": max(heard.arrival(second) - instant(second["end"]) for second in seconds),
        "pss_afterwards_mb": sum(process.memory_full_info().pss for process in processes) / 1e6,
    }
