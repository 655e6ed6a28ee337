"""An ordinary subscriber, which prints what it receives."""

import json
from collections.abc import Callable
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from rich.console import Console
from rich.text import Text

from daemon.common.formats import against, decibels, whence
from daemon.pipeline.bodies import (
    AlertBody,
    EventBody,
    IntervalBody,
    SecondBody,
    VerdictBody,
    level_in,
)
from daemon.pipeline.messages import status_word
from daemon.terminal.display import STATUS_STYLES, verdict_table

_BAR_FROM_DB, _DB_PER_CELL = 40, 2


class Screen:
    def __init__(self, out: Console, address: tuple[str, int], topic: str) -> None:
        self._out = out
        self._verdicts: dict[str, VerdictBody] = {}
        self._now = ""  # the end of the latest second
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.on_connect = lambda client, *_: client.subscribe(topic)
        self._client.on_message = self._show
        self._client.connect(*address)
        self._client.loop_start()

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()
        if self._verdicts:
            self._out.print("", verdict_table(self._verdicts.values()), sep="\n")

    def _show(self, client: Client, userdata: Any, message: MQTTMessage) -> None:
        if not message.payload.startswith(b"{"):
            return
        body = json.loads(message.payload)
        line = _LINES[body["type"]](body) if body.get("type") in _LINES else None
        if body.get("type") == "verdict":
            before, self._verdicts[message.topic] = self._verdicts.get(message.topic), body
            line = None if before and status_word(before) == status_word(body) else line
        if body.get("type") == "second":
            self._now = body["end"]
        if line:
            # An alert clears some time after the verdict that it carries, so its own end is in the past.
            at = max(self._now, body["end"]) if body["type"] == "alert" else body["end"]
            self._out.print(Text.assemble((at[11:19], "dim"), f" {body['type']:<8} ", line))


def _second(body: SecondBody) -> Text:
    cells = max(0, round(((body["LAFmax"] or 0) - _BAR_FROM_DB) / _DB_PER_CELL))
    return Text.assemble(
        f"LAeq {decibels(body['LAeq']):>5}  LAFmax {decibels(body['LAFmax']):>5}  ", ("=" * cells, "cyan")
    )


def _interval(body: IntervalBody) -> Text:
    levels = "  ".join(f"{name} {decibels(level_in(body, name))}" for name in ("LAeq", "L10", "L90"))
    return Text(f"{body['seconds']} s: {levels}")


def _event(body: EventBody) -> Text:
    text = f"{body['source']}: LAFmax {decibels(body['LAFmax'])}, a rise of {decibels(body['rise_db'], 0)} dB"
    return Text(f"{text} {whence(body.get('bearing_deg'), body.get('sector'))}".rstrip(), "magenta")


def _verdict(body: VerdictBody) -> Text:
    figures = (
        f", {against(body['value'], body['limit'])} dB against {body['limit']:g}"
        if body["value"] and body["limit"]
        else ""
    )
    status = status_word(body), STATUS_STYLES[status_word(body)]
    return Text.assemble(f"{body['standard']} {body['metric']}: ", status, figures)


def _alert(body: AlertBody) -> Text:
    return Text(f"{body['state']}: {body['text']}", "bold red" if body["state"] == "raised" else "green")


_LINES: dict[str, Callable[[Any], Text]] = {
    "second": _second,
    "interval": _interval,
    "event": _event,
    "verdict": _verdict,
    "alert": _alert,
}
