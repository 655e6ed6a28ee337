"""Raises an alert once when a rule becomes exceeded or suspected, and clears it once."""

from collections.abc import Iterable, Sequence
from datetime import datetime, tzinfo

from daemon.common.formats import against
from daemon.compliance.rule import Rule
from daemon.compliance.verdict import Outcome, RuleName, Verdict
from daemon.pipeline.messages import Message, Messages

_ALARMING = ("suspected", "exceeded")  # the lesser first


def default_hold_off_s(lookback_s: float) -> float:
    """Long windows hover near a limit for longer: 1 min, 5 min for an hour, and at most 15 min."""
    return min(max(60, lookback_s / 12), 900)


class Alerts:
    """A suspected alert is raised again, without being cleared, when the excess is proven."""

    def __init__(self, rules: Sequence[Rule], hold_off_s: float | None, messages: Messages) -> None:
        self.raised: dict[RuleName, Outcome] = {}
        self._messages = messages
        self._hold_off_s = {
            (rule.standard, rule.metric): default_hold_off_s(rule.lookback_s)
            if hold_off_s is None
            else hold_off_s
            for rule in rules
        }
        self._calm: dict[RuleName, tuple[float, Verdict]] = {}  # since when, and the latest verdict

    def update(self, verdicts: Iterable[Verdict], now: float, *, at_once: bool = False) -> list[Message]:
        """`at_once` skips the hold-off: after a review, the old verdict is known to have been wrong."""
        alerts: list[Message] = []
        for verdict in verdicts:
            name = verdict.standard, verdict.metric
            rise = _gravity(verdict.outcome) - _gravity(self.raised.get(name))
            if rise < 0:
                self._calm[name] = self._calm.get(name, (now,))[0], verdict
                continue
            self._calm.pop(name, None)
            if rise > 0:
                alerts.append(self._raise(verdict))
        for name, (since, verdict) in list(self._calm.items()):
            if at_once or now - since >= self._hold_off_s[name]:
                del self._calm[name], self.raised[name]
                alerts.append(self._messages.alert("cleared", describe_calm(verdict), verdict))
                if verdict.outcome == "suspected":
                    alerts.append(self._raise(verdict))
        return alerts

    def _raise(self, verdict: Verdict) -> Message:
        self.raised[verdict.standard, verdict.metric] = verdict.outcome
        return self._messages.alert("raised", describe_excess(verdict, self._messages.zone), verdict)


def _gravity(outcome: Outcome | None) -> int:
    return _ALARMING.index(outcome) + 1 if outcome in _ALARMING else 0


def describe_calm(verdict: Verdict) -> str:
    name = f"{verdict.standard} {verdict.metric}"
    if verdict.status == "inconclusive":
        return f"{name} is no longer shown to be exceeded: inconclusive ({', '.join(verdict.reasons)})"
    if verdict.value is None or verdict.limit is None:
        return f"{name} is within its limit"
    allowed = (
        "the tolerance on " * (verdict.value > verdict.limit) + f"the limit of {round(verdict.limit, 2):g} dB"
    )
    return f"{name} is {against(verdict.value, verdict.limit)} dB, within {allowed}"


def describe_excess(verdict: Verdict, zone: tzinfo) -> str:
    name, suspected = f"{verdict.standard} {verdict.metric}", verdict.outcome == "suspected"
    verb = "would be" if suspected else "is"
    if verdict.value is None or verdict.limit is None:
        text = f"{name} {verb} exceeded ({verdict.citation})"
    else:
        at_least = "at least " * ("lower_bound" in verdict.caveats)
        level = f"{at_least}{against(verdict.value, verdict.limit)} dB"
        text = f"{name} {verb} {level}, over the limit of {round(verdict.limit, 2):g} dB ({verdict.citation})"
    if note := verdict.working.get("note"):
        text += f"; {note}"
    if suspected:
        text = f"Possible exceedance: {text}. {_what_to_review(verdict, zone)}"
    return " ".join(text.split())


def _what_to_review(verdict: Verdict, zone: tzinfo) -> str:
    first, last = (f"{datetime.fromtimestamp(edge, zone):%H:%M}" for edge in (verdict.start, verdict.end))
    when = f"at {first}" if first == last else f"from {first} to {last}"
    count = len(verdict.working.get("to_review", ()))
    if not count:
        return f"Nobody has said what made the steady sound {when}: review it, and label that time."
    sounds = "the sound" if count == 1 else f"{count} sounds"
    return f"Only software has named the source: review {sounds} {when} (noisepost events --to-review)."
