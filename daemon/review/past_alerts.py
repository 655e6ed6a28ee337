"""Confirms or clears the suspected alerts of the past, once a review has settled their verdicts."""

import math
from collections.abc import Container, Sequence
from itertools import zip_longest
from sqlite3 import Connection
from typing import Literal

from daemon.common.localtime import instant
from daemon.compliance.judge import hour_of
from daemon.compliance.verdict import Verdict
from daemon.pipeline.alerts import describe_calm, describe_excess
from daemon.pipeline.bodies import AlertBody
from daemon.pipeline.messages import Message, Messages
from daemon.storage import writing
from daemon.storage.replay import Stretch
from daemon.storage.store import Store


def revise_alerts(
    store: Store, stretch: Stretch, verdicts: Sequence[Verdict], standing: Container[str], publish: bool
) -> None:
    """Call it inside a transaction. The alerts whose ids are `standing` are a running station's to revise."""
    raised_now = {(alert["standard"], alert["metric"]): alert["id"] for alert in store.raised_alerts()}
    alerts, messages = list(store.messages("alert", stretch.start, math.inf)), stretch.messages
    for name in {(alert["standard"], alert["metric"]) for alert in alerts}:
        own = [alert for alert in alerts if (alert["standard"], alert["metric"]) == name]
        judged = [verdict for verdict in verdicts if (verdict.standard, verdict.metric) == name]
        for alert, following in zip_longest(own, own[1:]):
            is_past = alert["id"] not in standing and alert["id"] != raised_now.get(name)
            if is_past and alert["state"] == "raised" and alert.get("certainty") == "suspected":
                for message in _revisions(alert, following, judged, messages):
                    # News of the past must not seem to clear an alert that stands now.
                    _replace(store.connection, message, publish and name not in raised_now)


def _revisions(
    alert: AlertBody, following: AlertBody | None, verdicts: list[Verdict], messages: Messages
) -> list[Message[AlertBody]]:
    if following and following["state"] == "raised":
        return []  # it was proven at the time
    first, last = instant(alert["end"]), instant(following["end"]) if following else math.inf
    # Of the verdicts on windows, only each hour's worst is at hand.
    during = [
        verdict
        for verdict in verdicts
        if (first - 1 <= verdict.end <= last + 1 and "event" in verdict.working)
        or (hour_of(first) <= hour_of(verdict.end) <= last and "event" not in alert["working"])
    ]
    worst = max(during, key=lambda verdict: verdict.severity, default=None)
    if (worst and worst.outcome == "suspected") or not any(verdict.end >= first - 1 for verdict in verdicts):
        return []
    if worst and worst.status == "exceeded":
        raised = messages.alert("raised", describe_excess(worst, messages.zone), worst)
        again = [_again(following, messages, "cleared", following["text"])] if following else []
        return [_again(alert, messages, "raised", raised.body["text"], raised.body), *again]
    text = (
        describe_calm(worst)
        if worst
        else f"{alert['standard']} {alert['metric']}: a review ruled out the sound"
    )
    settled = messages.alert("cleared", text, worst).body if worst else alert | {"certainty": "confirmed"}
    return [_again(alert, messages, "cleared", text, settled)]


def _again(
    alert: AlertBody,
    messages: Messages,
    state: Literal["raised", "cleared"],
    text: str,
    news: AlertBody | None = None,
) -> Message[AlertBody]:
    """It keeps the times of the alert that it revises."""
    start, end = instant(alert["start"]), instant(alert["end"])
    body = (news or alert) | {
        "id": messages.new_id(start), "start": alert["start"], "end": alert["end"], "state": state,
        "text": text, "revises": alert["id"],
    }  # fmt: skip
    return Message("alert", start, end, body)


def _replace(connection: Connection, message: Message[AlertBody], publish: bool) -> None:
    query = "UPDATE alerts SET superseded = 1 WHERE end_s BETWEEN ?1 - 1 AND ?1 + 1 AND id = ?2"
    connection.execute(query, (message.end, message.body["revises"]))
    writing.add_message(connection, message)
    if publish:
        writing.post(connection, message)
