"""Stores made by the real recorder, and a client for the page's server."""

import http.client
import json
import re
import time
from contextlib import closing
from urllib.parse import urlencode, urlsplit

import numpy as np
import soundfile

from daemon.compliance.conditions import Observation
from daemon.serving.passwords import FILE_NAME, Passwords
from daemon.site.load import load_site
from daemon.storage import writing
from daemon.storage.journal import Journal
from daemon.storage.recorder import Recorder
from tests.commands import noisepost
from tests.episodes.scenes import couplings, scene, sound

REVIEWER, PASSWORD = "Zoë", "a long password"


def write_site(folder, more="", station=""):
    path = folder / "site.yaml"
    path.write_text(
        f"station: {{id: test, timezone: America/Los_Angeles, {station}}}\n"
        f"microphone: {{full_scale_db: 120}}\nstorage: {{directory: data}}\n{more}"
    )
    return load_site(path)


def record(site, *parts):
    """Stores records and weather reports as a station would, and returns what it would have published."""
    site.settings.storage.directory.mkdir(exist_ok=True)
    published = []
    with closing(Journal(site.settings.storage.directory, held=None)) as journal:
        recorder = Recorder(site, journal, posts=False)
        journal.write(writing.note_settings, 0, 120, site.texts)
        for part in parts:
            if isinstance(part, Observation):
                recorder.observe(part)
            else:
                published += [message.body for each in part for message in recorder.add(each)]
        recorder.store_verdicts()
        assert journal.commit()
    return published


class Client:
    """It keeps its cookie, as a browser does."""

    def __init__(self, url):
        self.url = url
        self.address = urlsplit(url).hostname, urlsplit(url).port
        self.cookie = self.token = ""

    def request(self, path, method="GET", fields=None, **headers):
        headers = {"Cookie": self.cookie, "Content-Type": "application/x-www-form-urlencoded"} | headers
        with closing(http.client.HTTPConnection(*self.address, timeout=60)) as connection:
            connection.request(method, path, fields and urlencode(fields), headers)
            response = connection.getresponse()
            response.body = response.read()
        self.cookie = response.headers.get("Set-Cookie", self.cookie).partition(";")[0]
        if tokens := re.findall(rb'name="token" \w+="(\w+)"', response.body):
            self.token = tokens[-1].decode()
        return response

    def data(self, name, **query):
        while (response := self.request(f"/data/{name}?{urlencode(query)}")).status == 204:
            time.sleep(0.05)
        assert response.status == 200, response.body
        return json.loads(response.body)

    def post(self, path, **fields):
        return self.request(path, "POST", {"token": self.token} | fields)

    def log_in(self, name=REVIEWER, password=PASSWORD):
        self.request("/login")
        response = self.post("/login", name=name, password=password)
        self.request("/")
        return response


def set_password(site):
    Passwords(site.settings.storage.directory / FILE_NAME).set(REVIEWER, PASSWORD)


def span(first, last):
    return {"from": f"2026-06-10 {first}", "to": f"2026-06-10 {last}"}


def bark(level_dbfs=-44, length_s=7, at_s=3, rate=24000):
    """A fifth of a second at 1 kHz."""
    times_s = np.arange(length_s * rate) / rate
    return 10 ** (level_dbfs / 20) * np.sin(2000 * np.pi * times_s) * (abs(times_s - at_s) < 0.1), rate


def yard_night(folder):
    """32 couplings of 97 dB from 01:36, with clips, which only a person can prove to be the yard's."""
    events = [sound("01:10", 99, "horn"), *couplings("01:36", 32, 110, 97)]
    site = load_site(scene(folder, "standards: [rail-coupling]", "01:00", "03:00", events=events))
    (clips := site.settings.storage.directory / "clips").mkdir()
    for event in noisepost("events", site.path, "--json").messages():
        soundfile.write(clips / f"{event['id']}.flac", *bark(), "PCM_24")
    return site.path
