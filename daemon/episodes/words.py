"""An episode, a rule and a quantity in plain words."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from daemon.common.clock import Clock
from daemon.common.formats import decibels, elapsed
from daemon.common.localtime import DAY_S
from daemon.common.spans import Span
from daemon.episodes.episode import PAUSE_S, Excess, Piece

_NOUNS = {
    "coupling": "coupling", "retarder": "retarder squeal", "locomotive": "locomotive", "rail-cars": "train",
    "train": "train", "truck": "truck", "road-vehicle": "vehicle", "passby": "passing train or vehicle",
    "blast": "blast", "impulse": "bang", "impact": "bang", "horn": "horn",
}  # fmt: skip
_PLURALS = {"passing train or vehicle": "passing trains or vehicles"}
_QUANTITIES = {
    "Ladj_ave_max": "the average maximum level", "LAeq": "the average level", "LAE": "the sound exposure",
    "LCeq": "the C-weighted average level", "LZeq": "the unweighted average level",
    "LAFmax": "the maximum level", "LASmax": "the slow maximum level", "LAFmin": "the minimum level",
    "LCFmax": "the C-weighted maximum level", "LCSmax": "the C-weighted slow maximum level",
    "LCpeak": "the C-weighted peak level", "LZpeak": "the peak level", "Ldn": "the day-night level",
    "Lden": "the day-evening-night level", "CNEL": "the community noise level", "tones": "tones",
}  # fmt: skip


def quantity(metric: str) -> str:
    if band := re.fullmatch(r"(third_)?octave_(.+)", metric):
        return f"the {band[2]} Hz {'one-third-' * bool(band[1])}octave band"
    if re.fullmatch(r"L[\d.]+", metric):
        return f"the level reached for {metric[1:]} % of the time"
    return _QUANTITIES.get(metric, metric)


def limit_name(excess: Excess) -> str:
    if re.match(r"\d+ CFR", excess.citation):
        return f"the federal limit ({excess.standard})"
    return f"the limit on {quantity(excess.metric)} ({excess.standard})"


def margin(over_db: float) -> str:
    """Small margins keep the decimals that show them."""
    return f"{float(decibels(over_db, 2 if over_db < 0.1 else 1)):g} dB"


def times(start: float, end: float, clock: Clock) -> str:
    """The last time has its date if it could be mistaken for an earlier one."""
    first, last = clock.time(start, seconds=False), clock.time(end, seconds=False)
    if end - start > DAY_S / 2 and clock.date(start) != clock.date(end):
        last = clock.at(end, seconds=False)
    return first if first == last or (clock.known and end - start < 30) else f"{first} to {last}"


def describe(pieces: Sequence[Piece], excesses: Sequence[Excess], max_db: float | None, clock: Clock) -> str:
    """It names one limit: of those that are proven if any is, the one that says most about the sound."""
    own = _most_telling([piece for piece in pieces if piece.excess.proven == excesses[0].proven], pieces)
    excess = next(each for each in excesses if each.rule == own[0].excess.rule)
    inner, levels = _most_telling(pieces, pieces), [piece for piece in pieces if piece.kind == "level"]
    if own[0].kind == "level":
        parts = [_sound([piece for piece in levels if piece.excess.proven == excess.proven])]
        if inner[0].kind != "level":
            parts.append(f"with {_sound(inner)}{_unless_throughout(inner, pieces, clock)}")
    elif when := _unless_throughout(own, pieces, clock):
        parts = ["loud sound", f"with {_sound(own)}{when}"]
    else:
        parts = [_sound(own)]
    if max_db is not None:
        parts.append(f"up to {decibels(max_db, 0)} dB")
    parts.append(_over(excess))
    rest = [each for each in excesses if each is not excess]
    others = Counter(each.proven for each in rest)
    if len(rest) == 1:
        parts.append(f"and {_over(rest[0])}")
    elif others[True]:
        more = f" (possibly {others[False]} more)" * bool(others[False])
        parts.append(f"and over {_counted(others[True], 'other limit')}{more}")
    elif others[False]:
        parts.append(f"and possibly over {_counted(others[False], 'other limit')}")
    return ", ".join(parts)


def _over(excess: Excess) -> str:
    over = f"{margin(excess.over_db)} over" if excess.over_db and excess.over_db > 0 else "over"
    return f"{'' if excess.proven else 'possibly '}{over} {limit_name(excess)}"


def _most_telling(among: Sequence[Piece], pieces: Sequence[Piece]) -> list[Piece]:
    """All the pieces of the rule that says most about the sound."""
    told = max(among, key=lambda each: (each.kind != "level", each.kind != "impulse", each.excess.severity))
    return [piece for piece in pieces if piece.excess.rule == told.excess.rule]


def _unless_throughout(own: Sequence[Piece], pieces: Sequence[Piece], clock: Clock) -> str:
    (start, end), (first, last) = extent(pieces), extent(own)
    return f" at {times(first, last, clock)}" if first - start + end - last > PAUSE_S else ""


def extent(pieces: Sequence[Piece]) -> Span:
    return min(piece.start for piece in pieces), max(piece.end for piece in pieces)


def _sound(pieces: Sequence[Piece]) -> str:
    sector, *others = {piece.sector for piece in pieces}
    what = _events(pieces) if any(piece.event_id for piece in pieces) else _lasting(pieces)
    return f"{what} from the {sector}" if sector and not others else what


def _lasting(pieces: Sequence[Piece]) -> str:
    names = {"tone": f"a tone at {pieces[0].band_hz or 0:g} Hz", "steady": "a steady sound"}
    name = names.get(pieces[0].kind, "loud sound")
    if any(piece.approximate for piece in pieces):
        return name
    runs = np.vstack([[(each.start, each.end)] if each.runs is None else each.runs[:, :2] for each in pieces])
    starts, ends = runs[runs[:, 0].argsort()].T
    loud_s = float((ends - np.maximum(starts, np.append(0, np.maximum.accumulate(ends)[:-1]))).clip(0).sum())
    in_all = " in all" * (loud_s < 0.8 * float(ends.max() - starts[0]))
    return f"{name} for {elapsed(max(1, round(loud_s)) if loud_s < 120 else round(loud_s / 60) * 60)}{in_all}"


def _events(pieces: Sequence[Piece]) -> str:
    # Only a person, or a direction, can say what a sound was.
    kinds = Counter(
        (_NOUNS.get(piece.kind, "sound"), piece.excess.proven or piece.kind == "impulse")
        for piece in {each.start: each for each in pieces if each.event_id}.values()
    )
    counts = [
        _counted(count, noun)
        if known or noun == "sound"
        else f"{_counted(count, 'sound')} like {f'a {noun}' if count == 1 else _plural(noun)}"
        for (noun, known), count in sorted(kinds.items(), key=lambda item: (not item[0][1], -item[1]))
    ]
    return " and ".join(counts)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun if count == 1 else _plural(noun)}"


def _plural(noun: str) -> str:
    return _PLURALS.get(noun, f"{noun}s")
