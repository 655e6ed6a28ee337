"""Seals what is left where a salvage lost rows, so that the loss is an entry in the chain."""

import json
import math
from collections.abc import Iterable, Iterator
from sqlite3 import Connection

from daemon.common.json_text import Json
from daemon.common.spans import Span
from daemon.pipeline.bodies import SealBody
from daemon.storage.clip_records import note_unnoted_clips
from daemon.storage.sealing.cells import EMPTY, TABLES, Cell, Content, stored_cells
from daemon.storage.sealing.contents import content_in
from daemon.storage.sealing.draft import DRAFT, after, before, cell_of
from daemon.storage.sealing.seal import read_seal
from daemon.storage.store import Store

_CHAIN_TABLES = ("seals", "next_seal")


def seal_damage(
    store: Store,
    losses: list[tuple[str, Span]],
    *,
    only_growing: bool = False,
    most_missing: float = math.inf,
) -> None:
    """Call it in the transaction that puts the losses on record. A cell that lacks more rows than
    `most_missing` is left as it was sealed, for this damage does not account for it."""
    growing = store.sealer.growing_cells()
    for cell, missing in list(_damaged_cells(store.connection, losses)):
        if missing <= most_missing and (cell in growing or not only_growing):
            store.sealer.accept_damage(cell)
    if not only_growing and any(table == "clips" for table, _ in losses):
        note_unnoted_clips(store)


def sealed_salvages(store: Store, file: str) -> list[Json]:
    """The details of the entries on one damaged file. Anyone can add a chore, but not one of these."""
    details = {
        change["number"]: json.loads(change["detail"])
        for seal in _chain(store.connection, file)
        if store.sealer.has_signed(seal)
        for change in seal["changes"]
        if change["kind"] == "salvage"
    }
    return [detail for detail in details.values() if detail["file"] == file]


def _chain(connection: Connection, with_text: str = "") -> Iterator[SealBody]:
    for table, kind in zip(_CHAIN_TABLES, ("seal", DRAFT), strict=True):
        query = f"SELECT body FROM {table} WHERE instr(body, ?) ORDER BY rowid"
        yield from (
            seal for (text,) in connection.execute(query, (with_text,)) if (seal := read_seal(text, kind))
        )


def _damaged_cells(connection: Connection, losses: Iterable[tuple[str, Span]]) -> Iterator[tuple[Cell, int]]:
    """Those that touch a loss, and no longer hold what was last noted; and the rows that each lacks."""
    spans: dict[str, list[Span]] = {}
    for table, span in losses:
        if table in _CHAIN_TABLES:  # any cell may have been in what is lost
            spans = {name: [(-math.inf, math.inf)] for name in TABLES}
        elif table in TABLES:
            spans.setdefault(table, []).append(span)
    if not spans:
        return
    noted: dict[Cell, Content] = {}
    jumped: set[Cell] = set()
    sealed_from = -math.inf
    for seal in _chain(connection):
        sealed_from = seal.get("sealed_from", sealed_from)
        for step in seal["steps"]:
            if (cell := cell_of(step)).table in spans:
                # A cell newer than the chain begins empty, so any other beginning shows a lost seal.
                first = EMPTY if cell.span[0] >= sealed_from else before(step)
                if step.get("damaged"):
                    jumped.discard(cell)
                elif noted.get(cell, first) != before(step):
                    jumped.add(cell)
                noted[cell] = after(step)
    for cell in sorted({*noted, *(cell for table in spans for cell in stored_cells(connection, table))}):
        start, end = cell.span
        is_touched = any(first < end and last >= start for first, last in spans[cell.table])
        if is_touched and (cell in noted or end > sealed_from):
            found = content_in(connection, cell)
            sealed = noted.get(cell, EMPTY)
            # The station may have added to a cell, and so noted it as it is, before it saw the damage.
            if found != sealed or cell in jumped:
                yield cell, sealed.rows - found.rows
