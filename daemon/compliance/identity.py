"""How far it is known that a sound is one that a rule is about."""

from bisect import bisect_left
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum

from daemon.compliance.proof import Lean
from daemon.compliance.verdict import UNIDENTIFIED, Certainty
from daemon.events.event import Event

AUTOMATIC_SOURCE = "automatic_source"
MOST_TO_REVIEW = 500


class Standing(IntEnum):
    RULED_OUT = 0  # by a person, or by its direction
    POSSIBLE = 1  # its automatic label says otherwise, and may be wrong
    LIKELY = 2  # its automatic label fits
    PROVEN = 3  # by a person, or by its label and its direction


def least_counted(lean: Lean) -> Standing:
    if lean.favours(UNIDENTIFIED):
        return Standing.PROVEN
    return Standing.POSSIBLE if lean.opposes(UNIDENTIFIED) else Standing.LIKELY


@dataclass(frozen=True, slots=True)
class Identity:
    """What a rule accepts in place of a person's word."""

    sector: str | None = None
    trusts_labels: bool = False

    def rules_out(self, event: Event) -> bool:
        placed = event.possible_sectors
        return self.sector is not None and placed is not None and self.sector not in placed

    def locates(self, event: Event) -> bool:
        return self.sector is not None and event.sector == self.sector

    def standing(self, event: Event, confirming: Container[str], automatic: str | None) -> Standing:
        """A person's label must be among `confirming`, and an automatic one must be `automatic`."""
        if self.rules_out(event):
            return Standing.RULED_OUT
        if event.reviewed:
            return Standing.PROVEN if event.named in confirming else Standing.RULED_OUT
        if event.source != automatic:
            # No automatic label is trusted to rule out what only a person can name.
            return Standing.RULED_OUT if self.trusts_labels and automatic else Standing.POSSIBLE
        trusted = self.trusts_labels and self.sector is None
        return Standing.PROVEN if trusted or self.locates(event) else Standing.LIKELY

    def certainty(self, standings: Iterable[Standing], all_reviewed: bool) -> Certainty:
        """Of a verdict on sounds of these standings. One that holds whatever made them is `measured`."""
        if all_reviewed:
            return "confirmed"
        if min(standings) < Standing.PROVEN:
            return "measured"
        return "located" if self.sector else "automatic"


def fewest(ids: Sequence[str], settles: Callable[[set[str]], bool]) -> list[str]:
    """The shortest beginning of `ids` whose review would settle a verdict; all of them, if none would."""
    count = bisect_left(range(len(ids)), True, key=lambda count: settles(set(ids[:count])))
    return list(ids[: min(count, MOST_TO_REVIEW)])
