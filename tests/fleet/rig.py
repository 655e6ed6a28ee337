"""A PostgreSQL cluster of the tests' own, the real collector, and stations that send what they are given."""

import itertools
import json
import os
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path
from zoneinfo import ZoneInfo

import psutil
import psycopg
from paho.mqtt.client import CallbackAPIVersion, Client, MQTTv5

from daemon.compliance.verdict import Verdict
from daemon.fleet.arrivals import read
from daemon.fleet.database import Unavailable
from daemon.fleet.engines import connect
from daemon.fleet.settings import load_fleet
from daemon.fleet.storing import store
from daemon.pipeline.messages import Messages
from tests.system.rig import CHECKOUT, HOST, NOISEPOST, end, free_port, wait_for

ZONE = ZoneInfo("America/Chicago")
_RUNS = itertools.count()


class Cluster:
    """PostgreSQL refuses to run as root, so root runs it as the user `postgres`."""

    def __init__(self, parent=None):
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="cluster-", dir=parent)), free_port()
        self.process = None
        debians = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
        self._programs = Path(debians[-1] if debians else shutil.which("initdb")).parent
        self._as = {"cwd": self.folder}
        if os.geteuid() == 0:
            self._as |= {"user": "postgres", "group": "postgres", "extra_groups": []}
            shutil.chown(self.folder, "postgres")
        options = "--username=noise", "--auth=trust", "--no-sync", "--encoding=UTF8", "--locale=C"
        command = [self._programs / "initdb", *options, "data"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, **self._as)

    def start(self):
        def is_up():
            if self.process is None or self.process.poll() is not None:
                command = [
                    self._programs / "postgres",
                    "-D",
                    "data",
                    "-h",
                    HOST,
                    "-p",
                    str(self.port),
                    "-k",
                    "",
                ]
                self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL, **self._as)
            with suppress(psycopg.OperationalError), psycopg.connect(self._address("postgres")):
                return True

        wait_for(is_up, "PostgreSQL", 120)
        return self

    def new_database(self, encoding="UTF8"):
        name = f"fleet_{next(_RUNS)}"
        with psycopg.connect(self._address("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE template0 ENCODING {encoding}")
        return self._address(name)

    def kill(self):
        server = psutil.Process(self.process.pid)
        server.suspend()
        for each in (*server.children(), server):
            with suppress(psutil.NoSuchProcess):
                each.kill()
        self.process.wait()
        # The processes are gone, but they hold the lock for as long as nobody has reaped them.
        (self.folder / "data/postmaster.pid").unlink()

    def remove(self):
        end(self.process, signal.SIGQUIT)
        shutil.rmtree(self.folder)

    def _address(self, name):
        return f"postgresql://noise@{HOST}:{self.port}/{name}"


def write_fleet(folder, port=None, database=None, more="", mqtt=""):
    path = Path(folder, "fleet.yaml")
    path.write_text(
        f"mqtt: {{host: {HOST}, port: {port or free_port()}, {mqtt}}}\n"
        f"web: {{port: {free_port()}}}\ntimezone: {ZONE.key}\n"
        + (f"database: {database}\n" if database else "")
        + more
    )
    return path


class Keeper:
    """A fleet's database, filled without a broker."""

    def __init__(self, path):
        self.fleet = load_fleet(path)
        self.database = connect(self.fleet)
        self.database.migrate()
        self.new, self.troubles = [], []

    def take(self, *bodies, now=None, retained=False):
        """A body may also be a topic and a payload."""
        pairs = [body if isinstance(body, tuple) else parcel(body) for body in bodies]
        heard = [read(topic, payload, retained, now or time.time()) for topic, payload in pairs]
        store(self.database, list(filter(None, heard)), self._note)

    def _note(self, arrival, trouble):
        self.new.append(arrival)
        self.troubles += filter(None, [trouble])

    def ids(self, view):
        return sorted(row[0] for row in self.database.run(f"SELECT id FROM {view}"))


class Collecting:
    def __init__(self, path, *options):
        self.path, self.process = path, None
        self._options = options
        self._log = path.with_name(f"collector-{next(_RUNS)}.log")

    def start(self):
        with self._log.open("w") as log:
            command = [*NOISEPOST, "collect", self.path, *self._options]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, cwd=CHECKOUT)
        return self

    def says(self, text, times=1):
        def has_said():
            assert self.process.poll() is None, self.log
            return self.log.count(text) >= times

        wait_for(has_said, f"the collector to say '{text}'", 90)
        return self

    def stop(self, how=signal.SIGKILL):
        return end(self.process, how)

    @property
    def log(self):
        return self._log.read_text()

    def query(self, statement):
        with suppress(Unavailable), closing(connect(load_fleet(self.path))) as database:
            return database.run(statement)
        return []

    def wait_for_ids(self, ids, view="intervals"):
        def stored():
            return sorted(row[0] for row in self.query(f"SELECT id FROM {view}"))

        wait_for(lambda: len(stored()) >= len(ids), f"{len(ids)} {view}", 90)
        assert stored() == sorted(ids)


class Sending:
    def __init__(self, port, user=None):
        self.answers = []
        self.client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
        self.client.on_publish = lambda client, data, number, reason, more: self.answers.append(str(reason))
        if user:
            self.client.username_pw_set(user, f"{user}'s password")
        self.client.connect(HOST, port)
        self.client.loop_start()
        wait_for(self.client.is_connected, "the broker to accept a station")

    def send(self, *bodies, retain=False):
        """Returns when the broker has answered, with the ids."""
        pairs = [body if isinstance(body, tuple) else parcel(body) for body in bodies]
        expected = len(self.answers) + len(pairs)
        for topic, text in pairs:
            self.client.publish(f"noisepost/{topic}", text, 1, retain)  # paho keeps it through a reconnection
        wait_for(lambda: len(self.answers) >= expected, "the broker's answers", 60)
        return [body["id"] for body in bodies if isinstance(body, dict)]

    def stop(self):
        self.client.disconnect()
        self.client.loop_stop()


def parcel(body):
    below = {"interval": ["seconds"], "verdict": ["standard", "metric"]}.get(body["type"], [])
    topic = "/".join([body["station"], body["type"], *(str(body.get(key)) for key in below)])
    return topic, json.dumps(body).encode()


def _messages(station):
    return Messages(station, ZONE, str(next(_RUNS)))


def interval(start, level_db=50, seconds=60, station="north", **more):
    fields = {"seconds": seconds, "coverage": 1.0, "LAeq": level_db, "LAFmax": level_db and level_db + 10}
    return _messages(station).build("interval", start, start + seconds, fields | more).body


def event(start, source="coupling", station="north", **more):
    return _messages(station).build("event", start, start + 1, {"LAFmax": 90, "source": source} | more).body


def health(at, station="north", **more):
    return _messages(station).build("health", at, at, {"version": "1", "alerts": []} | more).body


def verdict(at, status="exceeded", standard="night", station="north", **more):
    return _messages(station).verdict(Verdict(standard, "LAeq", status, 61, 60, "", at - 600, at)).body | more


def alert(at, state="raised", standard="night", station="north", **more):
    finding = Verdict(standard, "LAeq", "exceeded", 61, 60, "", at - 600, at)
    return _messages(station).alert(state, f"{standard} is {state}", finding).body | more
