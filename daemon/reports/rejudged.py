"""What `rejudge` changed in a report's period: the results as first found, beside those that now stand."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from daemon.common.localtime import HOUR_S
from daemon.common.spans import Span, joined
from daemon.measuring.record import EXCLUDED, NO_SIGNAL
from daemon.pipeline.bodies import VerdictBody
from daemon.pipeline.messages import worst_of
from daemon.reports.scope import Scope
from daemon.storage import chores, seconds
from daemon.storage.rejudgings import Rejudging, rejudgings
from daemon.storage.schema import REPLACED
from daemon.storage.soundness import read_message
from daemon.storage.store import Store
from dsp.frame import LEVEL_NAMES

_UNCOUNTED = seconds.flag_bits(frozenset({NO_SIGNAL, EXCLUDED}))


@dataclass(frozen=True)
class Comparison:
    start: float
    end: float
    rejudgings: list[Rejudging]
    levels: dict[str, tuple[float, float]]  # by name: first, and now
    verdicts: dict[tuple[str, str], tuple[VerdictBody | None, VerdictBody | None]]  # the worst, likewise
    is_unfinished: bool


def rejudged(scope: Scope) -> list[Comparison]:
    """One for each unbroken stretch of rejudged time."""
    store = scope.store
    found = rejudgings(store.connection, scope.start, scope.end)
    waiting = {chore.detail.get("rejudging") for chore in chores.pending(store.connection)}
    comparisons = []
    for start, end in joined((max(each.start, scope.start), min(each.end, scope.end)) for each in found):
        own = [each for each in found if each.start < end and each.end > start]
        first, now = (
            _interval_levels(store, start, end, corrected)
            if start < store.pruned_to(start, end)
            else _levels(store.second_rows(start, end, corrected=corrected))
            for corrected in (False, True)
        )
        levels = {name: (first[name], now[name]) for name in first if name in now}
        is_unfinished = any(each.number in waiting for each in own)
        comparisons.append(Comparison(start, end, own, levels, _verdicts(store, (start, end)), is_unfinished))
    return comparisons


def _levels(batches: Iterable[list[seconds.Row]]) -> dict[str, float]:
    energy, measured_s, highest_db = 0.0, 0.0, -math.inf
    for batch in batches:
        if rows := [row for row in batch if not row[1] & _UNCOUNTED]:
            table, lengths_s = seconds.unpack_table(rows), np.array([row[2] or 1.0 for row in rows])
            leq_db, max_db = (table[:, LEVEL_NAMES.index(name)] for name in ("LAeq", "LAFmax"))
            energy += float(np.nansum(lengths_s * 10 ** (leq_db / 10)))
            measured_s += float(lengths_s[~np.isnan(leq_db)].sum())
            highest_db = float(np.fmax.reduce(max_db, initial=highest_db))
    levels_db = {"LAeq": 10 * math.log10(energy / measured_s) if energy else -math.inf, "LAFmax": highest_db}
    return {name: level_db for name, level_db in levels_db.items() if level_db > -math.inf}


def _interval_levels(store: Store, start: float, end: float, corrected: bool) -> dict[str, float]:
    """Where seconds are gone: of the shortest intervals, as they stand or as they were first stored."""
    where = "FROM intervals WHERE end_s > ?1 AND end_s <= ?2 AND start_s >= ?1 AND json_valid(body)"
    topic = store.one(f"SELECT topic {where} ORDER BY end_s, start_s DESC LIMIT 1", start, end)
    which = "NOT superseded"
    if not corrected:
        which = (
            f"rowid IN (SELECT min(rowid) {where} AND topic = ?3 AND superseded <= {REPLACED} GROUP BY end_s)"
        )
    fields = ", ".join(
        f"json_extract(body, '$.{name}')" for name in ("LAeq", "LAFmax", "coverage", "seconds")
    )
    rows = store.connection.execute(
        f"SELECT {fields} {where} AND topic = ?3 AND {which}", (start, end, topic)
    )
    leq_db, max_db, coverage, lengths_s = np.array(rows.fetchall(), float).reshape(-1, 4).T
    if np.isnan(leq_db).all():
        return {}
    measured_s = np.where(np.isnan(leq_db), 0, coverage * lengths_s)
    levels_db = {
        "LAeq": 10 * math.log10(np.nansum(measured_s * 10 ** (leq_db / 10)) / measured_s.sum()),
        "LAFmax": float(np.fmax.reduce(max_db)),
    }
    return {name: level_db for name, level_db in levels_db.items() if not math.isnan(level_db)}


def _verdicts(
    store: Store, span: Span
) -> dict[tuple[str, str], tuple[VerdictBody | None, VerdictBody | None]]:
    """Of whole hours, since only each hour's worst is on record."""
    hours = span[0] // HOUR_S * HOUR_S, math.ceil(span[1] / HOUR_S) * HOUR_S
    query = "SELECT body FROM verdicts WHERE end_s > ? AND end_s <= ? AND hour_s NOT NULL AND {}"

    def worst(condition: str) -> dict[tuple[str, str], VerdictBody]:
        rows = store.connection.execute(query.format(condition), hours)
        bodies = (body for (text,) in rows if (body := read_message("verdict", text)))
        return {(body["standard"], body["metric"]): body for body in worst_of(bodies)}

    first = worst(f"""superseded <= {REPLACED} AND NOT instr(body, '"revised":true')""")
    now = worst("NOT superseded")
    return {name: (first.get(name), now.get(name)) for name in first | now}
