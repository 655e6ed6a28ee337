"""Follows the seals from the first to the newest, and gathers what they say of a period."""

import math

from daemon.common.localtime import instant
from daemon.common.spans import Span
from daemon.evidence.findings import Finding, entries_for, name_of, overlaps
from daemon.pipeline.bodies import SealBody, SealStep
from daemon.storage.sealing.cells import EMPTY, Cell, Content
from daemon.storage.sealing.draft import DRAFT, after, before, cell_of, growing_in
from daemon.storage.sealing.seal import is_signed, read_seal

# Even a seal may only add to these, unless it has an entry of one of the kinds that move or remove them.
_MEASURED = ("seconds", "events")
_MOVING = ("retention", "set_aside", "brought_back", "dated_again", "salvage", "doubted", "analysis")


class Chain:
    def __init__(self, period: Span) -> None:
        self.period = period
        self.claims: dict[Cell, list[Content]] = {}  # the last is what it holds; the others, how it begins
        self.growing: set[Cell] = set()
        self.hashes: dict[int, str] = {}
        self.head: SealBody | None = None  # the newest seal
        self.key: str | None = None
        self.sealed_from: float | None = None
        self.entries: list[Finding] = []
        self.is_damaged = False
        self._differences: list[Finding] = []
        self._altered: dict[Cell, Finding] = {}  # with no row missing, so damage may yet account for it
        self._losses: list[Finding] = []  # of seals, which a later salvage may account for
        self._before_loss: set[Cell] = set()  # a lost seal may have had their last step
        self._reached = -math.inf  # the latest time that any seal so far speaks of
        self._spoilt = False

    @property
    def differences(self) -> list[Finding]:
        return [*self._differences, *self._altered.values(), *self._losses]

    def add(self, text: str | bytes) -> None:
        if (seal := read_seal(text)) and is_signed(seal):
            self._follow(seal)
            self.head, self.hashes[seal["number"]] = seal, seal["hash"]
        else:
            self._spoilt = True

    def finish_with_draft(self, text: str | None) -> None:
        """A station's draft names its newest seal."""
        if (draft := read_seal(text or "", DRAFT)) and is_signed(draft):
            self._follow(draft)
            self.growing = growing_in(draft)
        elif self.head or text or self._spoilt:
            self.lose("the note of the newest seal is missing or changed, so seals may have been removed")

    def finish_with(self, number: int, last_hash: str) -> None:
        """A bundle's manifest names its newest seal."""
        if self._spoilt or not self.head or (self.head["number"], self.head["hash"]) != (number, last_hash):
            self.lose("the newest seals are missing or changed")

    def lose(self, text: str, until: float = math.inf) -> None:
        """A missing seal could have spoken of any earlier time, so no such period verifies."""
        if self.period[0] < max(until, self._reached):
            since = instant(self.head["end"]) if self.head else -math.inf
            self._losses.append(Finding(min(since, until), until, text))

    def is_sealed(self, cell: Cell) -> bool:
        """False for what an earlier release stored, and nothing has touched since."""
        return cell in self.claims or self.sealed_from is None or cell.bears_on((self.sealed_from, math.inf))

    def seals_clip(self, at: float) -> bool:
        return self.sealed_from is None or at >= self.sealed_from

    def _follow(self, seal: SealBody) -> None:
        self._check_link(seal)
        self.key, self._spoilt = seal["key"], False
        if seal["number"] == 1:
            self.sealed_from = seal.get("sealed_from")
        moved: list[Span] = []
        for change in seal["changes"]:
            self.entries += [
                each for each in entries_for(change) if overlaps((each.start, each.end), self.period)
            ]
            if change["kind"] in _MOVING:
                slack_s = change["kind"] != "retention"  # a span may end at a row's own time
                moved.append((change["start_s"] - slack_s, change["end_s"] + slack_s))
            if change["kind"] == "salvage" and any(
                name in change["detail"] for name in ('"seals"', '"next_seal"')
            ):
                self.entries += [
                    Finding(each.start, each.end, "seals lost to damage") for each in self._losses
                ]
                self._losses = []
        for step in seal["steps"]:
            cell = cell_of(step)
            if cell.table == "seconds":
                self._reached = max(self._reached, cell.span[1])
            if cell.bears_on(self.period):
                self._take(cell, step, any(overlaps(span, cell.span) for span in moved))

    def _check_link(self, seal: SealBody) -> None:
        number, last_hash = (self.head["number"] + 1, self.head["hash"]) if self.head else (1, "")
        until = instant(seal["start"])
        if seal["number"] > number:
            which = (
                f"seal {number} is"
                if seal["number"] == number + 1
                else f"seals {number} to {seal['number'] - 1} are"
            )
            self.lose(f"{which} {'changed or ' * self._spoilt}missing", until)
            self._before_loss = set(self.claims)
        elif (seal["number"], seal["previous"]) != (number, last_hash) or self._spoilt:
            self.lose(f"seal {seal['number']} does not follow the one before it", until)
        if self.key and seal["key"] != self.key:
            self.lose(f"from seal {seal['number']} on, another key signs", instant(seal["end"]))
        elif "broken" in seal:
            self.lose(f"the station found its chain broken: {seal['broken']}", instant(seal["end"]))

    def _take(self, cell: Cell, step: SealStep, is_moved: bool) -> None:
        claims = self.claims.get(cell, [EMPTY if self.is_sealed(cell) else before(step)])
        if step.get("damaged"):
            text = f"{name_of(cell.table)} sealed anew after damage, and not as they were first sealed"
            self.entries.append(Finding(*cell.span, text))
            self._altered.pop(cell, None)
            self.is_damaged, claims = True, []
        elif before(step) != claims[-1]:
            found = difference(cell, claims[-1], before(step))
            if before(step).rows < claims[-1].rows and cell not in self._before_loss:
                self._differences.append(found)
            else:
                self._altered[cell] = found
            claims = []
        self._before_loss.discard(cell)
        self.claims[cell] = (
            [*claims, after(step)] if cell.table in _MEASURED and not is_moved else [after(step)]
        )


def difference(cell: Cell, sealed: Content, found: Content) -> Finding:
    what = "changed"
    if found.rows != sealed.rows:
        what = "removed" if found.rows < sealed.rows else "added"
    return Finding(*cell.span, f"{name_of(cell.table)} were {what}")
