"""noisepost assess"""

import time
from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.common import AsJson, check_report_path, console, warn


def assess(
    test_file: Annotated[
        Path, typer.Argument(metavar="TEST.yaml", help="The test file.", show_default=False)
    ],
    as_json: AsJson = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a printable report, to be signed.")
    ] = None,
) -> None:
    """Judge one attended test, from typed readings or recordings, and show the working."""
    import secrets

    from daemon.attended.load import load_test
    from daemon.common.json_text import to_json
    from daemon.common.text import read_text
    from daemon.pipeline.messages import Messages
    from daemon.terminal.worksheet import worksheet
    from daemon.yaml_files.doubts import typing_doubts
    from daemon.yaml_files.reading import MAX_BYTES

    if report:
        check_report_path(report, "--report")
    standard, test = load_test(test_file)
    messages = Messages(test.station, test.zone, secrets.token_hex(8))
    verdicts = [messages.verdict(verdict).body for verdict in test.assess(int(time.time()))]
    warnings = [*typing_doubts(test_file, read_text(test_file, MAX_BYTES)), *test.warnings]
    for warning in warnings:
        warn(warning)
    if report:
        from daemon.reports.attended import AttendedTest, write_test_report

        place = test.station if "station" in test.model_fields_set else None
        described = standard.title, test_file.name, place, test.notes, test.meter_type, test.zone
        write_test_report(AttendedTest(*described, test.began is not None, verdicts, warnings), report)
    if as_json:
        print(*map(to_json, verdicts), sep="\n")
        return
    out = console()
    for part in worksheet(standard.title, test.notes, verdicts):
        out.print(part)
