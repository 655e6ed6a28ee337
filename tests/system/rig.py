"""Real parts on loopback: mosquitto, PulseAudio as a microphone, the daemon, and a subscriber."""

import getpass
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import soundfile
from paho.mqtt.client import CallbackAPIVersion, Client

HOST = "127.0.0.1"
CHECKOUT = Path(__file__).parents[2]
RATE = 48000
FULL_SCALE_DB = 120
NOISEPOST = [sys.executable, "-m", "daemon"]
# Keeps a subscriber's session and queue across a clean stop.
REMEMBERING = "allow_anonymous true\npersistence true\npersistence_location {}/\n"


def wait_for(condition, what, timeout_s=40):
    """The timeout only keeps a broken test from hanging."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def free_port():
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


def sine(level_db, duration_s, frequency_hz=1000, full_scale_db=FULL_SCALE_DB):
    times_s = np.arange(round(duration_s * RATE)) / RATE
    return np.sqrt(2) * 10 ** ((level_db - full_scale_db) / 20) * np.sin(2 * np.pi * frequency_hz * times_s)


def reads(level_db):
    return lambda second: second["LAeq"] is not None and abs(second["LAeq"] - level_db) <= 0.06


def end(process, how=signal.SIGKILL):
    if process and process.poll() is None:
        process.send_signal(how)
    return process and process.wait(30)


class Broker:
    def __init__(self, folder, settings="allow_anonymous true"):
        self.port = free_port()
        self.process = None
        self._config = Path(folder, f"mosquitto-{self.port}.conf")
        self._config.write_text(
            f"user {getpass.getuser()}\nmax_queued_messages 0\nlistener {self.port} {HOST}\n{settings}\n"
        )

    def start(self):
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        self.process = subprocess.Popen([program, "-c", self._config], stderr=subprocess.DEVNULL)
        wait_for(self._listens, "mosquitto")
        return self

    def stop(self, how=signal.SIGKILL):
        end(self.process, how)

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self.port)) == 0


class Subscriber:
    def __init__(self, port, topic="#", prepare=lambda client: None, client_id=""):
        self.received = []  # topic, payload, retained, time
        self.subscribed = threading.Event()
        self.client = Client(CallbackAPIVersion.VERSION2, client_id, clean_session=not client_id)
        self.client.reconnect_delay_set(0.05, 0.05)
        self.client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self.client.on_subscribe = lambda *_: self.subscribed.set()
        self.client.on_disconnect = lambda *_: self.subscribed.clear()
        self.client.on_message = lambda client, userdata, message: self.received.append(
            (message.topic, message.payload.decode(errors="replace"), message.retain, time.time())
        )
        prepare(self.client)
        self.client.connect(HOST, port)
        self.client.loop_start()
        assert self.subscribed.wait(30)

    def stop(self):
        self.client.disconnect()
        self.client.loop_stop()

    def payloads(self, topic):
        return [payload for name, payload, *_ in list(self.received) if name == topic]

    def messages(self, kind=None, **fields):
        bodies = [
            json.loads(payload)
            for topic, payload, *_ in list(self.received)
            if topic.startswith("noisepost/") and payload.startswith("{")
        ]
        return [body for body in bodies if kind in (None, body["type"]) and fields.items() <= body.items()]

    def wait(self, kind, check=lambda body: True, timeout_s=40, **fields):
        def first():
            return next(filter(check, self.messages(kind, **fields)), None)

        return wait_for(first, f"{kind} {fields}", timeout_s)

    def wait_for_topic(self, topic, count=1):
        return wait_for(lambda: self.payloads(topic)[count - 1 :], topic)[0]

    def arrival(self, body):
        return next(at for _, payload, _, at in self.received if body["id"] in payload)


class VirtualMicrophone:
    """A private PulseAudio. What is played into its sink comes out of the ALSA device `pulse`."""

    def __init__(self, channels=1):
        self.folder = Path(tempfile.mkdtemp(prefix="mic-"))  # short, for the socket's sake
        self.process = None
        self.players = []
        self._channels = channels
        # In ALSA's order. In any other, PulseAudio would mix the channels on their way.
        places = ("front-left", "front-right", "rear-left", "rear-right", "front-center", "lfe")
        self._map = ",".join(places[:channels]) if channels > 1 else "mono"
        self.environment = os.environ | {
            "HOME": str(self.folder),
            "XDG_RUNTIME_DIR": str(self.folder),
            "XDG_CONFIG_HOME": str(self.folder),
            "PULSE_SERVER": f"unix:{self.folder}/socket",
            "PULSE_SOURCE": "mic.monitor",
            "DBUS_SESSION_BUS_ADDRESS": f"unix:path={self.folder}/none",
        }

    def start(self):
        (self.folder / "socket").unlink(missing_ok=True)
        sink = f"sink_name=mic rate={RATE} channels={self._channels} format=float32le norewinds=1"
        sink += f" channel_map={self._map}"
        self.process = subprocess.Popen(
            [
                "pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm",
                "--realtime=no", "--high-priority=no", "-L", f"module-null-sink {sink}",
                "-L", f"module-native-protocol-unix socket={self.folder}/socket auth-anonymous=1",
            ],
            env=self.environment, stderr=subprocess.DEVNULL,
        )  # fmt: skip
        wait_for((self.folder / "socket").exists, "PulseAudio")
        return self

    def play(self, samples, times=1):
        path = self.folder / f"{len(self.players)}.wav"
        with soundfile.SoundFile(path, "w", RATE, self._channels, "FLOAT") as file:
            for _ in range(times):
                file.write(samples)
        command = ["paplay", "-d", "mic", f"--channel-map={self._map}", path]
        self.players.append(subprocess.Popen(command, env=self.environment, stderr=subprocess.DEVNULL))
        return self.players[-1]

    def offer(self, other, name):
        """Whoever hears this microphone also finds another, as a second device of that name."""
        server = other.environment["PULSE_SERVER"]
        (self.folder / ".asoundrc").write_text(f'pcm.{name} {{ type pulse server "{server}" }}\n')

    def hum(self, level_db=50, duration_s=150):
        """Something to hear: an idle sink gives zeros, which is a dead microphone."""
        return self.play(sine(level_db, 1), duration_s)

    def unplug(self):
        for process in (self.process, *self.players):
            end(process)

    def stop(self):
        self.unplug()
        shutil.rmtree(self.folder, ignore_errors=True)


def write_site(
    folder, port=None, more="", microphone=f"full_scale_db: {FULL_SCALE_DB}", mqtt="", data="data"
):
    path = Path(folder, "site.yaml")
    path.write_text(
        "station: {id: test, timezone: America/Los_Angeles}\n"
        + ("" if "input:" in more else "input: {device: pulse}\n")
        + f"microphone: {{{microphone}}}\nstorage: {{directory: {data}}}\n"
        + (f"mqtt: {{host: {HOST}, port: {port}, {mqtt}}}\n" if port else "")
        + more
    )
    return path


class Daemon:
    def __init__(self, site, microphone, command=NOISEPOST, cwd=CHECKOUT, **environment):
        self.site = site
        self.process = None
        self._command = command
        self._cwd = cwd
        self._environment = microphone.environment | environment
        self._log = site.with_suffix(".log")

    def start(self):
        with self._log.open("a") as log:
            command = [*self._command, "run", self.site]
            self.process = subprocess.Popen(command, env=self._environment, stderr=log, cwd=self._cwd)
        return self

    def stop(self, how=signal.SIGKILL):
        return end(self.process, how)

    def command(self, name, *arguments):
        command = [*self._command, name, self.site, *map(str, arguments)]
        return subprocess.run(
            command, env=self._environment, cwd=self._cwd, stdin=subprocess.DEVNULL, capture_output=True,
            text=True, timeout=120,
        )  # fmt: skip

    @property
    def log(self):
        return self._log.read_text()

    def capture_process(self):
        children = psutil.Process(self.process.pid).children()
        return next(child for child in children if "daemon.capture.child" in child.cmdline())
