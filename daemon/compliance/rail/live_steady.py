"""The steady-source procedure at a station, over a sliding window."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from daemon.compliance.conditions import MISSING
from daemon.compliance.finding import Finding
from daemon.compliance.identity import AUTOMATIC_SOURCE
from daemon.compliance.level_bounds import has_fast_samples, sector_samples, share_above, share_above_in_row
from daemon.compliance.proof import TINY, Lean, prove
from daemon.compliance.rail.siting import from_railroad_land, receiving_property_warnings
from daemon.compliance.rail.steady import Statistics, SteadyOptions
from daemon.compliance.rail.tables import rail_tables, rail_weather
from daemon.compliance.rule import Context, Rule
from daemon.compliance.siting import Position
from daemon.compliance.standard import LiveUse
from daemon.compliance.verdict import UNIDENTIFIED, Certainty, Outcome, Verdict
from daemon.compliance.window import Window
from daemon.events.kinds import STEADY_SOURCES
from daemon.measuring.record import LN_FROM_LEQ, LOWEST_DB, OVERLOAD, Record
from daemon.yaml_files.units import Duration, Share

_SORT_EVERY_S = 10  # percentiles move slowly and cost a sort
_L90_SHARE = 0.9
_LABEL_SLACK_S = 60  # of a window, which a label may leave out


def _window(seconds: float) -> float:
    if not 900 <= seconds <= 3600 or seconds % 1:
        raise ValueError("must be whole seconds, from 15 min to 1 h")
    return seconds


class LiveSteady(SteadyOptions, LiveUse):
    window: Annotated[Duration, AfterValidator(_window)] = 900
    """The sliding measurement period, from 15 min (the default) to 1 h."""
    min_coverage: Share = 0.9
    """The share of the window that must be measured (0.9)."""

    def rules(self, context: Context) -> list[Rule]:
        return [SteadyRule(self, context)]

    def position_warnings(self, position: Position) -> list[tuple[str, str]]:
        return receiving_property_warnings(position)


class SteadyRule(Rule):
    """Any steady sound is a suspect. A label on its span of time, or its direction, says whose it is."""

    def __init__(self, use: LiveSteady, context: Context) -> None:
        self._table = table = rail_tables().steady
        self._sampled = context.origin.step_s <= table.longest_step
        window_s = max(use.window, context.origin.step_s * (table.min_samples if self._sampled else 1))
        super().__init__(use.label, "L90", context.conditions(rail_weather(averaged=True)), window_s)
        self.site_caveats = frozenset({"screening_only"})
        self._use = use
        self._context = context
        self._limit_db = (use.cited_limit.db if use.limit is None else use.limit) + use.tolerance
        # A record's tag says why it may have been over the limit for longer than it reads.
        self._window: Window[str | None] = Window(window_s)
        self._located: Window[None] = Window(window_s)
        self._in_rows = False  # its samples are each row's L10, L90 and L99, or what bounds them
        self._from_leq = False
        self._unmeasured = False
        self._outcome: Outcome = "inconclusive"
        self._sorted_in = math.nan

    @property
    def reads_labels(self) -> bool:
        return True

    def add(self, record: Record) -> None:
        if not self.conditions.counts(record):
            return
        samples_db: Sequence[float] = record.laf_db
        unknown = None
        if not (self._sampled and has_fast_samples(record)):
            samples_db, unknown = self._read_row(record), LN_FROM_LEQ
            most = share_above_in_row(record, self._limit_db)[1]
        elif self._use.sector:
            located_db, samples_db = sector_samples(record, self._use.sector)
            self._located.add(None, record.start, record.duration_s, (0, 0), located_db)
        self._unmeasured = not samples_db
        if not samples_db:
            return
        if OVERLOAD in record.flags:
            most, unknown = 1.0, OVERLOAD
        elif unknown is None:
            most = share_above(samples_db, self._limit_db)
        self._window.add(unknown, record.start, record.duration_s, (0, most * record.duration_s), samples_db)

    def _read_row(self, record: Record) -> Sequence[float]:
        levels_db = record.levels_db
        # Short rows are many, so that the statistics of their extremes bound those of the window.
        own = [name for name in ("L10", "L90", "L99") if not self._sampled and name in levels_db]
        names = own if len(own) == 3 else ["LAFmax", "LAFmin", "LAFmin"]
        if all(name in levels_db for name in names) and not self._from_leq:
            self._in_rows = True
            return [levels_db[name] for name in names]
        if "LAeq" not in levels_db or self._in_rows:
            return ()
        self._from_leq = True
        return [levels_db["LAeq"]]

    def retract(self, since: float) -> None:
        self._window.retract(since)
        self._located.retract(since)
        self._sorted_in = math.nan

    def glance(self, now: float) -> tuple[Outcome, float]:
        if now // _SORT_EVERY_S != self._sorted_in:
            self._find(now)
        return self._outcome, -math.inf

    def verdict(self, now: float) -> Verdict:
        start, finding = now - self.lookback_s, self._find(now)
        steps = {"window_s": self.lookback_s, "coverage": min(1.0, self._window.valid_s / self.lookback_s)}
        if left_out := self.conditions.left_out(start, now):
            finding = finding.showing({"seconds_left_out": left_out})
        return (
            finding.showing(steps, first=True)
            .qualified("source_unattributed", when=finding.certainty in ("measured", "automatic"))
            .verdict(self.standard, self.metric, start, now)
        )

    def _find(self, now: float) -> Finding:
        self._window.slide(now)
        self._located.slide(now)
        if reasons := self._hindrances(now - self.lookback_s, now):
            finding = self._use.reported(None, self._use.cited_limit).doubted(*reasons)
        else:
            finding = self._work_out(now - self.lookback_s, now)
        self._outcome, self._sorted_in = finding.outcome, now // _SORT_EVERY_S
        return finding

    def _hindrances(self, start: float, now: float) -> tuple[str, ...]:
        if self._unmeasured and not len(self._window):
            return ("not_measured",)
        # The period must run its full length, though some of it may be missing.
        not_begun = (start - 60, start + 1) in self.conditions.spans(MISSING, start - 60, start + 1)
        too_few = len(self._window) < (self._table.min_samples if self._sampled else 1)
        if not_begun or too_few or self._window.valid_s < self._use.min_coverage * self.lookback_s - TINY:
            return self.conditions.coverage_reasons(start, now)
        return ("wind",) * bool(self.conditions.too_windy(np.array([start]), now)[0])

    def _statistics(self) -> Statistics:
        samples_db = self._window.samples()
        if not self._in_rows:
            return Statistics.of(samples_db)
        tops, middles, bottoms = samples_db.reshape(-1, 3).T
        if self._sampled:
            return Statistics.of(bottoms)._replace(l10_db=Statistics.of(tops).l10_db)
        return Statistics(float(tops.max()), float(middles.min()), float(bottoms.min()))

    def _work_out(self, start: float, now: float) -> Finding:
        use, levels = self._use, self._statistics()
        labelled_s = self._context.heard.seconds_labelled(start, now)
        own_s = {labels: seconds for labels, seconds in labelled_s.items() if labels & set(STEADY_SOURCES)}
        confirmed = sum(own_s.values()) >= self.lookback_s - _LABEL_SLACK_S

        def find(lean: Lean) -> Finding:
            if confirmed:
                together_s = own_s.get(frozenset(STEADY_SOURCES), 0)
                both = together_s >= self.lookback_s - _LABEL_SLACK_S
                both = both or (together_s > 0 and lean.favours("sources_operating"))
            else:
                both = use.has_both and lean.favours("sources_operating")
            own = levels
            if use.sector and not confirmed and lean.favours(UNIDENTIFIED):
                located_db = (
                    Statistics.of(self._located.samples()).l90_db if len(self._located) else LOWEST_DB
                )
                own = Statistics(*(level_db + located_db - levels.l90_db for level_db in levels))
            return use.find(own, both_operate=both)

        def is_over(lean: Lean) -> bool:
            unknowns = [sums.tag for sums in self._window.sums if sums.tag]
            most_s = sum(sums.most for sums in self._window.sums)
            could_be = most_s >= _L90_SHARE * self._window.valid_s - TINY
            if (
                could_be
                and not use.find(levels, both_operate=False).above
                and any(map(lean.opposes, unknowns))
            ):
                return True
            if self._from_leq and lean.favours(LN_FROM_LEQ):
                return False
            trusted = confirmed or use.sector or use.identity.trusts_labels
            return find(lean).above and bool(trusted or not lean.favours(UNIDENTIFIED))

        proof = prove(is_over)
        finding = find(proof.lean)
        if "not_steady" not in finding.reasons or not proof.reads_over:
            finding = finding.given(proof)
        others_s = sum(seconds for labels, seconds in labelled_s.items() if labels and labels not in own_s)
        if others_s > (1 - _L90_SHARE) * self.lookback_s and finding.status != "within":
            finding = replace(finding, reasons=("other_source",))
        steps: dict[str, object] = {} if self._in_rows else {"samples": self._window.samples().size}
        finding = replace(finding, certainty=self._certainty(finding, confirmed)).showing(steps, first=True)
        if finding.outcome == "suspected":
            finding = finding.showing({"to_review": []})
        return (
            from_railroad_land(finding, self._context.position.on_railroad_land)
            .qualified("lower_bound", when=OVERLOAD in finding.reasons)
            .qualified(AUTOMATIC_SOURCE, when=finding.certainty in ("located", "automatic"))
        )

    def _certainty(self, finding: Finding, confirmed: bool) -> Certainty:
        if confirmed:
            return "confirmed"
        if finding.status == "inconclusive":
            return "measured"
        return "located" if self._use.sector else "automatic" if finding.above else "measured"
