"""How each procedure chooses its reading from several runs."""

from collections.abc import Sequence
from itertools import pairwise

from daemon.attended.checks import Check
from daemon.attended.recordings import Run
from daemon.common.formats import decibels
from daemon.compliance.cited import Cited
from daemon.compliance.finding import Finding
from daemon.compliance.proof import TINY

Pair = tuple[float, float]


def first_pair(levels_db: Sequence[float], within_db: float) -> Pair | None:
    """The first two readings that agree, adjacent or not (49 CFR 325.59(f))."""
    pairs = ((earlier, later) for index, later in enumerate(levels_db) for earlier in levels_db[:index])
    return next((pair for pair in pairs if abs(pair[0] - pair[1]) <= within_db + TINY), None)


def highest_pair(levels_db: Sequence[float], within_db: float) -> Pair | None:
    """The highest reading that agrees with the next below it, and that one (NPCS-21 2.6.6 and 4.5.3)."""
    pairs = pairwise(sorted(levels_db, reverse=True))
    return next((pair for pair in pairs if pair[0] - pair[1] <= within_db + TINY), None)


def resting_on(finding: Finding, pair: Pair | None, count: int, agreement: Cited) -> Finding:
    steps = {"agreement_needed_db": agreement, "agreeing_readings_db": pair}
    reason = "too_few_readings" if count < 2 else "no_agreement"
    return finding.showing(steps, first=True).doubted(reason, when=pair is None)


def loudest_pass(runs: Sequence[Run], needed: Cited) -> Run:
    """The loudest of the valid pass-bys or, if none is valid, of all."""
    return max(runs, key=lambda run: (_rose_and_fell(run, needed), run.max_db))


def rise_and_fall_check(runs: Sequence[Run], answer: bool | None, needed: Cited) -> Check:
    """A recording shows it. For a typed reading, the observer says."""
    run, wanted = loudest_pass(runs, needed), f"{needed.db:g} dB or more, before and after the maximum"
    if run.file is None or answer is False:
        stated, met = None if answer is None else "yes" if answer else "no", bool(answer)
    else:
        stated, met = f"{decibels(run.rise_db)} and {decibels(run.fall_db)} dB", _rose_and_fell(run, needed)
    return Check("rise_and_fall", wanted, needed.clause, stated, met, "rise_and_fall")


def _rose_and_fell(run: Run, needed: Cited) -> bool:
    return all(step_db is None or step_db >= needed.db for step_db in (run.rise_db, run.fall_db))
