"""Runs the benchmarks, each in a process of its own, and prints their figures."""

import argparse
import compileall
import multiprocessing
import os
import platform
import re
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

# In this order, `running` and `soak` find the store that `month` leaves.
NAMES = (
    "meter",
    "direction",
    "rules",
    "scaling",
    "logs",
    "response",
    "month",
    "report",
    "seals",
    "running",
    "array_station",
    "soak",
    "kills",
    "faults",
    "year",
    "page",
    "fleet",
    "wheels",
)


def measure(name: str, folder: Path, quick: bool) -> dict[str, float]:
    if name == "kills":
        from tests.system.kills import kill_at_random

        return kill_at_random(Path(mkdtemp(dir=folder)), kills=10 if quick else 100, seed=2)
    arguments = {
        "meter": (),
        "fleet": (folder, 1 if quick else 7),
        "direction": (),
        "month": (folder, 1 if quick else 30),
        "report": (folder, 40 if quick else 365),
        "faults": (folder, 100 if quick else 1000),
        "year": (folder, 12 if quick else 365),
        "page": (folder, 40 if quick else 365),
        "soak": (folder, 2 if quick else 30),
    }
    return import_module(f"benchmarks.{name}").run(*arguments.get(name, (folder,)))


def machine() -> str:
    models = re.findall(r"^(?:model name|Model)\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    model = models[-1] if models else platform.machine()
    return f"{model}, {os.cpu_count()} cores, Python {platform.python_version()}"


def main() -> None:
    parser = argparse.ArgumentParser("scripts/benchmark", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; otherwise all")
    parser.add_argument("--quick", action="store_true", help="1 simulated day, 2 busy minutes, fewer faults")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="work there, and keep the month's store")
    options = parser.parse_args()
    if unknown := set(options.names).difference(NAMES):
        parser.error(f"no benchmark is called {', '.join(unknown)}")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for package in ("daemon", "dsp"):  # as an installation does
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    print(machine(), flush=True)
    # /tmp may be held in memory, where nothing counts as written.
    with TemporaryDirectory(prefix="noisepost-benchmark-", dir="/var/tmp") as temporary:
        folder = (options.keep or Path(temporary)).absolute()
        folder.mkdir(exist_ok=True)
        for name in (name for name in NAMES if name in (options.names or NAMES)):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                figures = process.submit(measure, name, folder, options.quick).result()
            print(
                f"\n{name}",
                *(f"  {key:32}{value:12,.6g}" for key, value in figures.items()),
                sep="\n",
                flush=True,
            )
