"""noisepost assess"""

import time
from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.common import AsJson, console, warn


def assess(
    test_file: Annotated[
        Path, typer.Argument(metavar="TEST.yaml", help="The test file.", show_default=False)
    ],
    as_json: AsJson = False,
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

    standard, test = load_test(test_file)
    messages = Messages(test.station, test.zone, secrets.token_hex(8))
    verdicts = [messages.verdict(verdict).body for verdict in test.assess(int(time.time()))]
    for warning in (*typing_doubts(test_file, read_text(test_file, MAX_BYTES)), *test.warnings):
        warn(warning)
    if as_json:
        print(*map(to_json, verdicts), sep="\n")
        return
    out = console()
    for part in worksheet(standard.title, test.notes, verdicts):
        out.print(part)
