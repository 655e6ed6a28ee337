"""Drives the real station, its store and a real broker through a seeded mixture of faults.

`python -m tests.simulation.world FOLDER SEED FAULTS` prints the outcome as JSON. It mounts a file system of
its own, so it is run in a mount namespace; `simulate` does that.
"""

import json
import logging
import random
import signal
import subprocess
import sys
from collections import Counter
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryFile

import pytest

from daemon.common.localtime import DAY_S, HOUR_S
from daemon.review import corrections
from daemon.storage.recorder import Recorder
from daemon.storage.schema import FILE_NAME
from daemon.storage.store import Store, open_store
from tests.mqtt.brokers import PUBLISH, Relay
from tests.simulation.audit import Audit
from tests.station.machine import Machine
from tests.system.mounts import confined
from tests.system.rig import CHECKOUT, REMEMBERING, Broker, Subscriber, wait_for

SITE = """
storage: {{directory: data, quota: 4 MB}}
mqtt: {{host: 127.0.0.1, port: {port}}}
intervals: [20 s, 5 min]
events: {{clips: yes}}
alerts: {{hold_off: 5 s}}
limits:
  - {{name: loud, metric: LAFmax, max: {limit}}}
  - {{name: night, metric: LAeq, window: 1 min, max: 60, hours: 22:00-07:00}}
"""
ERRORS_S = (-30, 45, -2 * HOUR_S, 5 * HOUR_S, -365 * DAY_S, 3650 * DAY_S, -1024 * 7 * DAY_S)
STOPS_S = (60, 600, 11 * HOUR_S, DAY_S, 4 * DAY_S, 8 * DAY_S)
BAD_EDITS = ("limits: [", "", "station: {id: test}\nstorage: {direktory: data}", "\0\0\0")
PAGE = 1024
HANG_S = 900  # a fault that takes this long ends the run, with a traceback that shows where it hung


class Killed(BaseException):
    pass


