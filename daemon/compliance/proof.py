"""A verdict is a proof: it must hold however the things that are not known turn out.

A rule gives one function that says whether its limit is broken. Wherever that function meets an unknown, such
as missing time, clipping or what made a sound, it asks its `Lean` which way to take it.
"""

from collections.abc import Callable
from dataclasses import dataclass

from daemon.compliance.verdict import UNIDENTIFIED, Outcome

TINY = 1e-9  # below any real difference, above the error of adding decimals


class Lean:
    """One way of taking the unknowns: as the data reads, for the source, or against it."""

    __slots__ = ("_moves", "_side", "asked")

    def __init__(self, side: int = 0, moves: Callable[[str], bool] | None = None) -> None:
        self.asked: dict[str, None] = {}
        self._side = side
        self._moves = moves  # which unknowns go to that side; all, if None

    def favours(self, unknown: str) -> bool:
        """Whether to take it in the source's favour."""
        return self._side < 0 and self._takes(unknown)

    def opposes(self, unknown: str) -> bool:
        """Whether to take it against the source."""
        return self._side > 0 and self._takes(unknown)

    def _takes(self, unknown: str) -> bool:
        self.asked[unknown] = None
        return self._moves is None or self._moves(unknown)


AS_READ = Lean()

IsOver = Callable[[Lean], bool]


@dataclass(frozen=True, slots=True)
class Proof:
    outcome: Outcome
    reads_over: bool  # with the unknowns as the data reads
    lean: Lean  # whose working to show
    is_over: IsOver

    def reasons(self) -> tuple[str, ...]:
        """The unknowns that could turn the result: each by itself, or else together."""
        if self.outcome != "inconclusive":
            return (UNIDENTIFIED,) if self.outcome == "suspected" else ()
        side = -1 if self.reads_over else 1
        met: dict[str, None] = {}

        def is_new(unknown: str) -> bool:
            return unknown not in met

        # A rule stops at the first unknown that decides it, so ask again without those already met.
        while True:
            probe = Lean(side, is_new)
            self.is_over(probe)
            if probe.asked.keys() <= met.keys():
                break
            met.update(probe.asked)
        decisive = [unknown for unknown in met if self.is_over(Lean(side, unknown.__eq__)) != self.reads_over]
        return tuple(decisive or met)


def prove(is_over: IsOver) -> Proof:
    """`exceeded` if the limit is broken even at best, and `within` if it is kept even at worst.

    The reading lies between those two bounds, so only the bound on its far side needs working out.
    """
    if not is_over(AS_READ):
        return Proof("inconclusive" if is_over(Lean(1)) else "within", False, AS_READ, is_over)
    if is_over(at_best := Lean(-1)):
        return Proof("exceeded", True, at_best, is_over)
    if is_over(as_labelled := Lean(-1, UNIDENTIFIED.__ne__)):
        return Proof("suspected", True, as_labelled, is_over)
    return Proof("inconclusive", True, AS_READ, is_over)
