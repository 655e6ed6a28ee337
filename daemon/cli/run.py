"""noisepost run"""

import gc
import logging
import os
import signal
import sys
import time
from contextlib import suppress
from typing import TYPE_CHECKING

from daemon.cli.common import SiteFile
from daemon.errors import InputError

if TYPE_CHECKING:
    from daemon.site.load import Site


def run(site_file: SiteFile) -> None:
    """Run the station: measure, judge, store and publish until stopped."""
    # Until the station can obey them, a stop is clean and a reload is not needed.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    from daemon.site.load import load_site
    from daemon.station.station import Station

    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "  # the journal adds its own
    logging.basicConfig(level=logging.INFO, format=f"{stamp}%(levelname)s %(message)s")
    site = load_site(site_file)
    calibrated = _once_calibrated(site) if "NOTIFY_SOCKET" in os.environ else site
    station = Station(calibrated)
    if calibrated is not site:
        station.wait_out_calibrator()
    station.obey_signals()
    gc.freeze()  # the collector need not walk the imported modules again for a year
    station.run()


def _once_calibrated(site: "Site") -> "Site":
    """A new service waits for its first calibration, holding neither the store nor the microphone."""
    from daemon.calibration.sensitivity import find_sensitivity, no_calibration
    from daemon.site.load import load_site
    from daemon.station.notify import notify

    if find_sensitivity(site):
        return site
    logging.warning("%s", no_calibration(site))
    while not find_sensitivity(site):
        notify("READY=1", "WATCHDOG=1", "STATUS=Waiting for `noisepost calibrate`")
        time.sleep(2)
        with suppress(InputError):
            site = load_site(site.path)
    time.sleep(2)  # for `calibrate` to let go of the store
    notify("STATUS=")
    return site
