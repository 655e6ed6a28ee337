"""The demo's sound: an hour that is already past, and the yard as it goes on in real time."""

import itertools
import threading
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from daemon.calibration.metering import Metering
from daemon.calibration.sensitivity import require_sensitivity
from daemon.capture.capture import Block, Hear, Opened
from daemon.demo.array import play_around
from daemon.measuring.locating import Locator
from daemon.site.direction import Direction
from daemon.site.load import Site
from daemon.site.model import Input
from daemon.storage import writing
from daemon.storage.journal import Journal
from daemon.storage.lock import hold_store
from daemon.storage.recorder import Recorder
from daemon.storage.store import raised_key
from dsp.frame import Floats

SCENE_S = 240
HISTORY_S = 16 * SCENE_S
_HISTORY_RATE = 24000  # enough for every band that a rule uses, and quicker


def store_history(site: Site) -> None:
    """A yard verdict takes an hour. One scene is measured, and its seconds are judged over and over."""
    sensitivity = require_sensitivity(site)
    metering = Metering(_HISTORY_RATE, sensitivity, None, np.inf)
    locator = Locator(_HISTORY_RATE, _array(site).geometry.positions_m, _array(site).arcs)
    scene = []
    for start, sound in enumerate(play_around(locator.finder.geometry.positions_m, SCENE_S, _HISTORY_RATE)):
        record = locator.locate(metering.second(sound[:, 0], start, frozenset()), sound[:, 1:])
        scene.append((record, locator.finder.spectra(sound[:, 1:])))
    directory = site.settings.storage.directory
    with hold_store(directory), closing(Journal(directory, held=None)) as journal:
        recorder = Recorder(site, journal, posts=False)
        first = int(time.time()) - HISTORY_S
        journal.write(writing.note_settings, first, sensitivity.full_scale_db, site.texts)
        # Up to the present, however long this takes: a gap would make the yard's period inadmissible.
        starts = itertools.takewhile(lambda start: start + 1 < time.time(), itertools.count(first))
        for start, (record, spectra) in zip(starts, itertools.cycle(scene)):
            locator.memory.remember(start, spectra)
            recorder.add(replace(record, start=start))
        recorder.store_verdicts()
        for name in recorder.raised:  # so that the subscriber sees them raised
            journal.set_state(raised_key(*name), None)
        journal.commit()


def _array(site: Site) -> Direction:
    assert site.settings.direction
    return site.settings.direction


class YardPlayer:
    """Stands in for the capture process."""

    def __init__(self, site: Site, settings: Input, hear: Hear, array: tuple[int, ...] = ()) -> None:
        self._positions_m = _array(site).geometry.positions_m
        self._has_array = array == _array(site).channels
        self._rate = settings.sample_rate
        self._hear = hear
        self._stopping = threading.Event()
        threading.Thread(target=self._play, name="yard", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()

    def _play(self) -> None:
        self._hear(Opened("synthetic yard", None))
        blocks = (block for second in self._seconds() for block in np.split(second, 10))
        first = next(blocks)
        due = time.monotonic()
        for block in itertools.chain([first], blocks):
            due += len(block) / self._rate
            if self._stopping.wait(max(0, due - time.monotonic())):
                return
            frames = block.astype(np.float32)
            self._hear(Block(due, frames[:, 0], array=frames[:, 1:] if self._has_array else None))

    def _seconds(self) -> Iterator[Floats]:
        for seed in itertools.count(1):
            yield from play_around(self._positions_m, 3600, self._rate, seed)
