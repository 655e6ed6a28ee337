"""The conditions of a test. Each is met, failed or not stated."""

from collections.abc import Iterable
from dataclasses import dataclass

from daemon.compliance.conditions import WEATHER_REASONS, WEATHER_UNCHECKED
from daemon.compliance.finding import Finding
from daemon.compliance.proof import TINY
from daemon.compliance.siting import Span
from daemon.yaml_files.units import Length


@dataclass(frozen=True, slots=True)
class Check:
    condition: str  # its key in a test file
    wanted: str
    clause: str
    stated: str | None
    met: bool
    reason: str  # for the verdict, if it fails

    @property
    def state(self) -> str:
        return "not stated" if self.stated is None else "met" if self.met else "failed"


def confirmed(key: str, answer: bool | None, wanted: str, clause: str, reason: str = "site") -> Check:
    stated = None if answer is None else "yes" if answer else "no"
    return Check(key, wanted, clause, stated, bool(answer), reason)


def in_span(span: Span, length: Length | None, reason: str = "position") -> Check:
    met = length is not None and not span.side(length)
    return Check(span.key, span.wanted, span.clause, str(length) if length else None, met, reason)


def quiet_enough(ambient_db: float | None, most_db: float, clause: str) -> Check:
    stated = None if ambient_db is None else f"{ambient_db:g} dB"
    met = ambient_db is not None and ambient_db <= most_db + TINY
    return Check("ambient", f"{round(most_db, 2):g} dB or less", clause, stated, met, "background")


def subject_to(finding: Finding, checks: Iterable[Check]) -> Finding:
    """A failed condition leaves no verdict. One that is not stated is a caveat."""
    rows = []
    for check in checks:
        finding = finding.doubted(check.reason, when=check.state == "failed")
        if check.stated is None:
            finding = finding.qualified("conditions_not_stated")
            finding = finding.qualified(WEATHER_UNCHECKED, when=check.reason in WEATHER_REASONS)
        rows.append(
            {key: getattr(check, key) for key in ("condition", "state", "stated", "wanted", "clause")}
        )
    return finding.showing({"conditions": rows})
