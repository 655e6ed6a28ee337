"""noisepost run"""

import gc
import logging
import os
import signal
import sys

from daemon.cli.common import SiteFile


def run(site_file: SiteFile) -> None:
    """Run the station: measure, judge, store and publish until stopped."""
    # Until the station can obey them, a stop is clean and a reload is not needed.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    from daemon.station.memory import keep_heap_small
    from daemon.station.station import start

    keep_heap_small()
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "  # the journal adds its own
    logging.basicConfig(level=logging.INFO, format=f"{stamp}%(levelname)s %(message)s")
    station = start(site_file)
    station.obey_signals()
    gc.freeze()  # the collector need not walk the imported modules again for a year
    station.run()
