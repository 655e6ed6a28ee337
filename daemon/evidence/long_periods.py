"""Checks a period for a report that rests on signed totals, at no more than the cost of checking a month."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace

from daemon.evidence.chain import Chain
from daemon.evidence.comparing import compare
from daemon.evidence.findings import Verification
from daemon.evidence.kept import KeptSeals
from daemon.evidence.station import StoreHoldings, other_differences
from daemon.storage.clip_records import clip_time
from daemon.storage.sealing.cells import TABLES, Cell, cell_at, count_rows, stored_cells
from daemon.storage.store import Store
from daemon.storage.touched import touched_hours

MOST_ROWS = 4_000_000  # a month of the busiest station has 3.5 million


def verify_for_report(store: Store, chain: Chain, read: set[Cell]) -> Verification:
    """Beyond MOST_ROWS, the tables that grow are only counted. Of those it still hashes the cells that were
    `read`, those whose count is wrong, and every hour that another program is known to have written to."""
    others, touched = other_differences(store, chain), touched_hours(store.connection)
    if touched is None or sum(claims[-1].rows for claims in chain.claims.values()) <= MOST_ROWS:
        return compare(chain, StoreHoldings(store, chain).hash_ahead(), KeptSeals(), others)
    cells = read | {Cell(table, hour) for table in TABLES for hour in touched if TABLES[table].grows}
    cells |= {
        cell
        for cell in chain.claims
        if not TABLES[cell.table].grows or count_rows(store.connection, cell) != chain.claims[cell][-1].rows
    }
    some = copy(chain)
    some.claims = {cell: claims for cell, claims in chain.claims.items() if cell in cells}
    holdings = _SomeHoldings(store, some, cells).hash_ahead()
    return replace(compare(some, holdings, KeptSeals(), others), is_partial=True)


class _SomeHoldings(StoreHoldings):
    def __init__(self, store: Store, chain: Chain, cells: set[Cell]) -> None:
        super().__init__(store, chain)
        self._cells = cells

    def cells(self) -> Iterator[Cell]:
        yield from (cell for cell in self._cells if cell.bears_on(self._chain.period))
        for table in (name for name, table in TABLES.items() if not table.grows):
            yield from stored_cells(self._store.connection, table, self._chain.period)

    def clips(self) -> set[str]:
        return {each for each in super().clips() if cell_at("clips", clip_time(each) or 0) in self._cells}
