"""JSON Lines as a table with the columns of `noisepost export`, so that both are read the same way."""

import json
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

from daemon.logs.file import LogFile, NotALog
from daemon.logs.table import MAX_COLUMNS, Block, Table

_NAMING_LINES = 100
_BLOCK_LINES = 500
_OTHER_TYPES = ("interval", "day", "event", "verdict", "alert", "health", "summary")


def is_json_lines(file: LogFile) -> bool:
    first = next((text.strip() for _, text in file.lines() if text.strip()), "")
    if re.match(r"\[\s*(?:\{|$)|\{$", first):
        raise file.error("is one JSON document; a log in JSON has one object on each line", kind=NotALog)
    return first.startswith("{")


def json_table(file: LogFile) -> Table:
    head = list(islice(_seconds(file), _NAMING_LINES))
    if not head:
        raise file.error("has no line of type `second`; write them with `noisepost export SITE.yaml seconds`")
    names = list({name: None for _, cells in head for name in cells})
    if len(names) > MAX_COLUMNS:
        raise file.error(f"more than the limit of {MAX_COLUMNS} keys", head[0][0])
    return Table(file, [names], partial(_blocks, file, names), head[0][0])


def _blocks(file: LogFile, names: list[str]) -> Iterator[Block]:
    seconds = _seconds(file)
    while batch := list(islice(seconds, _BLOCK_LINES)):
        rows = [["" if (it := cells.get(name)) is None else str(it) for name in names] for _, cells in batch]
        yield Block.of([line for line, _ in batch], rows, len(names))


def _seconds(file: LogFile) -> Iterator[tuple[int, dict[str, Any]]]:
    for line, text in file.lines():
        if not text.strip():
            continue
        try:
            body = json.loads(text)
        except (ValueError, RecursionError):
            body = None
        if not isinstance(body, dict):
            if line != file.unfinished_line:
                raise file.error("not a JSON object; JSON Lines has a whole one on each line", line)
            file.remark("cut short, and left out", line)
        elif (kind := str(body.get("type") or "second").strip().lower()) == "second":
            yield line, _flat(body)
        elif kind not in _OTHER_TYPES:
            file.remark("has an unknown `type`, and was left out", line)


def _flat(body: dict[str, Any]) -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for key, value in body.items():
        if isinstance(value, dict):
            cells |= {f"{key}_{band}": level_db for band, level_db in value.items()}
        elif isinstance(value, list) and key == "LAF":
            cells |= {f"LAF_sample_{count}": level_db for count, level_db in enumerate(value, 1)}
        else:
            cells[key] = " ".join(map(str, value)) if isinstance(value, list) else value
    return cells
