"""The morning summary, from a day's messages."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo

from daemon.common.decibels import energy, level
from daemon.common.formats import against, clock, decibels, printable
from daemon.common.localtime import instant, weekday_and_minute
from daemon.common.wording import explain
from daemon.compliance.verdict import GRADES, STATION
from daemon.episodes.episode import Episode, Excess
from daemon.notices.notice import Notice, Tone, concerns
from daemon.pipeline.bodies import AlertBody, IntervalBody, VerdictBody
from daemon.pipeline.messages import severity_of, status_word, worst_of
from daemon.site.notify import Recipient
from daemon.yaml_files.schedule import Hours

_MOST_EPISODES, _MOST_RULES = 8, 12
_HEADLINES: dict[str, tuple[str, Tone]] = {
    "unjudged": (": nothing could be judged", "warning"),
    "within": (": no limit was found exceeded", "info"),
    "doubtful": (": some limits could not be settled", "warning"),
    "suspected": (": a limit may have been exceeded", "warning"),
    "exceeded": (": a limit was exceeded", "failure"),
}


@dataclass(frozen=True, slots=True)
class Day:
    """One station's messages that end in start..end."""

    station_name: str
    zone: tzinfo
    night: Hours
    start: float
    end: float
    intervals: Sequence[IntervalBody]  # of one length
    verdicts: Sequence[VerdictBody]
    alerts: Sequence[AlertBody]
    still_raised: Sequence[AlertBody]
    episodes: Sequence[Episode] | None = None  # None where the sound behind the verdicts is not at hand


def summary(day: Day, recipient: Recipient) -> Notice:
    verdicts = worst_of(verdict for verdict in day.verdicts if concerns(recipient, verdict["standard"]))
    verdicts.sort(key=severity_of, reverse=True)
    first, last = (
        f"{datetime.fromtimestamp(edge, day.zone):%Y-%m-%d %H:%M}" for edge in (day.start, day.end)
    )
    grades = [GRADES[severity_of(verdict)[0]] for verdict in verdicts]
    episodes = [each for each in day.episodes or () if _own(each, recipient)]
    if day.episodes is not None:
        # A window may reach back to the sound of the day before, which has had its own summary.
        grades = ["within" if grade in ("suspected", "exceeded") else grade for grade in grades]
        grades += ["exceeded" if _own(each, recipient)[0].proven else "suspected" for each in episodes]
    lines = [
        f"From {first} to {last}.",
        *_episodes(episodes),
        *_levels(day),
        *_rules(verdicts),
        *_faults(day),
    ]
    headline, tone = _HEADLINES[max(grades, key=GRADES.index)] if grades else ("", "info")
    title = printable(f"{day.station_name}, summary of {last[:10]}{headline}")
    return Notice(title, "\n".join(map(printable, lines)), tone)


def _own(episode: Episode, recipient: Recipient) -> list[Excess]:
    return [excess for excess in episode.excesses if concerns(recipient, excess.standard)]


def _episodes(episodes: Sequence[Episode]) -> list[str]:
    worst = sorted(episodes, key=lambda each: each.excesses[0].severity, reverse=True)[:_MOST_EPISODES]
    lines = [f"- {episode.text}" for episode in episodes if episode in worst]
    if len(episodes) > len(worst):
        lines.append(f"- {len(episodes) - len(worst)} more, which noisepost episodes lists.")
    return ["", "What happened:", *lines, ""] if lines else []


def _levels(day: Day) -> list[str]:
    if not day.intervals:
        return []
    share = sum(interval["seconds"] for interval in day.intervals) / (day.end - day.start)
    at_night = [
        each for each in day.intervals if weekday_and_minute(instant(each["start"]), day.zone)[1] in day.night
    ]
    lines = [f"Measured: {min(int(100 * share + 1e-6), 100)} % of the time."]
    for name, intervals in (("Whole period", day.intervals), (f"Night ({day.night})", at_night)):
        heard = [(each["LAeq"], each["seconds"]) for each in intervals if each["LAeq"] is not None]
        if heard:
            mean_db = level(sum(energy(db) * s for db, s in heard) / sum(s for _, s in heard))
            max_db, at = max((each["LAFmax"] or 0, clock(each["start"])[11:16]) for each in intervals)
            lines.append(
                f"{name}: LAeq {decibels(mean_db)} dB; LAFmax {decibels(max_db)} dB, "
                f"in the interval from {at}."
            )
    return lines


def _rules(worst: Sequence[VerdictBody]) -> list[str]:
    lines = ["", "Each rule at its worst:"] * bool(worst)
    for verdict in worst[:_MOST_RULES]:
        value_db, limit_db, found = verdict["value"], verdict["limit"], status_word(verdict)
        judged = value_db is not None and limit_db is not None
        figures = (
            f", {against(value_db, limit_db)} dB against {limit_db:g}, by {verdict['end'][11:16]}"
            if judged
            else ""
        )
        reasons = "".join(f" {explain(reason)}" for reason in verdict["reasons"][:1])
        lines.append(f"- {verdict['standard']} {verdict['metric']}: {found}{figures}.{reasons}")
    rest = Counter(status_word(verdict) for verdict in worst[_MOST_RULES:])
    return lines + [f"- {count} more: {status}." for status, count in rest.items()]


def _faults(day: Day) -> list[str]:
    standing = [alert for alert in day.still_raised if alert["standard"] == STATION]
    raised = {
        alert["metric"] for alert in day.alerts if (alert["standard"], alert["state"]) == (STATION, "raised")
    }
    lines = [f"Station fault since {clock(alert['end'])}: {alert['text']}" for alert in standing]
    if over := raised.difference(alert["metric"] for alert in standing):
        lines.append(f"Station faults that are over: {', '.join(sorted(over))}.")
    return ["", *(lines or ["The station had no fault."])]
