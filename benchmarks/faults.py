"""The simulation of the tests at length: five stations, with 200 seeded faults each."""

from collections import Counter
from pathlib import Path
from tempfile import mkdtemp

from tests.simulation.world import simulate


def run(folder: Path, faults: int = 1000, stations: int = 5) -> dict[str, float]:
    figures: Counter[str] = Counter()
    for seed in range(101, 101 + stations):
        outcome = simulate(Path(mkdtemp(dir=folder)), seed, faults // stations)
        for breach in outcome["breaches"]:
            print(f"seed {seed}: {breach}", flush=True)
        figures.update(outcome["faults"] | {f"changes_{kind}": n for kind, n in outcome["changes"].items()})
        figures.update({key: outcome[key] for key in ("days", "seconds_stored", "messages")})
        figures["breaches"] += len(outcome["breaches"])
    return dict(figures)
