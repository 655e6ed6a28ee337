"""What a person is told, in plain text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from daemon.common.formats import clock, printable
from daemon.compliance.verdict import STATION
from daemon.pipeline.bodies import AlertBody
from daemon.site.notify import Kind, Recipient
from daemon.yaml_files.document import fold

Tone = Literal["success", "info", "warning", "failure"]  # Apprise's words, which choose a colour or an icon

TONES: tuple[Tone, ...] = ("success", "info", "warning", "failure")
_HEADINGS: dict[Kind, tuple[str, Tone]] = {
    "exceeded": ("{standard} {metric} is exceeded", "failure"),
    "suspected": ("{standard} {metric} may be exceeded", "warning"),
    "faults": ("station fault ({metric})", "warning"),
}


@dataclass(frozen=True, slots=True)
class Notice:
    title: str
    text: str
    tone: Tone = "info"


def kind_of(alert: AlertBody) -> Kind:
    if alert["standard"] == STATION:
        return "faults"
    return "suspected" if alert.get("certainty") == "suspected" else "exceeded"


def concerns(recipient: Recipient, standard: str) -> bool:
    return standard == STATION or not recipient.standards or fold(standard) in map(fold, recipient.standards)


def of_alert(alert: AlertBody, station_name: str) -> Notice:
    heading, tone = _HEADINGS[kind_of(alert)]
    if alert["state"] == "cleared":
        heading = (
            "station fault ({metric}) is over"
            if alert["standard"] == STATION
            else "{standard} {metric} alert is over"
        )
        tone = "success"
    title = f"{station_name}: {heading.format(standard=alert['standard'], metric=alert['metric'])}"
    return Notice(printable(title), printable(f"{clock(alert['end'])}  {alert['text']}"), tone)


def gathered(notices: Sequence[Notice]) -> Notice:
    """Several as one, under the title of the latest of the gravest."""
    if len(notices) == 1:
        return notices[0]
    gravest = max(reversed(notices), key=lambda notice: TONES.index(notice.tone))
    text = "\n\n".join(f"{notice.title}\n{notice.text}" for notice in notices)
    return Notice(f"{gravest.title} (and {len(notices) - 1} more)", text, gravest.tone)
