"""Stores made by the real recorder, and a client for the page's server."""

import http.client
import json
from contextlib import closing
from urllib.parse import urlencode, urlsplit

from daemon.compliance.conditions import Observation
from daemon.site.load import load_site
from daemon.storage import writing
from daemon.storage.journal import Journal
from daemon.storage.recorder import Recorder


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
    def __init__(self, url):
        self.url = url
        self.address = urlsplit(url).hostname, urlsplit(url).port

    def request(self, path, method="GET", **headers):
        with closing(http.client.HTTPConnection(*self.address, timeout=30)) as connection:
            connection.request(method, path, headers=headers)
            response = connection.getresponse()
            response.body = response.read()
            return response

    def data(self, name, **query):
        response = self.request(f"/data/{name}?{urlencode(query)}")
        assert response.status == 200, response.body
        return json.loads(response.body)
