"""A log is measured in batches. That must give the messages that its records give one by one."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest

from daemon.analysis.analysis import Analysis
from daemon.analysis.job import AudioOptions, Job
from daemon.common.json_text import to_json
from daemon.logs.options import LogOptions
from daemon.site.load import load_site
from tests.logs.tables import leq
from tests.reports.pages import write_site
from tests.shared_files import shared


def summary_if_alike(path, site=None):
    in_batches = []

    def show(seconds, results):
        in_batches.extend([*seconds, *(to_json(each.body) for each in results)])

    job, other = (Job([path], site, AudioOptions(), LogOptions()) for _ in range(2))
    summary = job.run(show, None).body
    analysis, messages = Analysis(job.site, job.messages, job.source.origin, (), with_periods=True), []
    for record in other.source.records:
        messages += job.messages.second(record), *analysis.add(record)
    messages += *analysis.finish(), analysis.summary(summary["warnings"])
    quick, slow = (
        re.sub('"id":"[0-9a-f]{24}"', "", "\n".join(lines)).splitlines()
        for lines in ([*in_batches, to_json(summary)], [to_json(each.body) for each in messages])
    )
    assert quick == slow
    return summary


@pytest.mark.parametrize(
    "name", ["arpa_exampleHourlyData.csv", "xl2_2016-06-28_SLM_002_123_Log.txt", "noisemonitor_laeq1s.csv"]
)
def test_real_logs(tmp_path, name):
    lines = shared(f"samples/logs/{name}").read_bytes().splitlines(keepends=True)
    (tmp_path / name).write_bytes(b"".join(lines[: 5000 if "1s" in name else 600]))
    assert summary_if_alike(tmp_path / name)["LAeq"]


@pytest.mark.parametrize(("step_s", "count"), [(0.05, 900), (1, 9000), (7, 900), (900, 200), (900, 2)])
def test_steps_that_cross_minutes_and_the_night_with_gaps_and_empty_rows(tmp_path, step_s, count):
    levels_db = np.random.default_rng(1).uniform(40, 90, count).round(1)
    began, rows = datetime(2026, 3, 2, 21, 59, 40), ["Time,LAeq,LAFmax,LAFmin,L90,Overload"]
    measured_db = []
    for at, level_db in enumerate(levels_db):
        time = (began + timedelta(seconds=at * step_s)).isoformat(" ", "milliseconds")
        if at % 100 < 60:
            rows.append(f"{time},{level_db},{level_db + 5:.1f},{level_db - 5:.1f},35,{int(at == 30)}")
            measured_db.append(level_db)
        elif at % 100 < 80:
            rows.append(f"{time},,,,,")
    (tmp_path / "log.csv").write_text("\n".join(rows))
    assert summary_if_alike(tmp_path / "log.csv")["LAeq"] == pytest.approx(leq(measured_db), abs=0.01)


def test_bands_samples_and_rules_across_midnight_and_a_change_of_the_clock(tmp_path):
    rules = "intervals: [10 s, 1 h]\nlimits: [{name: own, metric: LAeq, window: 1 min, max: 65}]"
    bands = ["LZeq 800 Hz", "LZeq 1000 Hz", "LZeq 1250 Hz"]
    rows = [",".join(["Time", "LAeq", *bands, *(f"LAF_sample_{at}" for at in range(1, 11))])]
    noise = np.random.default_rng(2)
    for began in (datetime(2026, 3, 8, 7, 57), datetime(2026, 3, 8, 9, 50)):  # of UTC
        for at in range(700):
            cells = [f"{each:.1f}" if each > 41 else "" for each in noise.uniform(40, 72, 14)]
            rows.append(",".join([f"{began + timedelta(seconds=at)}Z", *cells]))
    (tmp_path / "log.csv").write_text("\n".join(rows))
    summary = summary_if_alike(tmp_path / "log.csv", load_site(write_site(tmp_path, rules)))
    assert (summary["start"][-6:], summary["end"][-6:]) == ("-08:00", "-07:00")
    assert summary["verdicts"][0]["status"] == "exceeded"
    assert "ln_from_leq" not in summary["flags"] and summary["third_octave"]["1000"]
