"""Runs a command in this process, which spares each test the second that imports take."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

from daemon.cli.app import run_command


@dataclass
class Result:
    status: int
    out: str
    err: str

    def messages(self, kind=None):
        assert self.status == 0, self.err
        return [body for body in map(json.loads, self.out.splitlines()) if kind in (None, body["type"])]


def noisepost(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = run_command([str(argument) for argument in arguments])
    return Result(status, out.getvalue(), err.getvalue())
