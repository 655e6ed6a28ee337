"""What a rule concludes before it has a name and a time, whether a station or a person took the readings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from daemon.compliance.cited import Cited
from daemon.compliance.proof import TINY, IsOver, Proof, prove
from daemon.compliance.standard import Use
from daemon.compliance.verdict import UNIDENTIFIED, Certainty, Outcome, Status, Verdict
from daemon.yaml_files.units import Level


@dataclass(frozen=True, slots=True)
class Finding:
    """A verdict without its name and time. Any reason makes it inconclusive."""

    value_db: float | None
    limit_db: float | None
    citation: str
    above: bool = False  # as the data reads
    reasons: tuple[str, ...] = ()
    caveats: frozenset[str] = frozenset()
    working: dict[str, Any] = field(default_factory=dict)
    clauses: dict[str, str] = field(default_factory=dict)  # the authority for each step of `working`
    certainty: Certainty = "measured"  # unless it is suspected
    suspected: bool = False  # the automatic labels alone would make it exceeded

    @property
    def status(self) -> Status:
        return "inconclusive" if self.reasons else "exceeded" if self.above else "within"

    @property
    def outcome(self) -> Outcome:
        return "suspected" if self.suspected and self.reasons == (UNIDENTIFIED,) else self.status

    def proved(self, is_over: IsOver) -> Self:
        return self.given(prove(is_over))

    def given(self, proof: Proof) -> Self:
        settled = replace(self, above=proof.reads_over, suspected=proof.outcome == "suspected")
        return settled.doubted(*proof.reasons())

    def doubted(self, *reasons: str, when: bool = True) -> Self:
        return replace(self, reasons=tuple(dict.fromkeys(self.reasons + reasons))) if when else self

    def qualified(self, *caveats: str, when: bool = True) -> Self:
        return replace(self, caveats=self.caveats.union(caveats)) if when else self

    def showing(self, steps: Mapping[str, Any], *, first: bool = False) -> Self:
        """Adds steps to the working. A `Cited` step brings its clause."""
        cited = {key: step for key, step in steps.items() if isinstance(step, Cited)}
        shown = {**steps, **{key: step.db for key, step in cited.items()}}
        return replace(
            self,
            working=shown | self.working if first else self.working | shown,
            clauses=self.clauses | {key: step.clause for key, step in cited.items()},
        )

    def as_lower_bound(self, reason: str, *, when: bool = True) -> Self:
        """The true level may be higher, so it can prove `exceeded` and never `within`."""
        if not when:
            return self
        return self.qualified("lower_bound").doubted(
            *prove(lambda lean: self.above or lean.opposes(reason)).reasons()
        )

    def as_upper_bound(self, reason: str, *, when: bool = True) -> Self:
        """The source's own level may be lower, so it can prove `within` and never `exceeded`."""
        if not when:
            return self
        return self.doubted(*prove(lambda lean: self.above and not lean.favours(reason)).reasons())

    def noting(self, note: str | None, *, when: bool = True) -> Self:
        """Adds to the note that an alert repeats."""
        notes = filter(None, (self.working.get("note"), note))
        return self.showing({"note": "; ".join(notes)}) if when and note else self

    def verdict(self, standard: str, metric: str, start: float, end: float) -> Verdict:
        return Verdict(
            standard, metric, self.status, self.value_db, self.limit_db, self.citation, start, end,
            self.reasons, tuple(sorted(self.caveats)), self.working,
            "suspected" if self.outcome == "suspected" else self.certainty,
        )  # fmt: skip


def among(
    value_db: float | None, limits: Sequence[Cited], leeway_db: float = 0.0, reason: str = UNIDENTIFIED
) -> Finding:
    """When any of several limits may be the one in force, a result stands only if it holds for all.

    Above means more than `leeway_db` over a limit.
    """
    lowest, highest = (pick(limits, key=lambda limit: limit.db) for pick in (min, max))
    over_lowest, over_highest = (
        value_db is not None and value_db > limit.db + leeway_db + TINY for limit in (lowest, highest)
    )
    limit = highest if over_lowest or value_db is None else lowest
    finding = Finding(value_db, limit.db, limit.clause, over_highest)
    if lowest.db != highest.db:
        finding = finding.showing({"lowest_possible_limit_db": lowest, "highest_possible_limit_db": highest})
    tolerated = value_db is not None and value_db > limit.db + TINY and not over_lowest
    proof = prove(lambda lean: over_lowest if lean.opposes(reason) else over_highest)
    return (
        finding.doubted(*proof.reasons())
        .qualified("unconfirmed_limit", when=limit.unconfirmed)
        .qualified("within_tolerance", when=tolerated)
    )


class Procedure(Use):
    """The options of a standard whose procedure is code."""

    limit: Level | None = None
    """Replaces the standard's limit."""

    def against(self, value_db: float | None, *limits: Cited, leeway_db: float = 0.0) -> Finding:
        if self.limit is None:
            return among(value_db, limits, leeway_db)
        own = Cited(db=self.limit, clause=limits[-1].clause)
        return among(value_db, [own], leeway_db).qualified("limit_overridden")
