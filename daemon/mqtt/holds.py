"""The messages and topics that the broker will not take, and when each is tried again."""

from collections import Counter
from dataclasses import dataclass

Key = str | tuple[str, int]  # a topic, or a topic and the hash of one message on it

# These say nothing against the message itself, and the next one on its topic would fare no better.
_OF_THE_TOPIC = ("not authorized", "topic name invalid", "quota exceeded")
_IN_A_ROW = 3  # so many failures on one topic are the topic's
_FORGOTTEN_S = 60

# The first and the longest wait. A try at a message that ends the connection holds up all the others.
_REFUSED_TOPIC_S = 2, 30
_FAILING_TOPIC_S = 60, 3600
_MESSAGE_S = 60, 86400


@dataclass(slots=True)
class _Hold:
    cause: str
    wait_s: float
    until: float
    lifted: bool = False


class Holds:
    """Times are monotonic."""

    def __init__(self) -> None:
        self._holds: dict[Key, _Hold] = {}
        self._failures: Counter[str] = Counter()

    @property
    def causes(self) -> list[str]:
        return list(dict.fromkeys(hold.cause for hold in self._holds.values()))

    def keep_back(self, topic: str, key: Key) -> bool:
        return any(not self._holds[held].lifted for held in (topic, key) if held in self._holds)

    def taken(self, topic: str, key: Key) -> None:
        self._failures.pop(topic, None)
        for held in (topic, key):
            # A topic that is still held has older messages waiting, which the next lifting sends.
            if held in self._holds and self._holds[held].lifted:
                del self._holds[held]

    def refused(self, topic: str, key: Key, reason: str, now: float) -> None:
        cause = f"the broker refuses messages on {topic}: {reason}"
        if reason in _OF_THE_TOPIC:
            self._hold(topic, cause, _REFUSED_TOPIC_S, now)
        else:
            self.set_aside(topic, key, cause, now)

    def set_aside(self, topic: str, key: Key, cause: str, now: float) -> None:
        self._failures[topic] += key not in self._holds
        self._hold(key, cause, _MESSAGE_S, now)
        if self._failures[topic] >= _IN_A_ROW:
            del self._failures[topic]
            self._hold(topic, cause, _FAILING_TOPIC_S, now)

    def lift(self, now: float) -> bool:
        """Lifts the holds that are due, and says whether there were any."""
        due = {key: hold for key, hold in self._holds.items() if hold.until <= now}
        any_lifted = not all(hold.lifted for hold in due.values())
        for key, hold in due.items():
            if hold.lifted and (isinstance(key, str) or key[0] not in self._holds):
                del self._holds[key]  # nothing has come of lifting it, so what it held is gone
            hold.lifted, hold.until = True, now + _FORGOTTEN_S
        return any_lifted

    def _hold(self, key: Key, cause: str, waits_s: tuple[int, int], now: float) -> None:
        before = self._holds.get(key)
        if before is None or before.lifted:
            wait_s = min(max(waits_s[0], 4 * before.wait_s if before else 0), waits_s[1])
            self._holds[key] = _Hold(cause, wait_s, now + wait_s)
