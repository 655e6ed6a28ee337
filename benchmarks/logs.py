"""`noisepost analyze` on a week's log at 1 s, beside noisemonitor's load and daily summary."""

import sys
from pathlib import Path

import numpy as np

from benchmarks.processes import cost_of
from dsp.frame import THIRD_OCTAVE_BANDS
from tests.system.rig import NOISEPOST

DAY_S = 86_400
_SITE = """
station: {id: log, timezone: UTC}
storage: {directory: none}
"""
_PEER = """
import sys, noisemonitor
noisemonitor.summary.periodic(noisemonitor.load(sys.argv[1], datetimeindex=0, valueindexes=1), freq="D")
"""


def run(folder: Path) -> dict[str, float]:
    day, week, bands = (folder / f"{name}.csv" for name in ("day", "week", "bands"))
    (site := folder / "log-site.yaml").write_text(_SITE)
    (ruled := folder / "log-rules.yaml").write_text(f"{_SITE}standards: [oregon-new-source]")
    write_log(day, 1)
    write_log(week, 7)
    write_log(bands, 1, with_bands=True)
    report = folder / "log-report.html"
    commands = {
        "week_analyze": [*NOISEPOST, "analyze", week],
        "week_with_site_file": [*NOISEPOST, "analyze", week, "--config", site],
        "week_as_json": [*NOISEPOST, "analyze", week, "--json"],
        "week_with_report": [*NOISEPOST, "analyze", week, "--report", report],
        "week_with_rules": [*NOISEPOST, "analyze", week, "--config", ruled],
        "week_noisemonitor": [sys.executable, "-c", _PEER, week],
        "day_analyze": [*NOISEPOST, "analyze", day],
        "day_with_bands_analyze": [*NOISEPOST, "analyze", bands],
    }
    figures = {}
    for name, command in commands.items():
        figures[f"{name}_cpu_s"], _, figures[f"{name}_peak_mb"] = cost_of(command)
    for path in (day, week, bands, site, ruled, report):
        path.unlink()
    return figures


def write_log(path: Path, days: int, *, with_bands: bool = False) -> None:
    """LAeq wanders about 50 dB. The bands are flat, 12 dB below it, which A-weighting adds up to LAeq."""
    noise = np.random.default_rng(1)
    names = [f"LZeq {band_hz:g} Hz" for band_hz in THIRD_OCTAVE_BANDS] if with_bands else []
    with path.open("w") as file:
        file.write(",".join(["Time", "LAeq", *names]) + "\n")
        for day in range(days):
            times = np.datetime64("2026-03-02T00:00:00") + day * DAY_S + np.arange(DAY_S)
            for time, level_db in zip(times.tolist(), noise.normal(50, 5, DAY_S).tolist(), strict=True):
                file.write(f"{time},{level_db:.1f}" + f",{level_db - 12:.1f}" * len(names) + "\n")
