"""A printable report on one attended test."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

from daemon.common.clock import Clock
from daemon.common.wording import working_rows
from daemon.pipeline.bodies import VerdictBody
from daemon.pipeline.messages import status_word
from daemon.reports.rendering import write_page


@dataclass(frozen=True)
class AttendedTest:
    title: str
    file_name: str
    place: str | None
    notes: str | None
    meter_type: int | str
    zone: tzinfo
    is_dated: bool
    verdicts: Sequence[VerdictBody]
    warnings: Sequence[str]


def write_test_report(test: AttendedTest, output: Path) -> None:
    workings = [verdict["working"] for verdict in test.verdicts]
    steps = [
        working_rows({key: step for key, step in working.items() if key not in ("conditions", "clauses")})
        for working in workings
    ]
    conditions = {tuple(row.values()): row for working in workings for row in working.get("conditions", ())}
    contents = {
        "test": test,
        "clock": Clock(test.zone),
        "made": time.time(),
        "steps": steps,
        "shared": [row for row in steps[0] if all(row in rows for rows in steps)],
        "conditions": list(conditions.values()),
        "words": [status_word(verdict) for verdict in test.verdicts],
    }
    write_page("attended.html", contents, output)
