"""Completes notices from the store: an alert's episode, and the morning summary.

It runs as `python -m daemon.station.notice_texts`, so that no reading holds up the station.
"""

import json
import os
import sys
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from daemon.common.clock import Clock
from daemon.common.formats import printable
from daemon.common.json_text import to_json
from daemon.common.localtime import DAY_S, HOUR_S
from daemon.episodes.find import find_episodes
from daemon.notices.notice import Notice
from daemon.notices.summary import Day, summary
from daemon.site.load import site_from_texts
from daemon.site.model import Settings
from daemon.site.notify import Recipient
from daemon.storage.store import Store, open_store

_ALERT_BUDGET_S, _SUMMARY_BUDGET_S = 0.3, 2


def completed(store: Store, settings: Settings, notice: Notice) -> Notice:
    asked, clock = json.loads(notice.question or "{}"), Clock(settings.station.timezone)
    start, end = asked["span"]
    if "rule" not in asked:
        return summary(
            _day(store, settings, start, end), Recipient.model_construct(standards=asked["standards"])
        )
    episodes = [
        episode
        for episode in find_episodes(store, clock, end - DAY_S, end + HOUR_S, budget_s=_ALERT_BUDGET_S)
        if episode.start <= end and episode.end >= start
        if any(excess.rule == tuple(asked["rule"]) for excess in episode.excesses)
    ]
    told = f"What happened: {printable(episodes[-1].text)}\n" if episodes else ""
    return Notice(notice.title, told + notice.text, notice.tone)


def _day(store: Store, settings: Settings, start: float, end: float) -> Day:
    # The shortest of a minute or more.
    length_s = min((length_s for length_s in settings.intervals if length_s >= 60), default=None)
    station = settings.station
    return Day(
        station.name or station.id, station.timezone, settings.lden.night, start, end,
        list(store.messages("interval", start, end, f"interval/{length_s:.0f}")) if length_s else [],
        list(store.messages("verdict", start, end)),
        list(store.messages("alert", start, end)),
        store.raised_alerts(),
        find_episodes(store, Clock(station.timezone), start, end, budget_s=_SUMMARY_BUDGET_S),
    )  # fmt: skip


if __name__ == "__main__":
    with suppress(OSError):
        os.nice(10)
    order = json.load(sys.stdin)
    site_settings = site_from_texts(order["texts"]).settings
    with open_store(Path(order["directory"])) as opened:
        print(
            to_json([asdict(completed(opened, site_settings, Notice(**each))) for each in order["notices"]])
        )
