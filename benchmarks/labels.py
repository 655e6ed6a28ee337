"""How events are labelled, what reviews gain, and what labels cost.

`python -m benchmarks.labels [cost] [sounds] [recordings]` runs the parts that are named, or all of them.
`recordings` needs scikit-learn and the shared samples, and trains four models, which takes about 20 minutes.
"""

import os

# BLAS reads this when numpy is first imported.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import itertools
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from statistics import median

import numpy as np

from daemon.demo.yard import busy_yard, play
from daemon.events.detector import EventDetector
from daemon.events.kinds import AUTOMATIC_SOURCES, KINDS
from daemon.events.learning import Example, Learner
from daemon.measuring.record import record_from_frame
from dsp import Meter
from dsp.frame import Floats
from tests.events import timbres
from tests.events.scenes import T0, detect, recording, scene
from tests.shared_files import SHARED

SEED = 2024
SCENES = 54  # of each generated family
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


def print_sounds() -> None:
    print("| Sound | Scenes | " + " | ".join(AUTOMATIC_SOURCES) + " | No event |")
    print("|---" * (len(AUTOMATIC_SOURCES) + 3) + "|")
    for name, family in FAMILIES.items():
        print_row(name, generated(family, SCENES))
    paths = sorted([*SAMPLES.glob("sounds/*.[wof][agl]*"), *SAMPLES.glob("trains/*.wav")])
    for path in paths:
        print_row(path.name, recorded(path.stem))
    if not paths:
        print(f"\nThe public clips were skipped: {SAMPLES} is absent.")


def print_cost(seconds: int = 240, rate: int = 48_000) -> None:
    """The parts take each second of the busy yard in turn, so that a busy machine slows them alike."""
    meters = Meter(rate, 130), Meter(rate, 130, spectrogram=True)
    detectors = EventDetector(), EventDetector()
    costs_ms: list[list[float]] = [[], [], [], []]
    events = []
    for second, block in enumerate(play(busy_yard(seconds), seconds, sample_rate=rate)):
        for at, (meter, detector) in enumerate(zip(meters, detectors, strict=True)):
            began = time.process_time()
            record = record_from_frame(meter.measure(block), T0 + second)
            measured = time.process_time()
            events += [event for event in detector.add(record) if event.fingerprint]
            costs_ms[at].append(1000 * (measured - began))
            costs_ms[2 + at].append(1000 * (time.process_time() - measured))
    meter_ms, spectrogram_ms = median(costs_ms[0]), median(np.subtract(costs_ms[1], costs_ms[0]))
    finding_ms, labelling_ms = np.mean(costs_ms[2]), np.mean(costs_ms[3]) - np.mean(costs_ms[2])
    print(f"CPU for each second: the meter {meter_ms:.2f} ms, the spectrogram {spectrogram_ms:.2f} ms,")
    print(f"finding events {finding_ms:.2f} ms, and labelling {len(events)} of them {labelling_ms:.2f} ms.")
    random = np.random.default_rng(SEED)
    examples = [
        Example(events[0].fingerprint[:1] + random.bytes(len(events[0].fingerprint) - 1), kind)
        for kind in KINDS * 300
    ]
    began = time.process_time()
    Learner(examples)
    print(f"Learning from {len(examples)} reviews: {time.process_time() - began:.2f} s.")


def print_recordings() -> None:
    from benchmarks.unseen import main

    main()


if __name__ == "__main__":
    parts = {"cost": print_cost, "sounds": print_sounds, "recordings": print_recordings}
    parser = argparse.ArgumentParser("python -m benchmarks.labels", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}")
    chosen = parser.parse_args().parts or [*parts]
    if unknown := set(chosen).difference(parts):
        parser.error(f"no part is called {', '.join(unknown)}")
    for part in chosen:
        parts[part]()
        print()
