"""CPU time of events, intervals and all the live standards, early and late in a run."""

import itertools
import time
from pathlib import Path

from benchmarks.full_site import write_full_site, yard_records
from daemon.pipeline.messages import Messages
from daemon.pipeline.pipeline import Pipeline
from daemon.site.load import load_site

HOURS = 50  # two turns of the longest window


def run(folder: Path) -> dict[str, float]:
    site = load_site(write_full_site(folder, None))
    pipeline = Pipeline(site, site.context(), Messages.unique(site.settings.station))
    records, costs_ms = yard_records(site, 1_780_000_000), []
    for _ in range(HOURS):
        hour = list(itertools.islice(records, 3600))
        began = time.process_time()
        for record in hour:
            pipeline.add(record)
        costs_ms.append((time.process_time() - began) / 3.6)
        pipeline.judge.take_worst()
        pipeline.judge.take_on_events()
    return {
        "rules": len(pipeline.judge.rules),
        "hours_5_to_10_ms": sum(costs_ms[4:10]) / 6,
        "hours_45_to_50_ms": sum(costs_ms[-6:]) / 6,
        "worst_hour_ms": max(costs_ms),
    }
