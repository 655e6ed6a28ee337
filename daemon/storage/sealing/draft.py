"""The next seal, while it is being gathered. It is stored signed, so that SQL can neither add to it nor
remove it unseen, and it names the newest seal, so that removing that shows too."""

import math
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from sqlite3 import Connection
from typing import Self, cast

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from daemon.common.json_text import Json
from daemon.common.localtime import instant, rfc3339
from daemon.pipeline.bodies import SealBody, SealedChange, SealStep, as_json
from daemon.pipeline.messages import Message, Messages
from daemon.storage.sealing.cells import Cell, Content
from daemon.storage.sealing.contents import content_in
from daemon.storage.sealing.seal import signed

DRAFT = "draft"  # its `type`
MOST_STEPS = 400  # in one seal, which keeps it under the 128 KB that some brokers take


@dataclass(frozen=True, slots=True)
class Sender:
    """Whose seals they are."""

    station: str = ""
    zone: tzinfo = UTC
    posts: bool = False


@dataclass
class Draft:
    number: int
    previous: str
    since: float
    notes: Json = field(default_factory=dict)  # `sealed_from` or `broken`
    steps: list[SealStep] = field(default_factory=list)
    changes: list[SealedChange] = field(default_factory=list)
    growing: set[Cell] = field(default_factory=set)  # rows may have been added since their last step

    def __post_init__(self) -> None:
        self._last = {cell_of(step): step for step in self.steps}

    @classmethod
    def of(cls, body: SealBody) -> Self:
        fields = as_json(body)
        notes: Json = {name: fields[name] for name in ("sealed_from", "broken") if name in fields}
        head = body["number"], body["previous"], instant(body["start"])
        return cls(*head, notes, body["steps"], body["changes"], growing_in(body))

    @property
    def is_empty(self) -> bool:
        return not (self.steps or self.changes or self.notes)

    def look_at(self, connection: Connection, cell: Cell, *, damaged: bool = False) -> None:
        """Notes what a cell holds before it is written to. Whether that is what was last sealed is for
        `verify` to judge: so a write never covers up what was done to a cell behind the station's back."""
        found, last = content_in(connection, cell), self._last.get(cell)
        if last and cell in self.growing:
            is_as_left = content_in(connection, cell, last["rows"]) == after(last)
        else:
            is_as_left = last is not None and found == after(last)
        if damaged or not is_as_left:
            self.begin_step(cell, found)
        if damaged:
            self._last[cell]["damaged"] = 1
        self.settle(cell, found)

    def begin_step(self, cell: Cell, before: Content) -> None:
        self._last[cell] = SealStep(
            table=cell.table, hour=cell.hour, rows_before=before.rows, digest_before=before.digest, rows=0,
            digest="",
        )  # fmt: skip
        self.steps.append(self._last[cell])

    def settle(self, cell: Cell, content: Content) -> None:
        self._last[cell]["rows"], self._last[cell]["digest"] = content
        self.growing.discard(cell)

    def body(self, key: Ed25519PrivateKey) -> Json:
        since = rfc3339(self.since, UTC)
        header = {"type": DRAFT, "id": "", "station": "", "start": since, "end": since}
        return signed(header | self._fields(self.steps) | {"growing": sorted(self.growing)}, key)

    def seals(self, key: Ed25519PrivateKey, sender: Sender, now: float) -> list[Message[SealBody]]:
        """Turns into one seal, or into several if it is large. It is then spent."""
        seals, now = [], math.floor(now)
        for first in range(0, len(self.steps) or 1, MOST_STEPS):
            start = min(self.since, now)
            fields = self._fields(self.steps[first : first + MOST_STEPS])
            messages = Messages(sender.station, sender.zone, repr(fields))
            body = cast(SealBody, signed(as_json(messages.build("seal", start, now, fields).body), key))
            seals.append(Message("seal", start, now, body))
            self.number, self.previous, self.since, self.notes = self.number + 1, body["hash"], now, {}
        return seals

    def _fields(self, steps: list[SealStep]) -> Json:
        link = {"number": self.number, "previous": self.previous}
        return link | self.notes | {"steps": steps, "changes": self.changes}


def growing_in(draft: SealBody) -> set[Cell]:
    return {Cell(*cell) for cell in as_json(draft).get("growing", ())}


def cell_of(step: SealStep) -> Cell:
    return Cell(step["table"], step["hour"])


def before(step: SealStep) -> Content:
    return Content(step["rows_before"], step["digest_before"])


def after(step: SealStep) -> Content:
    return Content(step["rows"], step["digest"])
