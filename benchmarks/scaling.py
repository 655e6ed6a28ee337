"""`noisepost analyze`, plain and with every standard, on a recording and on one ten times as long."""

import os
import re
import subprocess
import time
from pathlib import Path

import soundfile

from benchmarks.full_site import write_full_site
from daemon.demo.yard import busy_yard, play
from tests.system.rig import CHECKOUT, NOISEPOST, RATE

SHORT_S = 600


def run(folder: Path) -> dict[str, float]:
    site, path, figures = write_full_site(folder, None), folder / "yard.flac", {}
    for name, duration_s in (("short", SHORT_S), ("long", 10 * SHORT_S)):
        with soundfile.SoundFile(path, "w", RATE, 1, "PCM_24") as file:
            for block in play(busy_yard(duration_s), duration_s):
                file.write(block)
        for kind, options in (("plain", ("--full-scale", "130")), ("judged", ("--config", site))):
            cpu_s, peak_mb = _analyze(path, *options)
            figures |= {f"{kind}_{name}_cpu_s": cpu_s, f"{kind}_{name}_peak_mb": peak_mb}
    path.unlink()
    return dict(sorted(figures.items()))


def _analyze(path: Path, *options: object) -> tuple[float, float]:
    return cost_of([*NOISEPOST, "analyze", path, *options, "--start", "2026-06-10 21:00", "--json"])


def cost_of(command: list[object]) -> tuple[float, float]:
    """Its CPU time in s, with that of its children, and its own peak memory in MB."""
    child = subprocess.Popen(command, cwd=CHECKOUT, stdout=subprocess.DEVNULL)
    peak_mb = _peak_rss_mb(child.pid)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, peak_mb


def _peak_rss_mb(pid: int) -> float:
    """Watches until the process ends. Its rusage would count this process's memory from before the exec."""
    peak_kb = 0
    while peak := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text()):
        peak_kb = int(peak[1])
        time.sleep(0.1)
    return peak_kb * 1024 / 1e6
