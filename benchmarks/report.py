"""`noisepost report` on a month and on a year: python -m benchmarks.report [SITE.yaml]

Each is timed as at a station that has made its daily totals. The month is also timed without them.
"""

import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp


def run(folder: Path, days: int = 365) -> dict[str, float]:
    # A child's peak memory starts from its parent's, so this process stays small.
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        month = process.submit(fill_month, Path(mkdtemp(dir=folder))).result()
        figures = {f"month_from_rows_{name}": value for name, value in time_report(month).items()}
        figures["totals_cpu_s_a_day"] = process.submit(keep_totals, month).result()
        year = process.submit(stored_year, folder, days).result()
    for span, site_file in (("month", month), ("year", year)):
        figures |= {f"{span}_{name}": value for name, value in time_report(site_file).items()}
    return figures | {"year_over_month": figures["year_cpu_s"] / figures["month_cpu_s"]}


def time_report(site_file: Path) -> dict[str, float]:
    with TemporaryDirectory() as folder:
        output = Path(folder, "report.html")
        command = [sys.executable, "-m", "daemon", "report", str(site_file), "--output", str(output)]
        began = time.monotonic()
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            raise subprocess.CalledProcessError(child.returncode, command)
        return {
            "wall_s": time.monotonic() - began,
            "cpu_s": usage.ru_utime + usage.ru_stime,
            "peak_rss_mb": usage.ru_maxrss * 1024 / 1e6,
            "report_mb": output.stat().st_size / 1e6,
        }


def fill_month(folder: Path) -> Path:
    from benchmarks.long_store import fill

    return fill(folder, 30)


def stored_year(folder: Path, days: int) -> Path:
    """It is left in the folder, for `page`."""
    from benchmarks.long_store import fill

    folder = folder / f"{days}-days"
    if not folder.exists():
        folder.mkdir()
        keep_totals(fill(folder, days))
    return folder / "site.yaml"


def keep_totals(site_file: Path) -> float:
    """Returns the CPU time for each day."""
    from daemon.reports.long_spans import keep_day_files
    from daemon.storage.store import open_store

    with open_store(site_file.with_name("data")) as store:
        began = time.process_time()
        days = keep_day_files(store)
        return (time.process_time() - began) / days


if __name__ == "__main__":
    with TemporaryDirectory(dir="/var/tmp") as scratch:
        for name, figure in (time_report(Path(sys.argv[1])) if sys.argv[1:] else run(Path(scratch))).items():
            print(f"{name:32}{figure:8.1f}")
