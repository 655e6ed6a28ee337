"""The readable end of `noisepost analyze`."""

from rich.text import Text

from daemon.cli.common import console
from daemon.cli.display import clock, elapsed, facts, level_table, verdict_table
from daemon.measuring.totals import PERCENTS
from daemon.messages import Body

_GROUPS = {
    "Levels, dB": ("LAeq", "LCeq", "LZeq", "LAE", "LAFmax", "LAFmin", "LASmax", "LCpeak", "LZpeak"),
    "Statistical levels, dBA": tuple(f"L{percent}" for percent in PERCENTS),
    "Day and night, dBA": ("Lday", "Lnight", "Ldn", "Lden", "CNEL"),
}
_FLAGS = {
    "overload": "the input clipped, so levels are lower bounds",
    "no_signal": "some seconds held one constant value and are left out",
    "unknown_time": "rules that depend on the hour need --start",
    "ln_from_leq": "Ln is taken from logged Leq, not from FAST samples",
    "near_noise_floor": "some levels are within 10 dB of the microphone's own noise",
    "calibration_estimated": "the sensitivity is an estimate, good to about 1 dB",
}


def print_summary(summary: Body, files: str, description: str) -> None:
    length = f"{elapsed(summary['seconds'])}, {summary['coverage']:.1%} measured"
    when = (
        ""
        if "unknown_time" in summary["flags"]
        else f"{clock(summary['start'])} to {clock(summary['end'])}, "
    )
    rows: list[tuple[str, str | Text]] = [("Input", files), ("", description), ("Time", when + length)]
    if summary["events"] is not None:
        counts = ", ".join(f"{count} {source}" for source, count in summary["events"].items())
        rows.append(("Events", counts or "none"))
    rows += [("Flag", f"{flag}: {_FLAGS[flag]}" if flag in _FLAGS else flag) for flag in summary["flags"]]
    out = console()
    out.print(facts(rows))
    groups = [(title, summary, names) for title, names in _GROUPS.items()]
    for title, levels, names in [*groups, ("Octave bands, Hz and dB", summary["octave"], summary["octave"])]:
        if any(levels[name] is not None for name in names):
            out.print("", Text(title, "bold"), level_table(levels, names), sep="\n")
    if summary["verdicts"]:
        out.print(
            "", Text("The worst verdict of each rule", "bold"), verdict_table(summary["verdicts"]), sep="\n"
        )
