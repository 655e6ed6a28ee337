"""`noisepost selftest`: the conformance tests, on this machine's own numpy and processor."""

import json
import math
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli.common import AsJson, console, progress_bar
from daemon.common.errors import StationError

if TYPE_CHECKING:
    from dsp.conformance import Margin

_USUAL_RATES_HZ = (44_100, 48_000)

SampleRate = Annotated[
    int | None,
    typer.Option(metavar="HZ", min=44_100, max=192_000, help="Test at this rate, not at 44100 and 48000."),
]


def selftest(sample_rate: SampleRate = None, as_json: AsJson = False) -> None:
    """Test the meter against the class 1 limits of IEC 61672-1 and IEC 61260-1."""
    from dsp.conformance import CHECKS

    rates = (sample_rate,) if sample_rate else _USUAL_RATES_HZ
    results: dict[int, dict[str, list[Margin]]] = {rate: {} for rate in rates}
    with progress_bar() as progress:
        for rate, check in progress.track([(r, c) for r in rates for c in CHECKS], description="Testing"):
            for margin in check(rate):
                results[rate].setdefault(margin.test, []).append(margin)
    for rate, tests in results.items():
        closest = [(min(margins, key=lambda each: each.margin), len(margins)) for margins in tests.values()]
        closest.sort(key=lambda row: _clause_order(row[0].clause))
        (_print_json if as_json else _print_table)(rate, closest)
    margins = [margin for tests in results.values() for margins in tests.values() for margin in margins]
    if failed := sum(not margin.passed for margin in margins):
        raise StationError(f"{failed} of {len(margins)} readings are outside the class 1 limits")
    if not as_json:
        print(f"All {len(margins)} readings are within the class 1 limits.")
        print("This tests the software only. It does not certify a microphone or a station.")


def _clause_order(clause: str) -> tuple[bool, int]:
    return "61260" in clause, int(clause.rpartition(".")[2])


def _print_json(rate: int, closest: list[tuple["Margin", int]]) -> None:
    for worst, count in closest:
        figures = {"value": worst.value, "low": worst.low, "high": worst.high, "margin": worst.margin}
        message = {
            "schema": 1,
            "type": "selftest",
            "sample_rate": rate,
            "clause": worst.clause,
            "test": worst.test,
            "readings": count,
            "passed": worst.passed,
            "case": worst.case,
            **{key: round(figure, 3) if math.isfinite(figure) else None for key, figure in figures.items()},
            "unit": worst.unit,
        }
        print(json.dumps(message))


def _print_table(rate: int, closest: list[tuple["Margin", int]]) -> None:
    from rich.table import Column, Table

    figures = (Column(name, justify="right", no_wrap=True) for name in ("Value", "Limits", "Margin"))
    title = f"{rate} Hz: the reading nearest to a limit in each test (dB; decay in dB/s)"
    table = Table("Clause", "Test", "Case", *figures, "", title=title, title_justify="left", box=None)
    for worst, _ in closest:
        low, high = round(worst.low, 2), round(worst.high, 2)
        table.add_row(
            worst.clause.removeprefix("IEC "),
            worst.test,
            worst.case,
            f"{worst.value:z.2f}",
            f"{low:g} or more" if math.isinf(high) else f"{low:g} to {high:g}",
            f"{worst.margin:.2f}",
            "ok" if worst.passed else "FAILED",
            style=None if worst.passed else "bold red",
        )
    console().print(table, "")
