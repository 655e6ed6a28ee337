"""noisepost collect"""

import logging
import os
import signal
from pathlib import Path
from typing import Annotated

import typer


def collect(
    fleet_file: Annotated[
        Path, typer.Argument(metavar="FLEET.yaml", help="The fleet file.", show_default=False)
    ],
) -> None:
    """Store many stations' messages in one database, and serve the fleet page."""
    from daemon.fleet.collector import Collector
    from daemon.fleet.settings import load_fleet

    fleet = load_fleet(fleet_file)
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "
    logging.basicConfig(level=logging.INFO, format=f"{stamp}%(levelname)s %(message)s")
    collector = Collector(fleet)
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda *_: collector.stop())
    collector.run()
