"""Spans of time in the page's addresses, and as people read them."""

import math
import re
import time
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import Self
from urllib.parse import urlencode

from flask import request

from daemon.common.errors import InputError
from daemon.common.localtime import DAY_S, rfc3339
from daemon.common.spans import Span
from daemon.common.typed_times import parse_time
from daemon.site.load import Site
from daemon.storage.store import Store

LONGEST_S = 6 * 366 * DAY_S
CLIPS_KEPT_S = 30 * DAY_S  # by default; so far back, sounds can be reviewed
_LAST_S = 4_102_444_800  # the year 2100
_LONGEST_TYPED = 80
_RECENT_S = 900


@dataclass(frozen=True, slots=True)
class Times:
    zone: tzinfo
    latest: float  # now; or the end of what is stored, if that is long past
    dated: bool = True  # otherwise a recording of unknown date, which counts from 00:00 UTC

    @classmethod
    def of(cls, site: Site, store: Store) -> Self:
        now, stored_to = math.ceil(time.time()), store.end_before(math.inf)
        latest = now if stored_to is None or 0 <= now - stored_to < _RECENT_S else math.ceil(stored_to)
        dated = store.origin().time_known
        return cls(site.settings.station.timezone if dated else UTC, latest, dated)

    def asked(self, name: str, *, after: float | None = None) -> float | None:
        """A field of the request: Unix time, or any time that the commands take."""
        if not (text := request.values.get(name, "").strip()):
            return None
        option = name.capitalize()
        if len(text) > _LONGEST_TYPED:
            raise InputError(f"{option}: is too long to be a time")
        if re.fullmatch(r"@-?\d{1,11}", text, re.ASCII):
            return min(max(int(text[1:]), 0), _LAST_S)
        first = None if after is None else self.local(after)
        found = parse_time(text, self.zone, option, end=name == "to", after=first).timestamp()
        if not -DAY_S <= found <= _LAST_S:
            raise InputError(f"{option}: '{text}' is not between 1970 and 2100")
        return found

    def asked_span(self, usual_s: float) -> Span:
        """`from` and `to`. Without them, the latest `usual_s`."""
        start = self.asked("from")
        end = self.asked("to", after=start)
        if end is None:
            end = self.latest if start is None or start < self.latest else start + usual_s
        start = max(0, end - usual_s) if start is None else start
        if not 0 < end - start <= LONGEST_S:
            raise InputError("To: must be after From, and by no more than six years")
        return math.floor(start), math.ceil(end)

    def local(self, instant: float) -> datetime:
        return datetime.fromtimestamp(instant, self.zone)

    def typed(self, instant: float) -> str:
        """As a person would type it; with its offset only in an hour that a clock change repeats."""
        local = self.local(instant)
        if local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset():
            return rfc3339(math.floor(instant), self.zone)
        return f"{local:%Y-%m-%d %H:%M:%S}".removesuffix(":00")

    def address(self, view: str, start: float, end: float) -> str:
        edges = {"from": self.typed(max(0, start)), "to": self.typed(math.ceil(end))}
        return f"{view}?{urlencode(edges, safe=':')}"

    def written(self, start: float, end: float) -> str:
        first, last = self.local(start), self.local(end)
        hour = "%H:%M:%S" if end - start < 600 else "%H:%M"
        day = "%a %-d %b %Y, " if self.dated else ""
        return f"{first:{day}{hour}} to {last:{day * (first.date() != last.date())}{hour}}"
