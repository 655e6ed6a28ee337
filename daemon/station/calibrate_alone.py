"""A field calibration while no station is running."""

import time
from collections.abc import Callable
from contextlib import closing
from queue import Empty, SimpleQueue

from daemon.calibration.calibration import Calibration
from daemon.calibration.field import ToneSearch, calibration_from
from daemon.calibration.sensitivity import find_sensitivity, save_calibration
from daemon.capture.listener import Listener
from daemon.common.errors import StationError
from daemon.site.load import Site
from daemon.storage import writing
from daemon.storage.journal import Journal
from daemon.storage.lock import hold_store
from dsp.calibrator import ToneCheck


def calibrate_alone(
    site: Site, level_db: float | None, wait_s: float, progress: Callable[[str], None]
) -> Calibration:
    directory = site.settings.storage.directory
    with hold_store(directory), closing(Journal(directory)) as journal:
        tone, gain = _hear_tone(site, wait_s, progress)
        now = time.time()
        calibration = calibration_from(tone, level_db, find_sensitivity(site), site, gain, now)
        save_calibration(directory, calibration)
        journal.write(writing.add_calibration, now, calibration)
        if not journal.commit():
            raise StationError(f"the calibration is in force, but not in the history: {journal.failure}")
    return calibration


def _hear_tone(
    site: Site, wait_s: float, progress: Callable[[str], None]
) -> tuple[ToneCheck, dict[str, str] | None]:
    woken: SimpleQueue[None] = SimpleQueue()
    search = ToneSearch(site.settings.input.sample_rate)
    listener = Listener(site.settings.input, lambda: 0, lambda: woken.put(None))
    deadline = time.monotonic() + wait_s
    try:
        while time.monotonic() < deadline:
            if listener.problem:
                raise StationError(listener.problem)
            try:
                woken.get(timeout=0.5)
            except Empty:
                continue
            second = listener.seconds.popleft()
            if tone := search.add(second.samples, not second.broken_by):
                return tone, listener.gain
            progress(search.progress)
    finally:
        listener.stop()
    raise StationError(f"no calibrator was heard: {search.progress}")