class World:
    def __init__(self, folder, seed, stack):
        self.chance, self.audit, self.counts = random.Random(seed), Audit(), Counter()
        self.patch = stack.enter_context(pytest.MonkeyPatch.context())
        self.patch.setattr("daemon.station.station._LAST_WORDS_S", 0.02)
        self.broker = Broker(folder, REMEMBERING.format(folder)).start()
        self.heard = Subscriber(self.broker.port, client_id="dashboard")
        self.network = "up"
        self.relay = Relay(self.broker.port, self._passes)
        self.machine = Machine(folder, self.patch)
        for part in (self.broker, self.heard, self.relay, self.machine):
            stack.callback(part.stop)
        self.machine.directory.mkdir()
        self._mount("-t", "tmpfs", "-o", "size=2g", "card")
        self.disk = "sound"
        self.cures = {}  # by what they mend: the number of the fault after which it is mended, and how
        self.rightly_dated, self.unstorable, self.unstored_seconds = set(), set(), set()
        self.made = set()  # the ids of the messages since the last start
        keep = Recorder.keep
        self.patch.setattr(
            Recorder,
            "keep",
            lambda *both: self.made.update(each.body["id"] for each in both[1]) or keep(*both),
        )
        self.bangs = self.damaged_pages = 0
        self.began = self.machine.now
        self._write_site()
        self.machine.start()

    def run(self, faults):
        kinds = [name for name in dir(self) if name.startswith("fault_")]
        for self.number in range(faults):
            signal.alarm(HANG_S)
            self._listen()
            while (kind := self.chance.choice(kinds)) and getattr(self, kind)() is False:
                pass
            logging.info("%d %s", self.number, kind)
            self.counts[kind.removeprefix("fault_")] += 1
            self._listen()
            for part in [part for part, (number, _) in self.cures.items() if number <= self.number]:
                self._mend(part)
        for part in list(self.cures):
            self._mend(part)
        return self._conclude()

    def fault_kill(self):
        self._end(self.machine.kill).wait(self.chance.randint(3, 20)).start()

    def fault_kill_in_a_transaction(self):
        """Among them are those that date again, set aside and bring back, since the clock may be mended."""
        transaction, left = Store.transaction, [self.chance.randint(1, 4)]

        @contextmanager
        def fatal(store, **how):
            with transaction(store, **how) as connection:
                yield connection
                left[0] -= 1
                if not left[0]:
                    raise Killed

        if self.disk != "sound":
            return False
        self._mend("clock")
        with self.patch.context() as patched, pytest.raises(Killed):
            patched.setattr(Store, "transaction", fatal)
            self.machine.hear(60)
        return self.fault_kill()

    def fault_power_cut(self):
        machine = self._end(self.machine.kill)
        saved = machine.now + machine.error_s - self.chance.randint(0, HOUR_S)
        says = self.chance.choice([None, saved, saved, DAY_S])
        machine.boot(machine.now + self.chance.choice(STOPS_S), says).start()
        self._cure("clock", machine.set_clock)

    def fault_wrong_clock(self):
        machine, error_s = self.machine, self.chance.choice(ERRORS_S)
        if "clock" in self.cures:
            return False
        if self.chance.random() < 0.3:
            self._end(machine.stop).boot(machine.now + 60, machine.now + 60 + error_s, True).start()
        machine.set_clock(error_s)
        return self._cure("clock", machine.set_clock)

    def fault_full_disk(self):
        if self.disk != "sound":
            return False
        used = subprocess.check_output(["df", "--output=used", self.machine.directory], text=True).split()[1]
        self.disk = "full"
        self._mount("-o", f"remount,size={used}k")
        return self._cure("disk", self._mend_disk)

    def fault_read_only_card(self):
        if self.disk != "sound":
            return False
        self._end(self.machine.kill)
        self.disk = "read-only"
        self._mount("-o", "remount,ro")
        self.machine.wait(30).start()
        return self._cure("disk", self._mend_disk)

    def fault_damaged_page(self):
        if self.disk != "sound":
            return False
        machine = self._end(self.machine.stop)
        path = machine.directory / FILE_NAME
        with path.open("r+b") as file:
            file.seek(self.chance.randrange(path.stat().st_size // PAGE) * PAGE)
            file.write(self.chance.choice([bytes(PAGE), self.chance.randbytes(PAGE)]))
        self.damaged_pages = 1
        machine.wait(10).start().hear(15)
        for kept in machine.directory.glob("damaged-*"):
            kept.unlink()
        return None

    def fault_bad_edit(self):
        machine = self.machine
        if self.chance.random() < 0.25 and self.disk == "sound":
            (machine.directory / "calibration.json").write_text("")
        else:
            machine.path.write_text(self.chance.choice(BAD_EDITS))
        if self.chance.random() < 0.5:
            machine.station.reload()
        else:
            self._end(machine.stop).wait(5).start()
        self.audit.expect("a bad edit raises an alert", "site_file" in machine.faults, self.number)
        self._cure("site", self._mend_site)

    def fault_broker(self):
        self.network = self.chance.choice(["down", "loses messages", "restarts"])
        if self.network == "restarts":
            self.broker.stop(signal.SIGTERM)
            self.broker.start()
        self._cure("broker", lambda: setattr(self, "network", "up"))

    def fault_review(self):
        """No fault, but it must not collide with one."""
        if self.disk != "sound":
            return False
        station = self.machine.station
        station.core.commit()
        with open_store(self.machine.directory, writable=True) as store:
            end = store.span()[1] - self.chance.randint(0, 100)
            corrections.exclude(store, end - 15, end, "a mower", "me", self.machine.now)
        station.take_reviews()
        return station.core.upkeep.wake()

    def _listen(self):
        machine = self.machine
        self.bangs += 1
        machine.hear(self.chance.randint(1, 20)).bang(round(82 + self.bangs / 100, 2))
        self._look()

    def _look(self):
        """The station is not made to commit for this."""
        self.audit.look(self.machine.directory, self.damaged_pages)
        self.damaged_pages = 0
        self.rightly_dated |= {heard for heard, at in self.audit.last.dated.items() if heard == at}

    def _end(self, how):
        """A station that stops while its disk takes nothing loses what it holds in memory."""
        journal = self.machine.station.core.journal
        how()
        self._look()
        if self.disk != "sound" or journal.failure:
            self.unstorable |= self.made - self.audit.ever_stored.keys()
            self.unstored_seconds |= {record.start for record in journal.held}
        self.made.clear()
        return self.machine

    def _cure(self, part, how):
        self.cures[part] = self.number + self.chance.choice([0, 0, 1, 2, 4]), how

    def _mend(self, part):
        if part in self.cures:
            self.cures.pop(part)[1]()

    def _mend_disk(self):
        self._mount("-o", "remount,rw,size=2g")
        self.disk = "sound"
        self.machine.hear(10)

    def _mend_site(self):
        if self.disk == "read-only":
            self._mend("disk")
        (self.machine.directory / "calibration.json").unlink(missing_ok=True)
        self._write_site()
        self.machine.station.reload()

    def _write_site(self):
        self.machine.write(SITE.format(port=self.relay.port, limit=self.chance.randint(75, 80)))

    def _mount(self, *words):
        subprocess.run(["mount", *words, self.machine.directory], check=True)

    def _passes(self, packet, reply):
        if self.network == "down":
            raise ConnectionError
        return self.network != "loses messages" or packet[0] >> 4 != PUBLISH or b"/status" in packet[:40]

    def _conclude(self):
        machine = self.machine.hear(80)
        self._end(machine.stop).wait(5).start().hear(30)
        core = machine.station.core

        def drained():
            machine.station._work(0.01)
            core.publisher.send_outbox()
            return core.publisher.outbox and not core.outbox_depth()

        wait_for(drained, "the outbox to empty", 600)
        wait_for(self.heard.subscribed.is_set, "the subscriber")
        self.heard.client.publish("end", "of everything", qos=1)
        self.heard.wait_for_topic("end")
        self._look()
        arrived = self.audit.compare_with_broker(self.heard.messages(), self.unstorable)
        self.audit.compare_with_truth(self.rightly_dated)
        self.audit.compare_periods(self.unstored_seconds)
        return {
            "faults": dict(self.counts),
            "days": (machine.now - self.began) / DAY_S,
            "seconds_stored": len(self.audit.last.kept) + len(self.audit.lost_seconds),
            "messages": arrived,
            "changes": dict(Counter(kind for kind, *_ in self.audit.last.changes.values())),
            "breaches": self.audit.breaches,
        }


def simulate(folder, seed, faults):
    command = [*confined("true"), sys.executable, "-m", __name__, folder, str(seed), str(faults)]
    # Not pipes: a process that outlived a failed run would hold them open, and this would wait for ever.
    with TemporaryFile("w+") as out, TemporaryFile("w+") as log:
        status = subprocess.run(command, cwd=CHECKOUT, stdout=out, stderr=log).returncode
        out.seek(0), log.seek(0)
        logged = log.read()
        assert status == 0 and "Traceback" not in logged, logged[-5000:]
        return json.load(out)


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO)
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    with ExitStack() as parts:
        print(json.dumps(World(Path(sys.argv[1]), int(sys.argv[2]), parts).run(int(sys.argv[3]))))
