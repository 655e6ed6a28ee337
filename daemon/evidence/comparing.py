"""Compares rows and clips with what the seals say of them. A station and a bundle are checked alike."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Protocol

from daemon.common.localtime import instant
from daemon.common.spans import Span
from daemon.evidence.chain import Chain, difference
from daemon.evidence.findings import ALL_TIME, Finding, Verification, merged, name_of, overlaps
from daemon.evidence.kept import KeptSeals
from daemon.storage.clip_records import clip_time
from daemon.storage.sealing.cells import EMPTY, Cell, Content
from daemon.storage.sealing.contents import ALL
from daemon.storage.sealing.seal import fingerprint


class Holdings(Protocol):
    """What there is of the chain's period."""

    def cells(self) -> Iterable[Cell]: ...
    def lines(self, cell: Cell) -> bytes: ...
    def content(self, cell: Cell, most: int) -> Content | None:
        """Of its first rows. None if they are withheld."""

    def clips(self) -> set[str]:
        """Those that should be sealed, by their events' ids."""

    def clip_digest(self, event_id: str) -> str | None: ...
    def excuses_clip(self, event_id: str) -> bool:
        """Whether it is on its way in or out."""


def compare(
    chain: Chain, holdings: Holdings, kept: KeptSeals, others: Iterable[Finding] = ()
) -> Verification:
    """`others` are differences that have been found already."""
    differences, entries = [*chain.differences, *kept.differences, *others], [*chain.entries]
    clips: dict[str, object] = {}
    for cell in sorted({*chain.claims, *kept.claims, *filter(chain.is_sealed, holdings.cells())}):
        differences += cell_differences(cell, holdings, chain, kept)
        if cell.table == "clips":
            clips |= {str(row[0]): row[2] for row in _rows(holdings.lines(cell), 3)}
        elif cell.table in ("reviews", "rejudgings"):
            found = _reviews(cell.table, holdings.lines(cell))
            entries += [each for each in found if overlaps((each.start, each.end), chain.period)]
    differences += _clip_differences(clips, chain, holdings)
    return Verification(
        fingerprint(chain.key) if chain.key else None,
        len(chain.hashes),
        chain.sealed_from,
        instant(chain.head["end"]) if chain.head else None,
        any(cell.bears_on(chain.period) for cell in chain.growing),
        chain.is_damaged,
        merged(differences),
        merged(entries),
        kept.agreeing,
        kept.agreeing_to,
    )


def cell_differences(cell: Cell, holdings: Holdings, chain: Chain, kept: KeptSeals) -> Iterator[Finding]:
    *earlier, sealed = chain.claims.get(cell, [EMPTY])
    if not (chain.is_sealed(cell) or cell in kept.claims):
        return
    found = holdings.content(cell, sealed.rows if cell in chain.growing else ALL)
    if found is None:
        return
    if found != sealed and chain.is_sealed(cell):
        yield difference(cell, sealed, found)
    elif any(holdings.content(cell, each.rows) != each for each in {*earlier} - {EMPTY, found}):
        yield Finding(
            *cell.span, f"{name_of(cell.table)} were changed and sealed again, with no entry to say why"
        )
    if (theirs := kept.claims.get(cell)) and holdings.content(cell, theirs.rows) != theirs:
        yield Finding(*cell.span, f"{name_of(cell.table)} are not as the kept seals have them")


def _clip_differences(sealed: dict[str, object], chain: Chain, holdings: Holdings) -> Iterator[Finding]:
    for event_id in {*sealed, *holdings.clips()}:
        at = clip_time(event_id)
        span: Span = ALL_TIME if at is None else (at, at + 1)
        if not overlaps(span, chain.period) or not (event_id in sealed or chain.seals_clip(at or 0)):
            continue
        found = holdings.clip_digest(event_id)
        if found and event_id in sealed:
            if found != sealed[event_id]:
                yield Finding(*span, f"the clip of event {event_id} was changed")
        elif found != sealed.get(event_id) and not holdings.excuses_clip(event_id):
            yield Finding(*span, f"the clip of event {event_id} was {'added' if found else 'removed'}")


def _rows(lines: bytes, least: int) -> Iterator[list[object]]:
    for line in lines.splitlines():
        with suppress(ValueError, RecursionError):
            if isinstance(row := json.loads(line), list) and len(row) >= least:
                yield row


def _reviews(table: str, lines: bytes) -> Iterator[Finding]:
    for _, made, author, reason, start, end, *rest in _rows(lines, 9):
        if table == "rejudgings":
            offset = f", with {rest[0]:+g} dB" if isinstance(rest[0], int | float) else ""
            text = f"judged again{offset}"
        else:
            text = f"{'an event' if rest[0] else 'the time'} labelled {rest[1]}" if rest[1] else "excluded"
            text += " (since withdrawn)" * bool(rest[2])
        if isinstance(made, int | float) and isinstance(start, int | float) and isinstance(end, int | float):
            yield Finding(start, end, f"{text}: {reason}" if reason else text, str(author), made)
