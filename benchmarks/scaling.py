"""`noisepost analyze` on a busy yard, beside pyoctaveband's filters: on one core, and on all of them."""

import os
import statistics
from pathlib import Path

import soundfile

from benchmarks.full_site import write_full_site
from benchmarks.meter import peer_filtering_ms
from benchmarks.processes import Cost, cost_of
from daemon.demo.yard import busy_yard, play
from tests.system.rig import NOISEPOST, RATE

LENGTH_S = 6000
FILE_S = 600  # in the folder
ROUNDS = 3


def run(folder: Path) -> dict[str, float]:
    """Medians of rounds in which the contenders take turns. CPU times are for each second of sound."""
    site, wav, flac, parts = (
        write_full_site(folder, None),
        folder / "yard.wav",
        folder / "yard.flac",
        folder / "parts",
    )
    parts.mkdir()
    with (
        soundfile.SoundFile(wav, "w", RATE, 1, "PCM_24") as one,
        soundfile.SoundFile(flac, "w", RATE, 1, "PCM_24") as other,
    ):
        for block in play(busy_yard(LENGTH_S), LENGTH_S):
            one.write(block)
            other.write(block)
    for number, block in enumerate(soundfile.blocks(wav, FILE_S * RATE, dtype="float32")):
        soundfile.write(parts / f"part{number}.wav", block, RATE, "PCM_24")
    plain = ("--full-scale", "130")
    cases = {
        "wav": (wav, *plain),
        "flac": (flac, *plain),
        "folder": (parts, *plain),
        "rules": (wav, "--config", site),
    }
    rounds = []
    for _ in range(ROUNDS):
        figures = {
            "peer_filtering_ms": peer_filtering_ms(),
            "short_peak_mb": _analyze(1, parts / "part0.wav", *plain).peak_mb,
        }
        for name, arguments in cases.items():
            alone, shared = _analyze(1, *arguments), _analyze(os.cpu_count() or 1, *arguments)
            cpu_ms = 1000 * alone.cpu_s / LENGTH_S
            figures |= {
                f"{name}_cpu_ms": cpu_ms,
                f"{name}_times_under_peer": figures["peer_filtering_ms"] / cpu_ms,
                f"{name}_peak_mb": alone.peak_mb,
                f"{name}_shared_times_faster": alone.wall_s / shared.wall_s,
                f"{name}_shared_cpu_ms": 1000 * shared.cpu_s / LENGTH_S,
                f"{name}_shared_peak_mb": shared.peak_mb,
            }
        rounds.append(figures)
    for path in (wav, flac, *parts.iterdir()):
        path.unlink()
    parts.rmdir()
    return {name: statistics.median(each[name] for each in rounds) for name in rounds[0]}


def _analyze(cores: int, *arguments: object) -> Cost:
    allowed = ",".join(map(str, sorted(os.sched_getaffinity(0))[:cores]))
    return cost_of(
        ["taskset", "-c", allowed, *NOISEPOST, "analyze", *arguments, "--start", "2026-06-10 21:00"]
    )
