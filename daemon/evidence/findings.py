"""What a check finds."""

import json
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

from daemon.common.formats import elapsed
from daemon.common.localtime import HOUR_S
from daemon.common.spans import Span
from daemon.pipeline.bodies import SealedChange

ALL_TIME = (-math.inf, math.inf)

_NAMES = {
    "repeated_seconds": "seconds that were measured twice",
    "removed_rows": "rows that were set aside",
    "changes": "entries on changes",
    "rejudgings": "corrections by rejudge",
    "state": "notes on the data's origin and age",
    "next_seal": "seals",
    "weather": "weather reports",
}
_KINDS = {
    "set_aside": "set aside, because the clock went back",
    "brought_back": "brought back, after being set aside",
    "held": "kept from retention as evidence",
    "released": "no longer kept from retention",
    "analysis": "added by analyze --store",
    "doubted": "flagged, because the microphone was in doubt",
    "rework": "results worked out again",
}


@dataclass(frozen=True, slots=True, order=True)
class Finding:
    start: float
    end: float
    text: str
    author: str = ""
    made: float | None = None

    def when(self, at: Callable[[float], str]) -> str:
        """`at` spells a time."""
        if math.isinf(self.start):
            return "at any time" if math.isinf(self.end) else f"before {at(self.end)}"
        if math.isinf(self.end):
            return f"after {at(self.start)}"
        return at(self.start) if self.end - self.start <= 1 else f"{at(self.start)} to {at(self.end)}"


@dataclass
class Verification:
    fingerprint: str | None = None  # of the key; None if nothing is sealed
    seals: int = 0
    sealed_from: float | None = None  # what is older was stored before sealing began
    sealed_to: float | None = None  # when the newest seal was made
    has_unsealed_end: bool = False  # the newest rows wait for the next seal
    is_damaged: bool = False  # some rows were sealed anew after damage
    differences: list[Finding] = field(default_factory=list)
    entries: list[Finding] = field(default_factory=list)  # changes that are on record, and sealed
    kept: int = 0  # how many of the seals that were kept elsewhere agree
    kept_to: float | None = None  # when the newest of them was made
    is_partial: bool = False  # most rows were only counted

    @property
    def removals(self) -> list[Finding]:
        """The entries but for those that only follow from others, or that change no result."""
        quiet = {_KINDS[kind] for kind in ("rework", "held", "released", "analysis")}
        return [each for each in self.entries if each.text not in quiet]

    @property
    def holds(self) -> bool:
        return self.fingerprint is not None and not self.differences


def name_of(table: str) -> str:
    return _NAMES.get(table, table)


def overlaps(span: Span, period: Span) -> bool:
    return span[0] < period[1] and span[1] > period[0]


def merged(findings: Iterable[Finding]) -> list[Finding]:
    """In order of time, with those that say the same of times that touch made one."""
    runs: list[Finding] = []
    ordered = sorted(findings, key=lambda each: (each.text, each.author, each.start))
    for _, alike in groupby(ordered, lambda each: (each.text, each.author)):
        runs.append(next(alike))
        for each in alike:  # noqa: B031
            if each.start <= runs[-1].end:
                runs[-1] = replace(runs[-1], end=max(each.end, runs[-1].end), made=each.made)
            else:
                runs.append(each)
    return sorted(runs, key=lambda each: (each.start, each.end, each.text))


def entries_for(change: SealedChange) -> Iterator[Finding]:
    """Reviews are left out: their own rows say more."""
    kind, start, end = change["kind"], change["start_s"], change["end_s"]
    try:
        detail = json.loads(change["detail"])
        author = str(detail.get("author", ""))
        if kind == "retention":
            texts = [
                f"{name_of(table)} deleted ({detail['why']})"
                for table, rows in detail["rows"].items()
                if rows
            ]
        elif kind == "clips_deleted" and author:
            texts = [f"a clip deleted: {detail['reason']}".removesuffix(": ")]
        elif kind == "clips_deleted":
            start, end = start // HOUR_S * HOUR_S, -(-end // HOUR_S) * HOUR_S  # so that they merge
            texts = [f"some clips deleted ({detail['why']})"]
        elif kind == "dated_again":
            shift_s = detail["shift_s"]
            start, end = min(start, start + shift_s), max(end, end + shift_s)
            texts = [f"dated again, {elapsed(abs(shift_s))} {'earlier' if shift_s < 0 else 'later'}"]
        elif "withdrawn" in detail:
            texts = [f"review {detail['withdrawn']} withdrawn"]
        elif kind == "salvage":
            lost = ", ".join(dict.fromkeys(name_of(loss["table"]) for loss in detail["lost"]))
            texts = [f"the database was damaged; lost: {'some ' + lost if lost else 'nothing'}"]
        else:
            texts = [] if kind in ("review", "rejudge") else [_KINDS.get(kind, kind)]
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        author, texts = "", [kind]
    return (Finding(start, max(end, start + 1), text, author, change["made_s"]) for text in texts)
