"""A station's core on a real store, fed with chosen levels faster than real time."""

from contextlib import closing

from daemon.site.load import load_site
from daemon.station.core import Core
from daemon.storage.journal import Journal
from daemon.storage.store import Store
from tests.records import STATION, at, steady


class Post:
    def __init__(self, folder, text, start="12:00"):
        self.path = folder / "site.yaml"
        self.directory = folder / "data"
        self.directory.mkdir(exist_ok=True)
        self.now = at(start)
        self.write(text)
        self.start()

    def write(self, text):
        storage = "" if "storage:" in text else "storage: {directory: data}\n"
        self.path.write_text(STATION + storage + text)
        return load_site(self.path)

    def start(self):
        self.core = Core(load_site(self.path), Journal(self.directory), lambda task: None, lambda: self.now)
        self.core.journal.store.connection.execute("PRAGMA synchronous = OFF")  # no test here cuts the power
        self.core.note_settings(120)
        return self

    def play(self, seconds, level_db, **more):
        for record in steady(self.now, seconds, level_db, **more):
            self.now = record.start + 1
            self.core.add(record, "input")
        return self

    def crash(self):
        self.core.journal.close()
        return self

    def stop(self):
        self.core.finish()
        self.core.close()
        return self.crash()

    def stored(self, kind, **fields):
        with closing(Store(self.directory)) as store:
            bodies = store.events(0, 2e9) if kind == "event" else store.messages(kind, 0, 2e9)
            return [body for body in bodies if fields.items() <= body.items()]

    def query(self, statement):
        with closing(Store(self.directory)) as store:
            return store.connection.execute(statement).fetchall()

    def verdict(self, topic):
        return self.core.verdicts[f"verdict/{topic}"]
