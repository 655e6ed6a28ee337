"""How things are and were, in words for a resident."""

import math
from collections import Counter
from datetime import datetime, time, timedelta
from time import time as now

import numpy as np

from daemon.common.decibels import round_half_up
from daemon.common.json_text import Json
from daemon.common.localtime import DAY_S, HOUR_S
from daemon.common.spans import Span, without
from daemon.episodes.episode import Episode
from daemon.episodes.find import clock_of, find_episodes, joined_episodes
from daemon.pipeline.messages import status_word
from daemon.reports.day_files import stored_episodes
from daemon.site.load import Site
from daemon.storage.store import Store
from daemon.web.course import END, LAEQ, LAFMAX, MEASURED_S, START, Course, read_course
from daemon.web.present import Present
from daemon.web.sounds import count_events
from daemon.web.spans import Times

_LIKE = (
    (35, "very quiet"),
    (45, "quiet, like a library"),
    (55, "moderate, like a quiet street"),
    (65, "about as loud as a conversation"),
    (80, "loud, like a busy road"),
    (math.inf, "very loud: people would have to shout"),
)
_NOW_S = 300
EPISODES_BUDGET_S = 0.12
_MOST_VERDICTS = 40_000
_MOST_EPISODES, _TOLD = 200, 3
_USUAL_NIGHTS, _FEWEST_NIGHTS = 7, 3
_NOTICED_DB = 3
_WHOLE = 0.9  # of a night, for it to be compared with others


def level_sentence(course: Course, span: Span, times: Times) -> str:
    if (total := course.total()) is None:
        return (
            "Nothing was measured in this time."
            if course.is_whole
            else "Choose a shorter span to see its levels."
        )
    text = f"The sound averaged {_whole(total[LAEQ])} dB"
    if math.isfinite(total[LAFMAX]):
        loudest = course.rows[course.rows[:, LAFMAX].argmax()]
        day = "%-d %b " if span[1] - span[0] > DAY_S else ""
        when = "at" if loudest[END] - loudest[START] <= 60 else "some time after"
        text += f", and reached {_whole(total[LAFMAX])} dB {when} {times.local(loudest[START]):{day}%H:%M}"
    share = total[MEASURED_S] / max(1, min(span[1], max(times.latest, now())) - span[0])
    if not course.is_whole:
        return f"{text}. Some of this time shows only in a shorter span."
    return (
        f"{text}." if share > 0.97 else f"{text}. Only {max(1, 100 * share):.0f} % of this time was measured."
    )


def episode_bodies(
    store: Store, span: Span, times: Times, budget_s: float = EPISODES_BUDGET_S
) -> tuple[list[Json], bool]:
    """The latest of them, and whether all the span was looked through."""
    clock = clock_of(store, times.zone)
    by_day = {} if span[1] - span[0] <= 2 * DAY_S else stored_episodes(store, clock, span)
    found = [each for day in by_day.values() for each in day if each.start < span[1] and each.end > span[0]]
    parts, is_whole = without([span], list(by_day)), True
    query = "SELECT count(*) FROM (SELECT 1 FROM verdicts WHERE end_s > ? AND end_s <= ? LIMIT ?)"
    left = _MOST_VERDICTS
    for part in reversed(parts):
        if (count := store.one(query, *part, left)) == left:
            is_whole = False
            continue
        left -= count
        found += find_episodes(store, clock, *part, budget_s=budget_s / (len(parts) + bool(by_day)))
    latest = joined_episodes(sorted(found, key=lambda each: each.start), clock)[-_MOST_EPISODES:]
    return [_episode(store, each, times, span[1] - span[0] > DAY_S) for each in latest], is_whole


def _episode(store: Store, episode: Episode, times: Times, names_day: bool) -> Json:
    start, end = episode.start, episode.end
    margin_s = max(30, (end - start) / 4)
    settle = []
    if not all(excess.proven for excess in episode.excesses):
        if episode.event_ids or count_events(store, (start, end + margin_s)):
            settle.append((times.address("review", start - 1, end + margin_s), "Review the sounds"))
        if not episode.event_ids:  # a sound that goes on is named as a span, on the chart
            settle.append((times.address("history", start, end), "Name the sound"))
    return {
        "start": start,
        "end": end,
        "outcome": episode.outcome,
        "text": f"{times.local(start):%a %-d %b}, " * names_day + episode.text,
        "address": times.address("history", start - margin_s, end + margin_s),
        "settle": settle,
    }


