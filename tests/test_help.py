import re

import pytest

from daemon.cli.app import _PANELS
from tests.commands import noisepost


@pytest.mark.parametrize("command", [name for names in _PANELS.values() for name in names])
def test_help_shows_no_python_types_or_ranges(command):
    result = noisepost(command, "--help")
    assert (result.status, result.out.split()[:3]) == (0, ["Usage:", "noisepost", command])
    assert not re.search(r"<\w|[<>]=|\{|\[\[|\.\.\.\W?\.\.\.", result.out)


def test_help_keeps_choices_and_defaults():
    text = " ".join(noisepost("export", "--help").out.split())
    assert "Usage: noisepost export SITE.yaml [KIND] [OPTIONS]" in text
    assert "One of: seconds, intervals, days, events, verdicts, alerts. The default is intervals." in text
