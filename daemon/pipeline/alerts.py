"""Raises an alert once when a rule becomes exceeded, and clears it once."""

from collections.abc import Iterable, Sequence

from daemon.common.formats import against
from daemon.compliance.rule import Rule
from daemon.compliance.verdict import RuleName, Verdict
from daemon.pipeline.messages import Message, Messages


def default_hold_off_s(lookback_s: float) -> float:
    """Long windows hover near a limit for longer: 1 min, 5 min for an hour, and at most 15 min."""
    return min(max(60, lookback_s / 12), 900)


class Alerts:
    def __init__(self, rules: Sequence[Rule], hold_off_s: float | None, messages: Messages) -> None:
        self.raised: set[RuleName] = set()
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
            if verdict.status == "exceeded":
                self._calm.pop(name, None)
                if name not in self.raised:
                    self.raised.add(name)
                    alerts.append(self._messages.alert("raised", describe(verdict), verdict))
            elif name in self.raised:
                self._calm[name] = self._calm.get(name, (now,))[0], verdict
        for name, (since, verdict) in list(self._calm.items()):
            if at_once or now - since >= self._hold_off_s[name]:
                del self._calm[name]
                self.raised.remove(name)
                alerts.append(self._messages.alert("cleared", describe(verdict), verdict))
        return alerts


def describe(verdict: Verdict) -> str:
    name = f"{verdict.standard} {verdict.metric}"
    if verdict.status == "inconclusive":
        return f"{name} is no longer shown to be exceeded: inconclusive ({', '.join(verdict.reasons)})"
    if verdict.value is None or verdict.limit is None:
        return f"{name} is {'exceeded' if verdict.status == 'exceeded' else 'within its limit'}"
    value = f"{against(verdict.value, verdict.limit)} dB"
    if verdict.status == "within":
        return f"{name} is {value}, within the limit of {verdict.limit:g} dB"
    at_least = "at least " if "lower_bound" in verdict.caveats else ""
    note = f"; {verdict.working['note']}" if verdict.working.get("note") else ""
    text = f"{name} is {at_least}{value}, over the limit of {verdict.limit:g} dB ({verdict.citation}){note}"
    return " ".join(text.split())
