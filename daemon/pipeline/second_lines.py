"""The `second` messages of a batch as JSON, a column at a time, which is ten times as fast."""

import math
from collections.abc import Iterator
from datetime import tzinfo
from functools import cache

import numpy as np

from daemon.common.json_text import to_json
from daemon.common.localtime import rfc3339
from daemon.measuring.batch import Batch
from daemon.measuring.record import LN_FROM_LEQ, OCTAVE_KEYS, THIRD_OCTAVE_KEYS, Record
from daemon.pipeline.bodies import as_json
from daemon.pipeline.messages import Messages
from dsp.frame import LEVEL_NAMES, Floats

_BLANK = "\0"  # stands for a value that differs from one message to the next
_SAMPLES = 10


class _Column(list[str]):
    """One value of every message, as JSON."""


def second_lines(messages: Messages, batch: Batch) -> Iterator[str]:
    """As `to_json` of `Messages.second`, for each record."""
    starts, levels = batch.starts.astype(int).tolist(), map(_numbers, batch.levels_db.T)
    ends = (batch.starts + batch.durations_s).tolist()
    times = _times({*starts, *ends}, messages.zone)
    body = as_json(messages.second(Record(0, 1)).body)
    body.update(zip(LEVEL_NAMES, levels, strict=False))
    for bank, keys in (("third_octave", THIRD_OCTAVE_KEYS), ("octave", OCTAVE_KEYS)):
        body[bank].update(zip(keys, levels, strict=False))
    body |= {
        "id": _Column([f'"{messages.new_id(start)}"' for start in starts]),
        "start": _Column(map(times.__getitem__, starts)),
        "end": _Column(map(times.__getitem__, ends)),
        "LAF": list(map(_numbers, _traces_db(batch).T)),
        "flags": _Column(map(_flags, batch.flags)),
    }
    columns: list[_Column] = []
    form = to_json(_blanked(body, columns)).replace("%", "%%").replace(to_json(_BLANK), "%s")
    yield from map(form.__mod__, zip(*columns, strict=True))


def _blanked(value: object, columns: list[_Column]) -> object:
    """The columns that it takes out go to `columns`, in order."""
    if isinstance(value, _Column):
        columns.append(value)
        return _BLANK
    if isinstance(value, dict):
        return {key: _blanked(each, columns) for key, each in value.items()}
    return [_blanked(each, columns) for each in value] if isinstance(value, list) else value


def _numbers(levels_db: Floats) -> _Column | None:
    if np.isnan(levels_db).all():
        return None
    bits, places = np.unique(levels_db.view(np.int64), return_inverse=True)  # 0.0 is not spelt as -0.0
    texts = [repr(each) if math.isfinite(each) else "null" for each in bits.view(float).tolist()]
    return _Column(np.array(texts, object)[places].tolist())


def _traces_db(batch: Batch) -> Floats:
    counts = np.diff(batch.sample_edges)
    traces_db = np.full((len(batch), _SAMPLES), np.nan)
    traces_db[np.arange(_SAMPLES) < counts[:, None]] = batch.samples_db
    traces_db[[LN_FROM_LEQ in flags for flags in batch.flags]] = np.nan
    return traces_db


def _times(instants: set[float], zone: tzinfo) -> dict[float, str]:
    """A whole second is spelt by changing the seconds in its minute's text."""
    minutes = {minute: f'"{rfc3339(60 * minute, zone)}"' for minute in {at // 60 for at in instants}}
    parts = {minute: (text[:18], text[20:]) for minute, text in minutes.items() if text[18:20] == "00"}
    digits: dict[float, str] = {second: f"{second:02}" for second in range(60)}
    return {
        at: digits[at % 60].join(parts[at // 60])
        if at % 60 in digits and at // 60 in parts
        else f'"{rfc3339(at, zone)}"'
        for at in instants
    }


@cache
def _flags(flags: frozenset[str]) -> str:
    return to_json(sorted(flags))
