"""The real daemon on the virtual microphone while every core is kept busy: is any sound dropped?"""

import itertools
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

from benchmarks.running import full_station, memory_mb
from daemon.common.localtime import instant
from tests.system.rig import RATE, end, sine

# One lost sample would jump this tone's phase, and that click would lift a band far below it over SPLICE_DB.
PILOT_HZ, PILOT_DB, SPLICE_DB = 12589, 110, 0


def run(folder: Path, minutes: float = 30) -> dict[str, float]:
    with full_station(folder) as (daemon, microphone, heard), ExitStack() as load:
        microphone.play(sine(PILOT_DB, 1, PILOT_HZ, 130), times=round(minutes * 60) + 120)
        daemon.start()
        heard.wait("second", lambda second: second["LZeq"] and second["octave"]["1000"] < SPLICE_DB)
        for _ in range(os.cpu_count() or 1):
            load.callback(end, subprocess.Popen([sys.executable, "-c", "while True: pass"]))
        began = time.time()
        time.sleep(minutes * 60)
        seconds = [second for second in heard.messages("second") if instant(second["start"]) >= began]
        starts = [instant(second["start"]) for second in seconds]
        return {
            "seconds_measured": len(seconds),
            "samples_dropped": RATE
            * sum(later - earlier - 1 for earlier, later in itertools.pairwise(starts)),
            "seconds_with_a_splice": sum(second["octave"]["1000"] > SPLICE_DB for second in seconds),
            "slowest_second_s": max(heard.arrival(second) - instant(second["end"]) for second in seconds),
            "pss_afterwards_mb": memory_mb(daemon),
        }
