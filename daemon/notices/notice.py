"""What a person is told, in plain text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from daemon.common.formats import clock, printable
from daemon.common.json_text import to_json
from daemon.common.localtime import instant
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
    question: str | None = None  # JSON: what the store can add to it. Without an answer it is sent as it is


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
    # An alert is cleared by a window that no longer holds the sound.
    start = instant(alert["start"]) if alert["state"] == "raised" else 0
    asked = {"rule": [alert["standard"], alert["metric"]], "span": [start, instant(alert["end"])]}
    question = None if alert["standard"] == STATION else to_json(asked)
    return Notice(printable(title), printable(f"{clock(alert['end'])}  {alert['text']}"), tone, question)


def summary_to_come(station_name: str, recipient: Recipient, start: float, end: float) -> Notice:
    question = to_json({"span": [start, end], "standards": recipient.standards})
    return Notice(
        printable(f"{station_name}: no summary"), "The store could not be read.", "warning", question
    )


def gathered(notices: Sequence[Notice]) -> Notice:
    """Several as one, under the title of the latest of the gravest."""
    if len(notices) == 1:
        return notices[0]
    gravest = max(reversed(notices), key=lambda notice: TONES.index(notice.tone))
    text = "\n\n".join(f"{notice.title}\n{notice.text}" for notice in notices)
    return Notice(f"{gravest.title} (and {len(notices) - 1} more)", text, gravest.tone)
