"""Seals that someone else kept. Only these can show that the key's holder has rewritten the chain."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

from daemon.common.errors import InputError
from daemon.common.formats import printable
from daemon.common.localtime import instant
from daemon.common.text import read_text
from daemon.evidence.chain import Chain
from daemon.evidence.findings import Finding
from daemon.pipeline.bodies import SealBody
from daemon.storage.sealing.cells import Cell, Content
from daemon.storage.sealing.draft import after, cell_of
from daemon.storage.sealing.seal import seal_problem

MOST_BYTES = 500_000_000  # twenty years of one station's seals
_SLACK_S = 60


@dataclass
class KeptSeals:
    agreeing: int = 0
    agreeing_to: float | None = None
    differences: list[Finding] = field(default_factory=list)
    claims: dict[Cell, Content] = field(default_factory=dict)  # of those that the chain does not have


def read_kept(path: Path) -> list[SealBody]:
    return sorted({seal["hash"]: seal for seal in _seals_in(path)}.values(), key=lambda seal: seal["number"])


def _seals_in(path: Path) -> Iterator[SealBody]:
    for number, line in enumerate(read_text(path, MOST_BYTES).splitlines(), start=1):
        try:  # a subscriber may put the topic first
            body = json.loads(line[line.index("{") :]) if line.strip() else {}
        except (ValueError, RecursionError):
            if line.strip().endswith(("online", "offline")):  # the station's status, which is not JSON
                continue
            raise InputError(f"{path}, line {number}: is not one whole JSON message") from None
        if body.get("type") == "seal":
            if problem := seal_problem(body):
                raise InputError(f"{path}, line {number}: cannot be relied on, because {problem}")
            yield cast(SealBody, body)


def hold_against(
    chain: Chain, seals: list[SealBody], station: str, path: Path, until: float = math.inf
) -> KeptSeals:
    """A bundle's chain ends when it was made, so it need not have the seals that begin after `until`."""
    seals = [seal for seal in seals if seal["station"] == station or seal["key"] == chain.key]
    if not seals:
        raise InputError(f"{path}: holds no seal of the station '{printable(station)}'")
    kept, newest = KeptSeals(), chain.head["number"] if chain.head else 0
    for seal in seals:
        number, start, end = seal["number"], instant(seal["start"]), instant(seal["end"])
        is_later = number > newest and start > until - _SLACK_S and seal["key"] == chain.key
        follows = is_later and number == newest + 1
        if chain.hashes.get(number) == seal["hash"] or (follows and seal["previous"] == chain.hashes[newest]):
            kept.agreeing, kept.agreeing_to = kept.agreeing + 1, end
        elif follows or not is_later:
            what = "has been replaced" if number in chain.hashes or follows else "is missing"
            kept.differences.append(Finding(start, end, f"a seal that was kept elsewhere {what} here"))
            steps = (step for step in seal["steps"] if cell_of(step).bears_on(chain.period))
            kept.claims |= {cell_of(step): after(step) for step in steps}
    return kept
