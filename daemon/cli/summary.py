"""The readable end of `noisepost analyze`."""

from rich.text import Text

from daemon.cli.common import console
from daemon.common.formats import clock, elapsed
from daemon.common.localtime import instant
from daemon.common.wording import explain
from daemon.measuring.totals import PERCENTS
from daemon.pipeline.bodies import (
    SummaryBody,
    as_json,
)
from daemon.terminal.display import facts, level_table, verdict_table

_GROUPS = {
    "Levels, dB": ("LAeq", "LCeq", "LZeq", "LAE", "LAFmax", "LAFmin", "LASmax", "LCpeak", "LZpeak"),
    "Statistical levels, dBA": tuple(f"L{percent}" for percent in PERCENTS),
    "Day and night, dBA": ("Lday", "Lnight", "Ldn", "Lden", "CNEL"),
}


def print_summary(summary: SummaryBody, files: str, description: str) -> None:
    length = f"{elapsed(summary['seconds'])}, {summary['coverage']:.1%} measured"
    dated = "unknown_time" not in summary["flags"]
    when = f"{clock(summary['start'])} to {clock(summary['end'])}, " if dated else ""
    rows: list[tuple[str, str | Text]] = [("Input", files), ("", description), ("Time", when + length)]
    if summary["events"] is not None:
        counts = ", ".join(f"{count} {source}" for source, count in summary["events"].items())
        rows.append(("Events", counts or "none"))
    rows += [
        ("Flag", f"{flag}: {explain(flag)}" + " Give --start." * (flag == "unknown_time"))
        for flag in summary["flags"]
    ]
    out = console()
    out.print(facts(rows))
    groups = [(title, as_json(summary), names) for title, names in _GROUPS.items()]
    if sectors := summary.get("sectors"):
        groups.append(("LAeq by sector, dB", sectors, tuple(sectors)))
    for title, levels, names in [*groups, ("Octave bands, Hz and dB", summary["octave"], summary["octave"])]:
        if any(levels[name] is not None for name in names):
            out.print("", Text(title, "bold"), level_table(levels, names), sep="\n")
    if summary["verdicts"]:
        out.print(
            "",
            Text("The worst verdict of each rule", "bold"),
            verdict_table(summary["verdicts"], clock if dated else lambda end: elapsed(instant(end))),
            sep="\n",
        )
