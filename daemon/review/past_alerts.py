"""Confirms or clears the suspected alerts of the past, once a review has settled their verdicts."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from typing import Literal

from daemon.common.localtime import instant
from daemon.compliance.judge import hour_of
from daemon.compliance.verdict import RuleName, Verdict
from daemon.pipeline.alerts import describe_calm, describe_excess
from daemon.pipeline.bodies import AlertBody
from daemon.pipeline.messages import Message, Messages
from daemon.storage import writing
from daemon.storage.replay import Stretch
from daemon.storage.soundness import read_message
from daemon.storage.store import Store


def revised_alerts(
    store: Store, stretch: Stretch, verdicts: Sequence[Verdict], standing: Container[str]
) -> list[Message[AlertBody]]:
    """It only reads. The alerts whose ids are `standing` are a running station's to revise."""
    raised_now = {alert["id"] for alert in store.raised_alerts()}
    judged: defaultdict[RuleName, list[Verdict]] = defaultdict(list)
    for verdict in verdicts:
        judged[verdict.standard, verdict.metric].append(verdict)
    query = (
        "SELECT rowid, end_s, body FROM alerts WHERE end_s > ? AND end_s <= ? AND NOT superseded "
        """AND instr(body, '"certainty":"suspected"') ORDER BY end_s"""
    )
    revisions, messages = [], stretch.messages
    for rowid, end, text in store.connection.execute(query, (stretch.start, stretch.end + 1)).fetchall():
        alert = read_message("alert", text)
        if (
            alert
            and alert["state"] == "raised"
            and alert["id"] not in standing
            and alert["id"] not in raised_now
        ):
            own = judged[alert["standard"], alert["metric"]]
            revisions += _revisions(alert, _following(store, alert, end, rowid), own, messages)
    return revisions


def replace_alerts(store: Store, revisions: Iterable[Message[AlertBody]], publish: bool) -> None:
    """Call it inside a transaction."""
    raised_now = {(alert["standard"], alert["metric"]) for alert in store.raised_alerts()}
    query = "UPDATE alerts SET superseded = 1 WHERE end_s BETWEEN ?1 - 1 AND ?1 + 1 AND id = ?2"
    query += " AND NOT superseded"
    for message in revisions:
        body = message.body
        if store.connection.execute(query, (message.end, body["revises"])).rowcount:
            writing.add_message(store.connection, message)
            # News of the past must not seem to clear an alert that stands now.
            if publish and (body["standard"], body["metric"]) not in raised_now:
                writing.post(store.connection, message)


def _following(store: Store, alert: AlertBody, end: float, rowid: int) -> AlertBody | None:
    """The next alert of the same rule."""
    query = (
        "SELECT body FROM alerts WHERE end_s >= ?1 AND (end_s > ?1 OR rowid > ?2) AND NOT superseded AND "
        "iif(json_valid(body), json_extract(body, '$.standard') = ?3 "
        "AND json_extract(body, '$.metric') = ?4, 0) ORDER BY end_s LIMIT 1"
    )
    following: AlertBody | None = read_message(
        "alert", store.one(query, end, rowid, alert["standard"], alert["metric"])
    )
    return following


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
