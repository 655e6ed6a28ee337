"""The command line: one module for each command."""

import os
import sys


def main() -> None:
    # Read when numpy loads. More threads only spin, and on a solar panel that is power.
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    from daemon.cli.app import run_command

    sys.exit(run_command(sys.argv[1:]))
