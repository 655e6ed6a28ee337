"""What every view reads: the site, the present and the store."""

import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from flask import request
from werkzeug.wrappers import Response

from daemon.common.errors import InputError, StationError
from daemon.common.json_text import Json, to_json
from daemon.measuring.record import EXCLUDED
from daemon.pipeline.bodies import EventBody
from daemon.serving.app import json_response
from daemon.serving.cache import Busy, Cache
from daemon.serving.logins import visitor
from daemon.site.load import Site
from daemon.storage.schema import FILE_NAME
from daemon.storage.store import Store, open_store
from daemon.web.present import Present, Remains, ask_station, read_remains
from daemon.web.reworker import Reworker


class Data:
    def __init__(self, site: Site) -> None:
        self.given = site
        self.directory = site.settings.storage.directory
        self.reworker = Reworker(self._rework)
        self._changed_at = 0.0  # part of every key, so that a reviewer sees a change at once
        self._asked, self._remaining, self._spans = Cache[Present](), Cache[Remains](), Cache[bytes]()
        self._remains = Remains(site)

    def site(self) -> Site:
        """As the station last read it."""
        with suppress(Busy):
            self._remains = self._remaining.get(None, 2, lambda: read_remains(self.given))
        return self._remains.site

    def present(self) -> Present:
        remains = self._remaining.get(None, 2, lambda: read_remains(self.given))
        return remains.fill(self._asked.get(None, 0.5, lambda: ask_station(self.given)))

    def has_store(self) -> bool:
        return (self.directory / FILE_NAME).exists()

    def store(self) -> AbstractContextManager[Store]:
        return open_store(self.directory)

    @contextmanager
    def changing(self) -> Iterator[Store]:
        try:
            with open_store(self.directory, writable=True) as store:
                yield store
        finally:
            self._changed_at = time.monotonic()

    def may_hear(self, event: EventBody | None) -> bool:
        """Only a reviewer hears a clip of excluded time, or any clip once the site file says `clips: no`."""
        settings = self.site().settings.events, self.given.settings.events
        refused = any("clips" in each.model_fields_set and not each.clips for each in settings)
        withheld = refused or bool(event and EXCLUDED in event["flags"])
        return bool(visitor().name) or (visitor().sees_private and not withheld)

    def may_play(self, store: Store, event: EventBody) -> bool:
        return self.may_hear(event) and store.clip(event["id"]) is not None

    def kept(
        self, cache: Cache[bytes], key: Hashable, life_s: float, read: Callable[[Store], Json]
    ) -> Response:
        """What `read` makes of the store, for all visitors; empty while there is none."""

        def make() -> bytes:
            try:
                return self._read(read) if self.has_store() else b"{}"
            except (InputError, StationError, OSError) as error:
                return to_json({"problem": str(error)}).encode()

        return json_response(cache.get((key, self._changed_at), life_s, make))

    def answer(self, read: Callable[[Store], Json]) -> Response:
        """For a span of the visitor's choice. One is made at a time, however many ask."""
        key = request.full_path, visitor(), self._changed_at, self.reworker.busy
        return json_response(self._spans.get(key, 0, lambda: self._read(read)))

    def resume_rework(self) -> None:
        """Of reviews that were made just before the page's server last stopped."""
        with suppress(InputError, StationError), self.store() as store:
            if store.one("SELECT 1 FROM reviews WHERE NOT reworked"):
                self.reworker.ask()

    def _read(self, read: Callable[[Store], Json]) -> bytes:
        with self.store() as store:
            return to_json(read(store)).encode()

    def _rework(self) -> None:
        from daemon.station.reviews import take_up_reviews

        with self.changing() as store:
            take_up_reviews(store, self.site())