def last_nights(store: Store, site: Site, present: Present) -> list[Json]:
    times = Times.of(site, store)
    if not times.dated:
        return []
    nights = _nights(site, times)
    shown = 2 if nights[0][1] > times.latest else 1
    is_current = times.latest > present.now - HOUR_S
    names = ("Tonight so far", "Last night") if is_current else ("The last stored night", "The night before")
    titles = names if shown == 2 else (names[1] if is_current else names[0],)
    return [_night(store, site, times, title, nights[index:], shown) for index, title in enumerate(titles)]


def now_sentence(store: Store, site: Site, present: Present) -> str:
    if present.state != "live":
        return "The station is not measuring now."
    total = read_course(store, site.settings, (present.now - _NOW_S, present.now), 1).total()
    if total is None:
        return "No sound of the last few minutes is on record yet."
    like = next(words for below_db, words in _LIKE if _whole(total[LAEQ]) < below_db)
    counts = Counter(map(status_word, present.verdicts))
    said = [
        f"{count} {'limit' if count == 1 else 'limits'} {one if count == 1 else many}"
        for word, one, many in (
            ("exceeded", "is exceeded", "are exceeded"),
            ("suspected", "may be exceeded", "may be exceeded"),
            ("within", "is met", "are met"),
            ("inconclusive", "cannot be judged", "cannot be judged"),
        )
        if (count := counts[word])
    ]
    checks = f" At the latest check, {', '.join(said)}." if said else ""
    earlier = " Some limits count earlier sound too." if counts["exceeded"] + counts["suspected"] else ""
    return f"The last few minutes averaged {_whole(total[LAEQ])} dB, which is {like}.{checks}{earlier}"


def _nights(site: Site, times: Times) -> list[Span]:
    """Those that have begun, the latest first."""
    hours, today = site.settings.lden.night, times.local(times.latest).date()
    starts = (
        datetime.combine(today - timedelta(back), time(), times.zone) + timedelta(minutes=hours.first)
        for back in range(_USUAL_NIGHTS + 3)
    )
    nights = ((start.timestamp(), (start + timedelta(minutes=hours.minutes)).timestamp()) for start in starts)
    return [night for night in nights if night[0] < times.latest]


def _night(store: Store, site: Site, times: Times, title: str, nights: list[Span], shown: int) -> Json:
    """Of the first of `nights`. It is one of so many that are `shown`."""
    span = nights[0]
    course = read_course(store, site.settings, span, 60)
    text, (episodes, is_whole) = (
        level_sentence(course, span, times),
        episode_bodies(store, span, times, EPISODES_BUDGET_S / shown),
    )
    level_db = _whole_night_db(course, span)
    before = nights[1 : 1 + _USUAL_NIGHTS] if level_db is not None else []
    before_db = [_whole_night_db(read_course(store, site.settings, each, HOUR_S), each) for each in before]
    if level_db is not None and len(usual_db := [db for db in before_db if db is not None]) >= _FEWEST_NIGHTS:
        rise_db = round(level_db - float(np.median(usual_db)))
        unlike = f"{abs(rise_db)} dB {'louder' if rise_db > 0 else 'quieter'} than"
        text += (
            f" On average it was {unlike if abs(rise_db) >= _NOTICED_DB else 'much like'} the nights before."
        )
    if course.rows.size and is_whole and not episodes and (site.standards or site.limits):
        text += " No limit was found to be exceeded."
    return {
        "title": title,
        "when": times.written(*span),
        "address": times.address("history", *span),
        "text": text,
        "episodes": sorted(episodes, key=lambda each: each["outcome"] != "exceeded")[:_TOLD],
        "more": max(0, len(episodes) - _TOLD),
    }


def _whole(level_db: float) -> int:
    return int(round_half_up(round(level_db, 2)))


def _whole_night_db(course: Course, span: Span) -> float | None:
    total = course.total()
    return (
        float(total[LAEQ])
        if total is not None and total[MEASURED_S] >= _WHOLE * (span[1] - span[0])
        else None
    )
