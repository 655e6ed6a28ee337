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
from benchmarks.meter import peer_filtering_ms
from daemon.common.localtime import instant
from daemon.demo.yard import busy_yard, play
from tests.system.rig import Broker, Daemon, Subscriber, VirtualMicrophone, wait_for

RESTARTS = 6
MEASURED_S = 180


@contextmanager
def full_station(folder: Path, channels: int = 1) -> Iterator[tuple[Daemon, VirtualMicrophone, Subscriber]]:
    with ExitStack() as stack:
        broker, microphone = Broker(folder).start(), VirtualMicrophone(channels).start()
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


def _lone_mb(processes: list[psutil.Process]) -> float:
    """What PSS would be if no other program shared their libraries."""
    own, files = 0, dict[str, int]()
    for each in (each for process in processes for each in process.memory_maps()):
        own += each.anonymous
        files[each.path] = max(files.get(each.path, 0), each.rss - each.anonymous)
    return (own + sum(files.values())) / 1e6


def _sound_server_s(processes: list[psutil.Process]) -> float:
    """The CPU time of PulseAudio's client, which a station on a sound card does not run."""
    threads = (thread for process in processes for thread in Path(f"/proc/{process.pid}/task").iterdir())
    clients = (thread for thread in threads if (thread / "comm").read_text() == "threaded-ml\n")
    return sum(int((thread / "schedstat").read_text().split()[0]) for thread in clients) / 1e9


def cost(daemon: Daemon, heard: Subscriber) -> dict[str, float]:
    """It begins once the station has checked its store, which it does at a start and then once a week."""
    processes = _processes(daemon)
    wait_for(lambda: len(processes[0].children()) < len(processes), "the check of the store", 3600)
    time.sleep(2)

    def used_s() -> np.ndarray:
        whole_s = sum(sum(process.cpu_times()[:4]) for process in processes)
        return np.array([whole_s, _sound_server_s(processes)])

    before_s, began, sizes_mb, peer_ms = used_s(), time.monotonic(), [], []
    while time.monotonic() - began < MEASURED_S:
        heard.client.publish("weather", WEATHER)
        time.sleep(WEATHER_EVERY_S)
        sizes_mb.append((memory_mb(daemon), _lone_mb(processes)))
        peer_ms.append(peer_filtering_ms(rounds=1))  # meanwhile, so that a busy machine slows both alike
    whole_ms, sound_server_ms = 1000 * (used_s() - before_s) / (time.monotonic() - began)
    pss_mb, lone_mb = np.max(sizes_mb, axis=0)
    return {
        "all_processes_ms": whole_ms,
        "of_that_pulseaudio_ms": sound_server_ms,
        "peer_filtering_ms": statistics.median(peer_ms),
        "all_processes_pss_mb": pss_mb,
        "all_processes_alone_mb": lone_mb,
        "all_processes_rss_mb": memory_mb(daemon, "rss"),
    }
