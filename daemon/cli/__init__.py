"""The command line: one module for each command."""

import gc
import io
import os
import sys


def main() -> None:
    # Read when numpy loads. More threads only spin, and on a solar panel that is power.
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a terminal that lacks a character
    gc.set_threshold(10_000)  # at Python's 700, looking for cycles takes a tenth of a command's start
    from daemon.cli.app import run_command

    status = run_command(sys.argv[1:])
    gc.freeze()  # taking every module apart would add a quarter of a second
    sys.exit(status)
