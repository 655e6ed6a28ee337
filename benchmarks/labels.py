"""How events are labelled, on generated sounds and on public clips, and what finding them costs.

Run it with `python -m benchmarks.labels [SCENES]`, where SCENES is the number for each generated family.
Each scene is one sound over a background, through the real meter. The clips need the shared samples.
"""

import os

# BLAS reads this when numpy is first imported.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import itertools
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from daemon.events.detector import EventDetector
from daemon.events.kinds import AUTOMATIC_SOURCES
from dsp.frame import Floats
from tests.events import timbres
from tests.events.scenes import RATE, T0, detect, over_pink, recording, retimed, scene
from tests.shared_files import SHARED

SEED = 2024
RATES_HZ = (16_000, 44_100, 48_000)
BACKGROUND_DB = 45.0
ABOVE_DB = (14, 25, 40)  # the sound's LAFmax over the background's LAeq
SAMPLES = SHARED / "samples"
RECORDED_BACKGROUNDS = ("rain", "wind", "sim_engine_idle", "road")

Family = Callable[[np.random.Generator, int], Floats]
FAMILIES: dict[str, Family] = {
    "coupling": timbres.random_coupling,
    "squeal": timbres.random_squeal,
    "horn": timbres.random_horn,
    "horn under 0.5 s": timbres.random_toot,
    "bell": timbres.random_bell,
    "pass-by": timbres.random_passby,
    "bark": timbres.random_bark,
    "click": timbres.random_click,
}


def labels(sound: Floats, background: Floats, above_db: float, at_s: float, rate: int) -> list[str]:
    """Of the events whose maximum is this sound's doing: a background may have events of its own."""
    level_db, end_s = BACKGROUND_DB + above_db, at_s + sound.size / rate
    events = detect(scene([(at_s, level_db, sound)], background, end_s + 3, rate, BACKGROUND_DB))
    return [event.source for event in events if at_s - 0.1 < event.max_at - T0 < end_s + 0.2]


def generated(family: Family, count: int) -> Iterator[list[str]]:
    settings = itertools.cycle(itertools.product(RATES_HZ, ABOVE_DB, ("white", "pink", "idling")))
    for index, (rate, above_db, under) in zip(range(count), settings, strict=False):
        random = np.random.default_rng([SEED, index])
        slope = int(under == "pink")
        background = (
            timbres.idling(random, rate) if under == "idling" else timbres.noise(random, 8, rate, slope)
        )
        yield labels(family(random, rate), background, above_db, 3 + random.random(), rate)


def recorded(name: str) -> Iterator[list[str]]:
    def clip(start: str, rate: int) -> Floats:
        return np.asarray(recording(next(SAMPLES.glob(f"*/{start}*.[wof][agl]*")), rate))

    random = np.random.default_rng(SEED)
    for index, (under, above_db) in enumerate(itertools.product(("pink", *RECORDED_BACKGROUNDS), ABOVE_DB)):
        rate = RATES_HZ[(index + index // 3) % 3]
        background = timbres.noise(random, 8, rate) if under == "pink" else clip(under, rate)
        background = np.roll(background, random.integers(background.size))
        yield labels(clip(name, rate), background, above_db, 3 + random.random(), rate)


def print_row(name: str, scenes: Iterable[list[str]]) -> None:
    found = list(scenes)
    counts = Counter(itertools.chain(*found))
    cells = [len(found), *(counts[source] for source in AUTOMATIC_SOURCES), found.count([])]
    print(f"| {name} | " + " | ".join(map(str, cells)) + " |", flush=True)


def print_cost() -> None:
    detector, costs_us = EventDetector(), []
    records = iter(retimed(over_pink([], 60) * 360))
    for _ in range(6):
        hour, began = list(itertools.islice(records, 3600)), time.process_time()
        for record in hour:
            detector.add(record)
        costs_us.append((time.process_time() - began) / len(hour) * 1e6)
    print("\nCPU per quiet second, hour by hour:", ", ".join(f"{cost:.0f}" for cost in costs_us), "µs")
    busy = retimed(over_pink([(1.5, 90, timbres.blow(np.random.default_rng(SEED), RATE))], 10) * 360)
    began = time.process_time()
    detect(busy)
    print(f"With a coupling every 10 s: {(time.process_time() - began) / len(busy) * 1e6:.0f} µs a second")


def main(count: int) -> None:
    print("| Sound | Scenes | " + " | ".join(AUTOMATIC_SOURCES) + " | No event |")
    print("|---" * (len(AUTOMATIC_SOURCES) + 3) + "|")
    for name, family in FAMILIES.items():
        print_row(name, generated(family, count))
    paths = sorted([*SAMPLES.glob("sounds/*.[wof][agl]*"), *SAMPLES.glob("trains/*.wav")])
    for path in paths:
        print_row(path.name, recorded(path.stem))
    if not paths:
        print(f"\nThe public clips were skipped: {SAMPLES} is absent.")
    print_cost()


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 108)
