"""What a set procedure concludes, on rails or on a road, whether a station or a person took the readings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from daemon.compliance.cited import Cited
from daemon.compliance.standard import Use
from daemon.compliance.verdict import Status, Verdict
from daemon.yaml_files.units import Level

TINY = 1e-9  # below any real difference, above the error of adding decimals


@dataclass(frozen=True, slots=True)
class Finding:
    """A verdict without its name and time. Any reason makes it inconclusive."""

    value_db: float | None
    limit_db: float | None
    citation: str
    above: bool = False
    reasons: tuple[str, ...] = ()
    caveats: frozenset[str] = frozenset()
    working: dict[str, Any] = field(default_factory=dict)
    clauses: dict[str, str] = field(default_factory=dict)  # the authority for each step of `working`

    @property
    def status(self) -> Status:
        return "inconclusive" if self.reasons else "exceeded" if self.above else "within"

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
        return self.qualified("lower_bound", when=when).doubted(reason, when=when and not self.above)

    def verdict(self, standard: str, metric: str, start: float, end: float) -> Verdict:
        return Verdict(
            standard, metric, self.status, self.value_db, self.limit_db, self.citation, start, end,
            self.reasons, tuple(sorted(self.caveats)), self.working,
        )  # fmt: skip


def among(
    value_db: float | None, limits: Sequence[Cited], leeway_db: float = 0.0, reason: str = "unidentified"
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
    return (
        finding.doubted(reason, when=over_lowest and not over_highest)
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
