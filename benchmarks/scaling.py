"""`noisepost analyze` on a busy yard, beside pyoctaveband's filters: on one core, and on all of them."""

import os
import statistics
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile

from benchmarks.full_site import write_full_site
from benchmarks.meter import peer_filtering_ms
from benchmarks.processes import Cost, cost_of
from daemon.demo.array import play_around
from daemon.demo.yard import busy_yard, play
from tests.array_scenes import SQUARE, section
from tests.records import STATION
from tests.system.rig import NOISEPOST, RATE

LENGTH_S = 3600
FILE_S = 300  # in the folder, where each file is followed by a gap as long
ARRAY_SCENE_S = 240  # which is repeated
ROUNDS = 3

_CORES = sorted(os.sched_getaffinity(0))

_PLAIN = ("--full-scale", "130")
_DATED = ("--start", "2026-06-10 21:00")


def run(folder: Path) -> dict[str, float]:
    """Medians of rounds in which the contenders take turns. CPU times are for each second of sound."""
    with TemporaryDirectory(dir=folder) as scratch:
        cases = _write_cases(Path(scratch))
        rounds = [_round(cases) for _ in range(ROUNDS)]
    return {name: statistics.median(each[name] for each in rounds) for name in rounds[0]}


def _round(cases: dict[str, tuple[object, ...]]) -> dict[str, float]:
    figures = {}
    for name, arguments in cases.items():
        figures[f"{name}_peer_ms"] = peer_ms = peer_filtering_ms()
        alone, shared = _analyze(_CORES[:1], *arguments), _analyze(_CORES, *arguments)
        if name == "wav":
            figures["most_times_faster"] = len(_CORES) * alone.wall_s / _one_on_each_core_s(*arguments)
        cpu_ms = 1000 * alone.cpu_s / LENGTH_S
        figures |= {
            f"{name}_cpu_ms": cpu_ms,
            f"{name}_times_under_peer": peer_ms / cpu_ms,
            f"{name}_peak_mb": alone.peak_mb,
            f"{name}_shared_times_faster": alone.wall_s / shared.wall_s,
            f"{name}_shared_cpu_ms": 1000 * shared.cpu_s / LENGTH_S,
            f"{name}_shared_peak_mb": shared.peak_mb,
        }
    return figures


def _write_cases(folder: Path) -> dict[str, tuple[object, ...]]:
    """The arguments of each."""
    wav, flac, parts, array, site = (
        folder / name for name in ("yard.wav", "yard.flac", "parts", "array.wav", "array.yaml")
    )
    with (
        soundfile.SoundFile(wav, "w", RATE, 1, "PCM_24") as one,
        soundfile.SoundFile(flac, "w", RATE, 1, "PCM_24") as other,
    ):
        for block in play(busy_yard(LENGTH_S), LENGTH_S):
            one.write(block)
            other.write(block)
    parts.mkdir()
    for number, block in enumerate(soundfile.blocks(wav, FILE_S * RATE, dtype="float32")):
        hour, minute = divmod(2 * number * FILE_S // 60, 60)
        soundfile.write(parts / f"20260610_{hour:02}{minute:02}00.wav", block, RATE, "PCM_24")
    scene = np.concatenate(list(play_around(np.array(SQUARE), ARRAY_SCENE_S, RATE)), dtype=np.float32)
    with soundfile.SoundFile(array, "w", RATE, scene.shape[1], "PCM_24") as file:
        for _ in range(LENGTH_S // ARRAY_SCENE_S):
            file.write(scene)
    site.write_text(STATION + section(first_channel=2))
    return {
        "wav": (wav, *_PLAIN, *_DATED),
        "flac": (flac, *_PLAIN, *_DATED),
        "folder": (parts, *_PLAIN),
        "rules": (wav, "--config", write_full_site(folder, None), *_DATED),
        "array": (array, "--config", site, *_PLAIN, *_DATED),
    }


def _one_on_each_core_s(*arguments: object) -> float:
    """Busy cores slow each other, so this shows the most that sharing the work could gain."""
    with ThreadPoolExecutor(len(_CORES)) as threads:
        return max(each.wall_s for each in threads.map(lambda core: _analyze([core], *arguments), _CORES))


def _analyze(cores: list[int], *arguments: object) -> Cost:
    return cost_of(["taskset", "-c", ",".join(map(str, cores)), *NOISEPOST, "analyze", *arguments])
