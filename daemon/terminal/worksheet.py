"""A test's verdicts as a worksheet: the readings, each step with its clause, the conditions, the result."""

from collections.abc import Iterator, Sequence
from typing import Any

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from daemon.common.formats import printable
from daemon.common.json_text import Json
from daemon.pipeline.bodies import (
    VerdictBody,
)
from daemon.pipeline.messages import status_word
from daemon.terminal.display import STATUS_STYLES, facts, table, verdict_table

_UNITS = {"db": "dB", "ft": "ft", "hz": "Hz", "min": "min", "s": "s"}
_STATE_STYLES = {"met": "green", "failed": "bold red", "not stated": "yellow"}
_BESIDE = {"wyle": "By Wyle report WCR 77-9 (advice only)", "legal": "By the regulation"}
_APART = ("conditions", "clauses", *_BESIDE)
_LABELS = {
    "sounds_per_min": "Sounds a minute (n/T)",
    "violation_from_db_over_limit": "dB over the limit for a violation",
}

# The reasons that a failed condition's own row does not explain.
_WHY = {
    "unidentified": "give the vehicle's kind, year or speed; or type the levels of the sounds that you heard",
    "unknown_time": "the result depends on the hour; give `start`",
    "spans_periods": "the survey spans a change of limit, and the result lies between the two",
    "no_agreement": "no two readings agree closely enough; make more runs",
    "meter_type": "the allowance for a Type 2 meter would change the result; give `meter_type`",
    "not_steady": "L10 is more than 4 dB above L99, so the L90 is not valid",
    "overload": "the recording is clipped, so the true level may be higher",
    "not_measured": "these readings do not give this quantity",
    "railroad_land": "a position on railroad land can show only probable compliance",
    "duration": "the measurement was too short or too long",
}


def worksheet(title: str, notes: str | None, verdicts: Sequence[VerdictBody]) -> Iterator[RenderableType]:
    """What several verdicts have in common is shown once."""
    first = verdicts[0]
    yield Text.assemble((printable(first["standard"]), "bold"), f"  {printable(title)}")
    yield facts((name, text) for name, text in (("Rule", first["citation"]), ("Notes", notes)) if text)
    workings = [verdict["working"] for verdict in verdicts]
    steps = [{key: step for key, step in working.items() if key not in _APART} for working in workings]
    shared = {
        key: step for key, step in steps[0].items() if all(each.get(key, ...) == step for each in steps)
    }
    sheet = table("Step", "Value", "Clause")
    _add_steps(sheet, shared, workings[0]["clauses"])
    for verdict, own in zip(verdicts, steps, strict=True):
        own = {key: step for key, step in own.items() if key not in shared}
        _add_steps(sheet, own, verdict["working"]["clauses"], f"{verdict['metric']}: ")
    yield from ("", sheet)
    for key, heading in _BESIDE.items():
        if key in workings[0]:
            beside = table(heading, "")
            _add_steps(beside, workings[0][key], None)
            yield from ("", beside)
    if rows := {tuple(row.values()): row for working in workings for row in working["conditions"]}:
        yield from ("", _conditions(list(rows.values())))
    yield from ("", _result(first) if len(verdicts) == 1 else verdict_table(verdicts))
    for reason in dict.fromkeys(reason for verdict in verdicts for reason in verdict["reasons"]):
        if reason in _WHY:
            yield Text(f"{reason}: {_WHY[reason]}.")


def _add_steps(sheet: Table, steps: Json, clauses: dict[str, str] | None, prefix: str = "") -> None:
    for key, step in steps.items():
        label, unit = _label(key)
        signed = "correction" in key or key in ("adjustment_db", "projection_db")
        shown = f"{step:+g}" if signed and step else _shown(step)
        cells = [prefix + label, f"{shown} {unit}" if unit and shown != "-" else shown]
        sheet.add_row(*map(printable, cells if clauses is None else [*cells, clauses.get(key, "")]))


def _label(key: str) -> tuple[str, str]:
    if key in _LABELS:
        return _LABELS[key], ""
    name, _, suffix = key.rpartition("_")
    name, unit = (name, _UNITS[suffix]) if suffix in _UNITS else (key, "")
    return name[:1].upper() + name[1:].replace("_", " "), unit


def _shown(step: Any) -> str:
    if isinstance(step, dict):
        return ", ".join(f"{key.replace('_', ' ')}: {_shown(item)}" for key, item in step.items())
    if isinstance(step, list):
        return ("; " if step and isinstance(step[0], dict) else "  ").join(map(_shown, step)) or "-"
    if isinstance(step, bool):
        return "yes" if step else "no"
    return "-" if step is None else f"{step:g}" if isinstance(step, float) else str(step)


def _conditions(rows: list[Json]) -> Table:
    sheet = table("Condition", "State", "Stated", "Wanted", "Clause")
    for row in rows:
        state = Text(row["state"], _STATE_STYLES[row["state"]])
        cells = [printable(row[key] or "") for key in ("stated", "wanted", "clause")]
        sheet.add_row(row["condition"], state, *cells)
    return sheet


def _result(verdict: VerdictBody) -> Table:
    level, limit = ("-" if db is None else f"{db:g} dB" for db in (verdict["value"], verdict["limit"]))
    why = f" ({', '.join(verdict['reasons'])})" * bool(verdict["reasons"])
    rows: list[tuple[str, str | Text]] = [
        (verdict["metric"], level),
        ("Limit", limit),
        ("Result", Text(status_word(verdict) + why, STATUS_STYLES[status_word(verdict)])),
    ]
    return facts(rows + [("Caveats", ", ".join(verdict["caveats"]))] * bool(verdict["caveats"]))
