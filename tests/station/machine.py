"""The real station on a made-up machine, whose clock can be set and whose time passes as sound is heard."""

import socket
import time
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from daemon.capture.cutter import Second
from daemon.station.station import start
from daemon.storage.schema import FILE_NAME
from daemon.storage.store import Store
from tests.records import STATION, at, second

RATE = 16000
SOUND = np.random.default_rng(0).normal(0, 1e-4, RATE)
INPUT = "input: {sample_rate: 16000}\nmicrophone: {full_scale_db: 120}\n"
_MARK = 10_000
_CLOSED = socket.socket()  # it holds a port on which nothing listens
_CLOSED.bind(("127.0.0.1", 0))
NO_BROKER = f"host: 127.0.0.1, port: {_CLOSED.getsockname()[1]}"


def true_times(third_octave_db):
    """Each second carries the time at which it was really heard, in its three lowest bands."""
    return np.rint(third_octave_db[..., :3] * 100).astype(int) @ _MARK ** np.arange(3)


class Machine:
    """It begins with a synchronised clock. The meter is left out: levels are given as they are."""

    def __init__(self, folder, monkeypatch, text="", begin="12:00"):
        self.path, self.directory = Path(folder, "site.yaml"), Path(folder, "data")
        self.now, self.uptime_s, self.boots = at(begin), 100, 0
        self.error_s, self.synchronised = 0, True  # of the system's clock
        self.has_chip = False  # a real-time clock; None for a machine that does not say
        self.station, self._records = None, {}
        ticking = SimpleNamespace(monotonic=lambda: self.uptime_s, time=lambda: self.now + self.error_s)
        for name, stand_in in {
            "clock.time": ticking,
            "watch.time": ticking,
            "clock.kernel_is_synchronised": lambda: self.synchronised,
            "clock.boot_id": lambda: f"boot {self.boots}",
            "clock.kept_time_while_off": lambda: self.has_chip,
            "upkeep.SMALL_STORE_BYTES": 10**12,  # so that each job is done by the next second
        }.items():
            monkeypatch.setattr(f"daemon.station.{name}", stand_in)
        self.write(text)

    def write(self, text):
        storage = "" if "storage:" in text else "storage: {directory: data}\n"
        self.path.write_text(STATION + ("" if "microphone:" in text else INPUT) + storage + text)
        return self

    def start(self):
        self.station = start(self.path, lambda *_: SimpleNamespace(stop=lambda: None))
        self.station.microphone.measure = self._measure
        if store := self.station.core.journal.store:
            store.connection.execute("PRAGMA synchronous = OFF")  # a kill here loses no written page
        return self

    def stop(self):
        if self.station:
            self.station.stop()
            self.station.run()
        self.station = None
        return self

    def kill(self):
        """The files are left as they are at this moment, whatever closing them does."""
        left = {path: path.read_bytes() for path in self.directory.glob(f"{FILE_NAME}*")}
        self.station.core.journal.commit = lambda: False
        self.station._resources.close()
        self.station = None
        for path, data in left.items():
            with suppress(OSError):
                if not path.exists() or path.read_bytes() != data:
                    path.write_bytes(data)
        return self

    def wait(self, seconds):
        self.now += seconds
        self.uptime_s += seconds
        return self

    def boot(self, time, says=None, synchronised=None):
        """At the true `time`, with a clock that `says` another and is then not synchronised, unless told."""
        self.now, self.uptime_s, self.boots = at(time) if isinstance(time, str) else time, 20, self.boots + 1
        error_s = 0 if says is None else (at(says) if isinstance(says, str) else says) - self.now
        return self.set_clock(error_s, says is None if synchronised is None else synchronised)

    def set_clock(self, error_s=0, synchronised=True):
        self.error_s, self.synchronised = error_s, synchronised
        return self

    def hear(self, seconds, level_db=40):
        station, self._level_db = self.station, level_db
        for _ in range(seconds):
            station.keep_time()
            station.listener.seconds.append(Second(round(station.clock.now()), SOUND))
            self.wait(1)
            station.listener._heard_at = station.listener._cut_at = time.monotonic()
            station.measure_waiting()
            station.do_chores()
            while not station._inbox.empty():
                station._inbox.get()()
        return self

    def bang(self, level_db=90):
        """A sound that is an event, in 20 s."""
        return self.hear(10).hear(1, level_db).hear(9)

    def _measure(self, heard, flags):
        if self._level_db not in self._records:
            self._records[self._level_db] = second(0, self._level_db)
        record = self._records[self._level_db]
        thirds = record.third_octave_db.copy()
        thirds[:3] = [(self.now - 1) // _MARK**place % _MARK / 100 for place in range(3)]
        return replace(record, start=heard.start, third_octave_db=thirds, flags=flags)

    def read(self, query):
        if self.station:
            self.station.core.commit()
        with closing(Store(self.directory)) as store:
            return query(store)

    def query(self, statement):
        return self.read(lambda store: store.connection.execute(statement).fetchall())

    def stored(self, kind, **fields):
        def found(store):
            bodies = store.events(0, 2**40) if kind == "event" else store.messages(kind, 0, 2**40)
            return [body for body in bodies if fields.items() <= body.items()]

        return self.read(found)

    def errors_s(self):
        """How many stored seconds are dated how far from their true time."""
        errors = self.read(
            lambda store: [
                each.start - int(true_times(each.third_octave_db)) for each in store.records(0, 2**40)
            ]
        )
        return {error_s: errors.count(error_s) for error_s in set(errors)}

    @property
    def flags(self):
        return self.station.core.latest_second["flags"]

    @property
    def faults(self):
        raised = self.station.core.recorder.raised
        return {
            metric: alert["text"] for (standard, metric), alert in raised.items() if standard == "station"
        }
