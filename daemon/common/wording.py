"""The words and the working in messages, in plain language. The sentences are in config/wording.yaml."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from daemon.common.formats import decibels
from daemon.common.resources import CONFIG

ABSENT = "\N{EN DASH}"

_SUFFIX_UNITS = {"db": "dB", "ft": "ft", "hz": "Hz", "min": "min", "s": "s", "mph": "mph"}
_UNITS = {
    "seconds_left_out": "s", "seconds_above": "s", "seconds_allowed": "s", "coverage": "%",
    "LAeq": "dB", "violation_from_db_over_limit": "dB", "sounds_per_min": "",
}  # fmt: skip
_SIGNED = ("correction_db", "adjustment_db", "projection_db", "penalty_db", "effect_db")
_VALUES_A_LINE = 10


@dataclass(frozen=True, slots=True)
class Row:
    """One step of a working: a `text`, or else a small `table`, whose `headings` may be empty."""

    key: str
    label: str
    text: str = ""
    headings: tuple[str, ...] = ()
    table: tuple[tuple[str, ...], ...] = ()


@cache
def _wording() -> dict[str, dict[str, str]]:
    import yaml

    return dict(yaml.safe_load((CONFIG / "wording.yaml").read_text(encoding="utf-8")))


def explain(word: str) -> str:
    """A sentence for a reason, a caveat, a flag or the cause of a gap. An unknown word stands for itself."""
    return _wording()["words"].get(word, word)


def working_rows(working: Mapping[str, Any]) -> list[Row]:
    """A verdict's `working`, in its own order. Everything is plain text, still to be escaped."""
    return [_row(key, step) for key, step in working.items()]


def _row(key: str, step: Any) -> Row:
    label, unit = _label(key), _unit(key)
    if key == "to_review":
        return Row(key, label, str(len(step) or "none; label the span of time"))
    if isinstance(step, Mapping) and step:
        counted_by = "dB" if key == "tally" else "Hz"
        cells = tuple(
            (
                f"{name} {counted_by}" if name[:1].isdigit() else _label(name),
                _text(name, item, _unit(name) or unit),
            )
            for name, item in step.items()
        )
        return Row(key, label, table=cells)
    if isinstance(step, list | tuple) and step and all(isinstance(item, Mapping) for item in step):
        names = list(dict.fromkeys(name for item in step for name in item))
        lines = tuple(tuple(_text(name, item.get(name), _unit(name)) for name in names) for item in step)
        return Row(key, label, headings=tuple(map(_label, names)), table=lines)
    if isinstance(step, list | tuple) and len(step) > _VALUES_A_LINE:
        texts = [_text(key, item, "") for item in step]
        texts += [""] * (-len(texts) % _VALUES_A_LINE)
        lines = tuple(tuple(texts[at : at + _VALUES_A_LINE]) for at in range(0, len(texts), _VALUES_A_LINE))
        return Row(key, f"{label}, {unit}" if unit else label, table=lines)
    return Row(key, label, _text(key, step, unit))


def _label(key: str) -> str:
    name, _, suffix = key.rpartition("_")
    name = name if name and suffix in _SUFFIX_UNITS else key
    return _wording()["steps"].get(key) or name[:1].upper() + name[1:].replace("_", " ")


def _unit(key: str) -> str:
    name, _, suffix = key.rpartition("_")
    return _UNITS.get(key, _SUFFIX_UNITS.get(suffix, "") if name else "")


def _text(key: str, step: Any, unit: str) -> str:
    if isinstance(step, Mapping):
        parts = [f"{_label(name)}: {_text(name, item, _unit(name) or unit)}" for name, item in step.items()]
        return "; ".join(parts) or "none"
    if isinstance(step, list | tuple):
        return ", ".join(_text(key, item, unit) for item in step) or "none"
    if isinstance(step, bool):
        return "yes" if step else "no"
    if not isinstance(step, int | float):
        return ABSENT if step is None else str(step)
    sign = "+" if step > 0 and key.endswith(_SIGNED) else ""
    return f"{sign}{_number(step, unit)} {unit}".rstrip()


def _number(value: float, unit: str) -> str:
    """Levels keep the two decimals of a verdict's value, so that the steps add up to it."""
    if unit == "dB" and value % 1:
        return decibels(value, 2)
    return f"{round(value * 100 if unit == '%' else value, 3) + 0:.10g}"
