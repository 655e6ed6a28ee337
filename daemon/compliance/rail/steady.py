"""Stationary switchers and load cells, as a validated L90 on receiving property (40 CFR 201.27)."""

from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from daemon.common.decibels import exceeded_rank
from daemon.compliance.cited import Cited
from daemon.compliance.finding import Finding
from daemon.compliance.proof import TINY
from daemon.compliance.rail.enforcement import RailProcedure
from daemon.compliance.rail.tables import rail_tables
from daemon.compliance.siting import Span
from daemon.yaml_files.section import KeyMistake, OneOrMore
from daemon.yaml_files.units import Distance, Level

TRIGGER_NOTE = "this is a trigger only: it brings the 30 m standards into force and is not itself a violation"
_NEAR_LOAD_CELL = Span("load_cell_distance", "40 CFR 201.16(b)", ft=(0, 400), m=(0, 120))

SteadySources = Annotated[tuple[Literal["switcher", "load-cell"], ...], OneOrMore]


class Statistics(NamedTuple):
    l10_db: float
    l90_db: float
    l99_db: float

    @classmethod
    def of(cls, samples_db: ArrayLike) -> Self:
        ordered = np.sort(samples_db)
        return cls(*(float(ordered[-exceeded_rank(ordered.size, percent)]) for percent in (10, 90, 99)))

    @property
    def steady(self) -> bool:
        return self.l10_db - self.l99_db <= rail_tables().steady.max_spread.db + TINY


class SteadyOptions(RailProcedure):
    sources: SteadySources = ()
    """The kinds of source that are present. While both operate, 3 dB is taken off an L90 above the limit."""
    background_L90: Level | None = None
    """The L90 at the same place and time of day with those sources off or away."""
    standard_site: bool = True
    """`no` for a load cell whose site cannot meet 201.23(a): the limit is then more than a trigger."""
    load_cell_distance: Distance | None = None
    """From the microphone; needed with `standard_site: no`, and more than 120 m (400 ft)."""

    @model_validator(mode="after")
    def _load_cell_is_distant(self) -> Self:
        if self.standard_site:
            return self
        if "load-cell" not in self.sources:
            raise KeyMistake("standard_site", "is about a load cell; add load-cell to `sources`")
        if self.load_cell_distance is None or _NEAR_LOAD_CELL.side(self.load_cell_distance) <= 0:
            raise KeyMistake(
                "load_cell_distance", "must be more than 120 m (400 ft) for a site that is not standard"
            )
        return self

    @property
    def cited_limit(self) -> Cited:
        table = rail_tables().steady
        return table.limit if self.standard_site else table.distant_load_cell_limit

    @property
    def has_both(self) -> bool:
        return len(set(self.sources)) == 2

    def find(self, levels: Statistics, *, both_operate: bool) -> Finding:
        table = rail_tables().steady
        steps: dict[str, object] = {
            "L10_db": levels.l10_db,
            "L90_db": levels.l90_db,
            "L99_db": levels.l99_db,
            "L10_minus_L99_db": Cited(db=levels.l10_db - levels.l99_db, clause=table.max_spread.clause),
        }
        finding = self.reported(levels.l90_db, self.cited_limit)
        if not levels.steady or not finding.above:
            # A level that hardly ever reached the limit is within it, steady or not.
            reached = self.reported(levels.l10_db, self.cited_limit).above
            return finding.doubted("not_steady", when=reached and not levels.steady).showing(
                steps, first=True
            )
        if both_operate:
            steps["both_sources_correction_db"] = table.both_sources
            finding = self.reported(levels.l90_db + table.both_sources.db, self.cited_limit)
        if self.background_L90 is None:
            finding = finding.qualified("background_unchecked", when=finding.above)
        else:
            margin = Cited(db=levels.l90_db - self.background_L90, clause=table.above_background.clause)
            steps |= {"background_L90_db": self.background_L90, "above_background_db": margin}
            finding = finding.doubted("background", when=margin.db < table.above_background.db - TINY)
        if finding.above and self.standard_site:
            finding = finding.qualified("trigger_only").noting(TRIGGER_NOTE)
        return finding.showing(steps, first=True)
