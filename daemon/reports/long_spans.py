"""Makes the files of each day's totals, and adds up a report's span from them and from the rows between."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce

from daemon.common.localtime import DAY_S
from daemon.common.spans import Span, without
from daemon.compliance.heard import LONGEST_EVENT_S
from daemon.episodes.find import clock_of
from daemon.evidence.findings import Verification
from daemon.evidence.long_periods import verify_for_report
from daemon.evidence.station import differing, snapshot, stored_chain
from daemon.reports.day_files import AFTER_S, BEFORE_S, FOLDER, cells_of, day_files
from daemon.reports.scope import Scope, stored_span
from daemon.reports.totals import Totals, add_up
from daemon.storage.rejudgings import rejudgings
from daemon.storage.replay import stretches
from daemon.storage.sealing.cells import TABLES, Cell, cell_at, stored_cells
from daemon.storage.sealing.key import read_key
from daemon.storage.store import Store

LONG_S = 14 * DAY_S  # a report on no more than this reads every row
_EPISODES_BUDGET_S, _BUDGET_BETWEEN_FILES_S = 5, 0.5
_APPLIED = ("reviews", "rejudgings", "settings", "state")  # they change how rows are read
_GROWING = [name for name, table in TABLES.items() if table.grows]


@dataclass(frozen=True)
class Sum:
    totals: Totals
    verification: Verification
    days_from_files: int = 0


def sum_of_rows(scope: Scope) -> Sum:
    return Sum(add_up(scope, (scope.start, scope.end), _EPISODES_BUDGET_S), scope.verification)


def sum_of(scope: Scope) -> Sum:
    """Every row that it reads is checked against its seal. Those behind a file were, when it was made."""
    store, span = scope.store, (scope.start, scope.end)
    if scope.end - scope.start <= LONG_S:
        return sum_of_rows(scope)
    runs: list[tuple[Span, Totals]] = []
    days = 0
    with snapshot(store):
        # A file rests on some time either side of its day, which must lie in the span too.
        files = day_files(store, scope.clock, scope.start + BEFORE_S, scope.end - AFTER_S)
        files = [file for file in files if file.path.exists()]
        chain = stored_chain(store, span) if files else None
        for file in files:
            if not (chain and (totals := file.totals(chain))):
                continue
            days += 1
            if runs and runs[-1][0][1] == file.day[0]:
                runs[-1] = (runs[-1][0][0], file.day[1]), runs[-1][1].include(totals)
            else:
                runs.append((file.day, totals))
        between = without([span], [run for run, _ in runs])
        verification = (
            verify_for_report(store, chain, {*_cells_read(scope, between, runs)}) if chain and runs else None
        )
    if not verification:
        return sum_of_rows(scope)
    runs += [(part, add_up(scope, part, _BUDGET_BETWEEN_FILES_S)) for part in between]
    in_order = (totals for _, totals in sorted(runs, key=lambda run: run[0]))
    return Sum(reduce(Totals.include, in_order), verification, days)


def _cells_read(scope: Scope, between: list[Span], runs: list[tuple[Span, Totals]]) -> Iterator[Cell]:
    store, span = scope.store, (scope.start, scope.end)
    corrected = [
        (max(each.start, span[0]), min(each.end, span[1])) for each in rejudgings(store.connection, *span)
    ]
    for part in between + corrected:
        yield from cells_of(part, _GROWING)
    for at in (at for _, totals in runs for _, at in totals.events.listed()):
        yield from cells_of((at, at + LONGEST_EVENT_S), ["events"])
    yield from (cell_at("events", each.end) for each in store.reviews(*span) if each.event_id)


def keep_day_files(store: Store, most: float = math.inf) -> int:
    """Makes up to `most` of those that are missing or out of date, the newest first. Returns how many.

    A day whose rows are not what was sealed gets none, so a report reads those rows and says so.
    """
    span, key = stored_span(store), read_key(store.directory)
    if not (span and key and (settings := stretches(store, span[1] - 1, span[1]))):
        return 0
    site = settings[0].site
    clock = clock_of(store, site.settings.station.timezone)
    files = day_files(store, clock, *span)
    for path in {*(store.directory / FOLDER).glob("*.jsonl")} - {file.path for file in files}:
        with suppress(OSError):
            path.unlink()
    if not files:
        return 0
    with snapshot(store):
        chain = stored_chain(store, (-math.inf, math.inf))
    made = 0
    sound: set[Cell] = set()
    sealed_applied = [cell for cell in chain.claims if cell.table in _APPLIED]
    for file in reversed(files):
        if made >= most or file.signed_lines(chain):
            continue
        file.path.unlink(missing_ok=True)
        around = file.day[0] - LONG_S / 3, file.day[1] + LONG_S / 3  # it is to be part of a long span
        with snapshot(store):
            is_current = day_files(store, clock, *file.day) == [file]
            applied = {cell for table in _APPLIED for cell in stored_cells(store.connection, table, around)}
            applied |= {cell for cell in sealed_applied if cell.bears_on(around)}
            if not is_current or differing(store, chain, applied | (set(file.cells()) - sound)):
                continue
            totals = add_up(Scope(store, site, *around, around, clock), file.day)
        sound = set(file.cells())
        file.write(totals, chain, key)
        made += 1
    return made
