"""A log without rules is added up in blocks. That must give the summary that its records give."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from daemon.analysis.job import AudioOptions, Job
from daemon.logs.options import LogOptions
from tests.logs.tables import leq
from tests.shared_files import shared


def summaries(path):
    def ignore(record, results):
        pass

    quick, slow = (Job([path], None, AudioOptions(), LogOptions()) for _ in range(2))
    return quick.sum_up(ignore).body | {"id": None}, slow.run(ignore, None).body | {"id": None}


@pytest.mark.parametrize(
    "name", ["arpa_exampleHourlyData.csv", "xl2_2016-06-28_SLM_002_123_Log.txt", "noisemonitor_laeq1s.csv"]
)
def test_real_logs(name):
    quick, slow = summaries(shared(f"samples/logs/{name}"))
    assert quick == slow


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
    quick, slow = summaries(tmp_path / "log.csv")
    assert quick == slow
    assert quick["LAeq"] == pytest.approx(leq(measured_db), abs=0.01)
